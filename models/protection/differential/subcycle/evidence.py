"""What the sub-cycle element is given, and what it answers."""

from ied.models.data.enums import SclEnum

CONFIRM_S = 0.00125
"""How long a criterion must hold: longer than a corrupt frame, or a corrupt sample that resampling has spread."""
SPIKE_S = 0.0007
"""The longest spike that the median of three samples leaves of a corrupt one that a filter has spread."""


class Evidence(SclEnum):
    """The criteria, each of which trips by itself."""

    NONE = 0, "none"
    FLUX = 1, "flux"
    STEEPNESS = 2, "steepness"
    REVERSAL = 3, "reversal"
    TURNS = 4, "turns"
    SWING = 5, "swing"
    NO_PAUSE = 7, "no-pause"
    EVOLVED_SIZE = 8, "evolved-size"
    EVOLVED_DROP = 13, "evolved-drop"


class Limits:
    """The criteria's thresholds in per unit, from the restrained stage's settings and phasors."""

    pickup: float
    turn_pickup: float
    curve: float
    slope: float
    """The restraint against through current, which is steeper than any part of the curve."""
    started: bool
