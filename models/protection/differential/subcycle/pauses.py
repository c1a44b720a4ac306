"""Pauses: a core draws nothing while its flux crosses from knee to knee, so it stops, and never swings far.

The CTs may not show that as zero. One that a pulse has saturated reads a tail of the other polarity, and a cable rings.
So a pause is a stretch with no level, slope or curvature beyond what a tail and ringing explain. A fault's sinusoid has
slope or curvature everywhere, even at the trough of a full offset.
"""

import math

from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.evidence import SPIKE_S
from ied.models.protection.differential.subcycle.shape import Fit, fit_sinusoid, samples_in
from ied.models.protection.differential.subcycle.vectors import Vectors, along, nearest_hour
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals

STRETCHES_CYCLES = (1 / 8, 1 / 4, 1 / 3)
"""The stretches that are tried: within the pause of a wide inrush, and longer than a cable's ring, high or low."""
TAIL = 0.6
"""The largest tail, as a part of its pulse. A CT that has lost the offset of a wide inrush reads that much."""
TAIL_RATE = 2.0
"""How fast a tail can decay at the end of a pause, per radian: the inverse of a burden's X/R."""
RINGING = 4.2
"""What ringing adds to a stretch's slope, times its length, over its misfit; squared, to its curvature. Empirical."""
RINGING_PU = 0.15
"""The most misfit that is put down to ringing."""
ABRUPT_PU = 1.3
"""The most that limbs which saturate in turn can swing at once, as saturated CTs read them. From the scorecard."""
GRADUAL_PU = 3.3
"""The most that they, or an overexcited core, swing in half a cycle or more."""
OPPOSITE = 0.9
"""The cosine within which a current counts as opposite: 26°. The pulses of two limbs lie 60° from it."""


@inline_kernel
def _activity_pu(fit: Fit, length_rad: float, vectors: Vectors) -> float:
    """The amplitude of sinusoid that a stretch shows beyond a tail and ringing."""
    level = max(magnitude(fit.mean), 1e-9)
    direction = fit.mean * (1 / level)
    tail = min(level, TAIL * vectors.reach[nearest_hour(-direction)])
    decay = min(max(-along(fit.slope, direction), 0.0), TAIL_RATE * tail)
    least_bend = decay**2 / max(2 * tail, 1e-9)  # half that of an exponential, which flattens as it decays
    bend = min(max(-along(fit.crest, direction), least_bend), TAIL_RATE**2 * tail)
    ringing = min(fit.misfit, RINGING_PU)
    slope = magnitude(fit.slope + decay * direction) - ringing * RINGING / length_rad
    curvature = magnitude(fit.crest + bend * direction) - ringing * (RINGING / length_rad) ** 2
    return max(level - tail, math.hypot(max(slope, 0.0), max(curvature, 0.0)))


@inline_kernel
def is_paused(fit: Fit, least_pu: float, vectors: Vectors, signals: Signals) -> bool:
    """Whether the latest samples may be a pause, in that they lie on no sinusoid of `least_pu`."""
    for cycles in STRETCHES_CYCLES:
        fit_sinusoid(fit, vectors.differentials, samples_in(cycles, signals), signals)
        if _activity_pu(fit, math.tau * cycles, vectors) < least_pu:
            return True
    return False


@inline_kernel
def has_swung(proven_pu: float, least_pu: float, margin_pu: float, vectors: Vectors, signals: Signals) -> bool:
    """Whether, within a cycle, the current was as far the opposite way as only a fault takes it in that time."""
    if proven_pu <= max(least_pu, ABRUPT_PU + margin_pu):
        return False
    direction = vectors.differential * (1 / magnitude(vectors.differential))
    count = 0
    for age in range(signals.window.length):
        earlier = vectors.differentials[(signals.tick - age) & signals.window.mask]
        opposite = -along(earlier, direction)
        needed = margin_pu + ABRUPT_PU + (GRADUAL_PU - ABRUPT_PU) * min(2 * age / signals.window.cycle, 1.0)
        count += min(opposite, proven_pu) > max(needed, least_pu) and opposite > OPPOSITE * magnitude(earlier)
    return count > SPIKE_S * signals.rate_hz
