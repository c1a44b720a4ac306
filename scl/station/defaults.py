"""The differential's settings that a transformer's own facts decide, and its range of taps."""

from ied.models.settings import differential
from ied.models.settings.formula import Step
from ied.scl.station.description import Transformer, Winding
from ied.scl.station.matching import zone_ends

_LOWEST_TAP = 0.5
"""The zone refuses a wider range, with its own message."""


def high_set(transformer: Transformer) -> Step:
    inrush_pu = transformer.study.inrush_pu or 0.0
    return differential.high_set_pu.step("High set", transformer.impedance_percent, inrush_pu)


def needed_slope(transformer: Transformer) -> Step:
    """The first slope needed.

    An on-load tap changer adds nothing: the relay follows it, or else adds its range to the slope itself.
    """
    share = transformer.study.off_circuit_percent / 100
    # They are matched at rated voltage, so the lowest tap is the worst.
    taps = differential.tap_slope_percent((1 - share) ** 2, 1.0)
    return differential.needed_slope_percent.step("First slope needed", len(zone_ends(transformer)), taps)


def first_slope_percent(transformer: Transformer) -> float:
    return round(max(needed_slope(transformer).value, differential.LEAST_SLOPE_PERCENT), 1)


def tap_range(transformer: Transformer, winding: Winding) -> tuple[float, float]:
    """The winding's lowest and highest voltage over its rated one."""
    if not (taps := transformer.taps(winding)):
        return 1.0, 1.0
    ends = taps.ratio(1), taps.ratio(taps.positions)
    return max(min(ends), _LOWEST_TAP), max(ends)
