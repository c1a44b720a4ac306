"""The ratio error's share of the differential current, which is learnt while current is known to flow through."""

import math
from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.vectors import NOISE_PU, Vectors, along
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import MAX_WINDINGS, Signals, Zone

MISMATCH = 0.4
"""The largest ratio error, as a part of the through current: a wrong tap and wrong CTs, with a margin."""
STRAY_PU = 0.06
"""The differential current that is no ratio error even under steady load: magnetising and charging current."""
TELLING_PU = 0.5
"""The through current whose ratio error, at a usual 12 %, is as large as that. Less current teaches little."""
UNLEARNT = 0.015
"""What no common ratio explains, as a part of the through current: the phases' own errors, 1 % in class 5P."""


class Ratio:
    errors: Annotated[list[float], Shape(MAX_WINDINGS)]
    """The part of each end's current that shows as differential current."""
    mean_square: float
    """Of the through current that it was learnt from."""
    misfit_square: float
    """The mean square of what it left of the differential current meanwhile."""


@inline_kernel
def doubt(ratio: Ratio) -> float:
    """The part of the through current that may be left as differential current after the correction."""
    return UNLEARNT + math.sqrt((STRAY_PU**2 + ratio.misfit_square) / (ratio.mean_square + TELLING_PU**2))


@inline_kernel
def correct(ratio: Ratio, vectors: Vectors, zone: Zone, signals: Signals) -> None:
    """Take the ratio error out of this sample's differential current."""
    row = signals.tick & signals.window.mask
    vectors.differential = vectors.measured
    for end in range(zone.end_count):
        vectors.differential -= ratio.errors[end] * vectors.ends[end].currents[row]
    vectors.differentials[row] = vectors.differential


@inline_kernel
def learn(ratio: Ratio, is_sound: bool, vectors: Vectors, zone: Zone, signals: Signals) -> None:
    """One step of a least-squares fit over about a cycle.

    Unless the CTs are known to be sound, a sample is used only if it agrees with what has been learnt.
    """
    share = MISMATCH if is_sound else doubt(ratio)
    if magnitude(vectors.differential) > NOISE_PU + share * vectors.through:
        return
    weight = 1 / signals.window.cycle
    ratio.mean_square += weight * (vectors.through**2 - ratio.mean_square)
    ratio.misfit_square += weight * (along(vectors.differential, vectors.differential) - ratio.misfit_square)
    for end in range(zone.end_count):
        current = vectors.ends[end].currents[signals.tick & signals.window.mask]
        pull = along(vectors.differential, current) / 2 - TELLING_PU**2 * ratio.errors[end]
        ratio.errors[end] += weight * pull / (ratio.mean_square + TELLING_PU**2)
