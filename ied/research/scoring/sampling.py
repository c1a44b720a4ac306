"""Kernels that run the fast nodes alone, sample by sample, with nothing published or reported."""

import numpy as np
from numpy.typing import NDArray

from ied.models.kernel import inline_kernel, kernel
from ied.models.signal.alignment import elapsed_ns
from ied.models.signal.skew import compare_streams
from ied.realtime.core import Core
from ied.realtime.direct_input import take_row
from ied.realtime.nodes import run_nodes


@inline_kernel
def run_sample(core: Core, samples: NDArray[np.float64], index: int) -> None:
    """Run the fast nodes on one row of samples, and drop their events."""
    signals = core.signals
    take_row(core, samples, index)
    signals.time_ns = elapsed_ns(index, core.aligner.rate)
    run_nodes(core)
    if signals.fresh:
        compare_streams(core.watches, signals)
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
