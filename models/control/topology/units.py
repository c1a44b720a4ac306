"""What topology controllers tell regulators about each transformer."""

from ied.models.data.enums import SclEnum


class UnitState(SclEnum):
    OUT = 1, "out"
    INDEPENDENT = 2, "independent"
    PARALLEL = 3, "parallel"
    HOMING = 4, "homing"
    """Energised, with a busbar selected, and only its breaker open."""
    UNKNOWN = 5, "unknown"
    """Its own breakers are not reported, so it may be on its busbar."""
