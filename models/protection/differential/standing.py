"""A standing differential current: one above the curve that has been held back for longer than any transient lasts."""

from ied.models.kernel import inline_kernel
from ied.models.signal.phasors import magnitude, transform
from ied.models.signal.signals import FourPhasors, Signals, Zone
from ied.models.signal.timers import Timer, off_delay, on_delay

STANDING_S = 2.5
"""The alarm's delay. It outlasts the 2 s for which a transformer must stand a through fault (IEC 60076-5)."""
INRUSH_S = 9.0
"""Its delay for a current that looks like inrush, which takes seconds to decay in a large transformer."""
INRUSH_RATIO = 0.15
"""The second harmonic, over the fundamental, that marks inrush: the default of the harmonic block."""
PAUSE_S = 0.5
"""The longest dip below the curve, as of a fluctuating load, that does not start the delay afresh."""


class Standing:
    is_standing: bool
    held: Timer
    lasting: Timer
    second_harmonics: FourPhasors


@inline_kernel
def _looks_like_inrush(standing: Standing, zone: Zone, signals: Signals) -> bool:
    transform(signals.window, zone.history, signals.tick, 2, standing.second_harmonics)
    harmonics = standing.second_harmonics
    harmonic_pu = max(magnitude(harmonics[0]), magnitude(harmonics[1]), magnitude(harmonics[2]))
    return harmonic_pu > INRUSH_RATIO * max(zone.differential[0], zone.differential[1], zone.differential[2])


@inline_kernel
def is_standing(standing: Standing, is_held: bool, zone: Zone, signals: Signals) -> bool:
    """Whether to raise the alarm. `is_held` says that the stage has started and does not operate."""
    goes_on = off_delay(standing.held, is_held, PAUSE_S, signals)
    if not on_delay(standing.lasting, goes_on, STANDING_S, signals):
        standing.is_standing = False
    elif is_held and not standing.is_standing:
        has_outlasted_inrush = on_delay(standing.lasting, True, INRUSH_S, signals)
        standing.is_standing = has_outlasted_inrush or not _looks_like_inrush(standing, zone, signals)
    return standing.is_standing
