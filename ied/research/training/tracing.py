"""A kernel that runs the fast nodes alone, and keeps at each sample what a classifier would be given."""

import numpy as np
from numpy.typing import NDArray

from ied.models.data.quality import DOUBTFUL
from ied.models.kernel import kernel
from ied.models.methods.learned.classifier import CONVENTIONAL, FLOW, START, VALID
from ied.realtime.core import Core
from ied.research.scoring.sampling import run_sample


@kernel
def fill_trace(core: Core, samples: NDArray[np.float64], places: NDArray[np.int64], trace: NDArray[np.float64]) -> None:
    """Fill a row of `trace` for each sample.

    `places` are the zone's number, and the slots of the restrained stage's start and operate.
    """
    signals = core.signals
    zone = signals.zones[places[0]]
    for index in range(samples.shape[0]):
        run_sample(core, samples, index)
        for system in range(3):
            trace[index, system] = zone.history[signals.tick & signals.window.mask, system]
            trace[index, FLOW + system] = zone.flow[system]
        trace[index, START] = signals.table[places[1]].value
        trace[index, CONVENTIONAL] = signals.table[places[2]].value
        trace[index, VALID] = zone.quality & DOUBTFUL == 0
