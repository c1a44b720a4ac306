"""Kernels that run the fast nodes alone, sample by sample, with nothing published or reported."""

import numpy as np
from numpy.typing import NDArray

from ied.models.data.quality import GOOD, INVALID
from ied.models.kernel import inline_kernel, kernel
from ied.models.signal.alignment import elapsed_ns
from ied.realtime.core import Core
from ied.realtime.nodes import run_nodes


@inline_kernel
def run_sample(core: Core, samples: NDArray[np.float64], index: int) -> None:
    """Run the fast nodes on one row of samples, and drop their events."""
    signals = core.signals
    for channel in range(samples.shape[1]):
        value = samples[index, channel]
        sample = signals.channels[channel]
        sample.value = value
        sample.quality = GOOD if np.isfinite(value) else INVALID
    signals.time_ns = elapsed_ns(index, core.aligner.rate)
    run_nodes(core)
    core.outbox.size = 0


@kernel
def play_until(
    core: Core,
    samples: NDArray[np.float64],
    stop_slots: NDArray[np.int64],
    noted_slots: NDArray[np.int64],
    noted_bits: NDArray[np.int64],
) -> int:
    """Play until the entry in one of `stop_slots` is true, and return its position there, or else -1.

    For each of `noted_slots`, `noted_bits` gathers a bit for every value that the entry has had.
    """
    table = core.signals.table
    for index in range(samples.shape[0]):
        run_sample(core, samples, index)
        for position in range(len(noted_slots)):
            noted_bits[position] |= 1 << int(table[noted_slots[position]].value)
        for position in range(len(stop_slots)):
            if table[stop_slots[position]].value:
                return position
    return -1
