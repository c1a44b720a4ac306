"""The restrained stage's curve: the differential current that starts it, for a restraint current."""

from ied.models.kernel import inline_kernel
from ied.models.protection.differential.settings import (
    CurveShape,
    Settings,
)

DROP_OFF = 0.95


@inline_kernel
def sloped_pu(settings: Settings, pickup_pu: float, restraint_pu: float, tap_error: float) -> float:
    """The curve without its floor. Infeed from one end meets the three sections at the pick-up, whatever the slopes."""
    if restraint_pu < settings.slope_from_pu:
        return 0.0
    slope_1 = settings.slope_1 + tap_error
    first = min(restraint_pu, settings.knee_pu)
    second = max(settings.slope_2, slope_1) * max(restraint_pu - settings.knee_pu, 0.0)
    if settings.shape == CurveShape.THROUGH_ORIGIN:
        return slope_1 * first + second
    return pickup_pu + slope_1 * max(first - pickup_pu / 2, 0.0) + second


@inline_kernel
def threshold_pu(settings: Settings, pickup_pu: float, restraint_pu: float, tap_error: float) -> float:
    return max(pickup_pu, sloped_pu(settings, pickup_pu, restraint_pu, tap_error))
