"""Telling inrush by its shape: it flows mostly one way, and pauses while the core is out of saturation."""

from models.kernel import kernel
from models.signal.signals import Signals, Zone

NOISE_PU = 0.02
GAP_LEVEL = 0.05
"""Of the cycle's peak."""


@kernel
def dc_ratio(zone: Zone, system: int, signals: Signals) -> float:
    """The smaller over the larger of the last cycle's positive and negative areas. One without current."""
    positive = negative = 0.0
    for age in range(signals.window.length):
        sample = zone.history[(signals.tick - age) & signals.window.mask, system]
        if sample >= NOISE_PU:
            positive += sample
        elif sample <= -NOISE_PU:
            negative -= sample
    larger = max(positive, negative)
    return min(positive, negative) / larger if larger > 0 else 1.0


@kernel
def gap_degrees(zone: Zone, system: int, signals: Signals) -> float:
    """The longest pause in the last cycle, which is gone round twice to join a pause that its ends cut in two."""
    length, mask, peak = signals.window.length, signals.window.mask, 0.0
    for age in range(length):
        peak = max(peak, abs(zone.history[(signals.tick - age) & mask, system]))
    run = longest = 0
    for _ in range(2):
        for age in range(length):
            run = run + 1 if abs(zone.history[(signals.tick - age) & mask, system]) < GAP_LEVEL * peak else 0
            longest = max(longest, run)
    return 360 * longest / signals.window.cycle
