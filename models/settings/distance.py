"""The reach of a distance zone that looks through the transformer."""

from ied.models.settings.formula import formula

REACH_MARGIN = 1.2


@formula("impedance_percent / 100 * kv^2 / mva", "ohm")
def transformer_ohm(impedance_percent: float, kv: float, mva: float) -> float:
    return impedance_percent / 100 * kv**2 / mva


@formula("1.2 * highest_ohm", "ohm")
def least_reach_ohm(highest_ohm: float) -> float:
    """Covers the far busbar on the tap of highest impedance."""
    return REACH_MARGIN * highest_ohm


@formula("lowest_ohm + line_ohm * (near_kv / far_kv)^2", "ohm")
def most_reach_ohm(lowest_ohm: float, line_ohm: float, near_kv: float = 1.0, far_kv: float = 1.0) -> float:
    """Stays short of the shortest line's first zone on the tap of lowest impedance."""
    return lowest_ohm + line_ohm * (near_kv / far_kv) ** 2
