"""Each end's matched phasors, for the functions that need more than the zone's sums."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from models.data.declaration import Shape
from models.kernel import kernel
from models.protection.zone import fill_matrix
from models.signal.phasors import magnitude
from models.signal.signals import MAX_WINDINGS, Signals, Sources, Zone


class Ends:
    phasors: Annotated[NDArray[np.complex128], Shape((MAX_WINDINGS, 3))]
    """By end and measuring system, in per unit."""
    matrix: Annotated[NDArray[np.float64], Shape((3, 3))]


@kernel
def match_ends(ends: Ends, windings: Sources, zone: Zone, signals: Signals) -> None:
    """The angles and the sum of the magnitudes are the zone's. The ends share that sum as they would on rated tap."""
    total = 0.0
    for end in range(windings.count):
        winding = signals.windings[windings.index[end]]
        fill_matrix(ends.matrix, winding.clock_number, winding.removes_zero_sequence, winding.rated_v)
        for system in range(3):
            matched = 0j
            for phase in range(3):
                matched += ends.matrix[system, phase] * winding.current.phasors[phase]
            ends.phasors[end, system] = matched
            total += magnitude(matched)
    scale = (zone.total[0] + zone.total[1] + zone.total[2]) / total if total > 0 else 0.0
    for end in range(windings.count):
        for system in range(3):
            ends.phasors[end, system] *= scale
