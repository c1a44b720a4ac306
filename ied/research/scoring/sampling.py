"""The fast nodes alone, sample by sample, with nothing published or reported."""

import numpy as np
from numpy.typing import NDArray

from ied.models.data.quality import GOOD, INVALID
from ied.models.kernel import kernel
from ied.models.signal.alignment import elapsed_ns
from ied.realtime.core import Core
from ied.realtime.nodes import run_nodes


@kernel
def play_until(core: Core, samples: NDArray[np.float64], slots: NDArray[np.int64], seen: NDArray[np.int64]) -> int:
    """Stop when an entry of the table is true, and return its position in `slots`, or else -1.

    Each row of `seen` names another entry, and gathers a bit for each value that it has had.
    """
    signals = core.signals
    for index in range(samples.shape[0]):
        for channel in range(samples.shape[1]):
            value, sample = samples[index, channel], signals.channels[channel]
            sample.value, sample.quality = value, GOOD if np.isfinite(value) else INVALID
        signals.time_ns = elapsed_ns(index, core.aligner.rate)
        run_nodes(core)
        core.outbox.size = 0
        for row in range(seen.shape[0]):
            seen[row, 1] |= 1 << int(signals.table[seen[row, 0]].value)
        for position in range(len(slots)):
            if signals.table[slots[position]].value:
                return position
    return -1
