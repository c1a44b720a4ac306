"""A swing of the current to the opposite way, for which a core's flux would have to cross between its knees."""

from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.evidence import SPIKE_S
from ied.models.protection.differential.subcycle.vectors import Vectors, along
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals

ABRUPT_PU = 1.3
"""The most that limbs which saturate in turn can swing at once, as saturated CTs read them. From the scorecard."""
GRADUAL_PU = 3.3
"""The most that they, or an overexcited core, swing in half a cycle or more."""
OPPOSITE = 0.9
"""The cosine within which a current counts as opposite: 26°. The pulses of two limbs lie 60° from it."""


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
