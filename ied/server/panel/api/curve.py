"""The differential's curve, from the kernels that decide with it."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ied.models.data.enums import Behaviour
from ied.models.data.inputs import Signal
from ied.models.data.quality import DOUBTFUL
from ied.models.kernel import dtype_of
from ied.models.protection.differential.curve import threshold_pu
from ied.models.protection.differential.high_set import HIGH_SET
from ied.models.protection.differential.settings import Settings
from ied.models.protection.differential.zone import mid_range
from ied.realtime.progress import in_background
from ied.relay.binding import Hosted
from ied.server.panel.api.common import Schema
from ied.server.panel.live import Live

Point = tuple[float, float]
_RESTRAINTS_PU = np.geomspace(0.05, 500, 400)
_JUST_BELOW = 1 - 1e-9


class Differential(Schema):
    """Points are restraint and differential current, in per unit."""

    node: str
    behaviour: str
    restraint: str
    """How the restraint current is defined."""
    curve: list[Point]
    """Where the stage starts, with the settings and the tap's uncertainty of this moment."""
    high_set_pu: float | None
    closing_pu: float | None
    """The lowest operating current for a while after energising, if that is in use."""
    notes: list[str]
    """What raises the curve or holds the stage back."""
    phases: list[Point] | None
    """Null while the currents are doubtful."""
    at_trip: list[list[Point]] | None
    """Each phase's way at the last trip. It ends at the highest differential current within 1.5 cycles after it."""


async def load_kernel() -> None:
    """Load the curve's kernel beforehand, since its first call takes too long for the event loop."""
    if not _curve.cache_info().currsize:
        await in_background(lambda: _curve(bytes(dtype_of(Settings).itemsize), 0.0, 1.0))


def differential(live: Live, stage: Hosted) -> Differential:
    relay = live.relay
    settings = live.relay.settings.values(stage)
    zone = relay.bound_nodes.provider(stage.inputs["zone"][0])
    assert zone
    tap_error = _tap_error(live, zone)
    is_desensitised = _is_held(live, stage, "desensitise")
    packed = np.zeros(1, dtype_of(Settings))
    for name, value in vars(settings).items():
        packed[name] = value
    high_sets = (
        relay.settings.values(each).pickup_pu
        for each in live.lamps.functions
        if each.declaration is HIGH_SET and relay.bound_nodes.provider(each.inputs["zone"][0]) is zone
        if relay.modes.behaviours[each.reference] is not Behaviour.OFF
    )
    phases = live.loci.point(stage)
    locus = live.loci.at_trip.get(stage)
    held = [phase for phase in "ABC" if phases and _is_held(live, stage, f"hold{phase}")]
    notes = {
        f"The tap is not followed, which adds {tap_error:.1%} to the first slope.": tap_error,
        f"Desensitised: the curve is {settings.desensitising:g} times as high.": is_desensitised,
        f"Held back in {', '.join(held)} by its hold input, as for inrush.": held,
        "Held back for an external fault.": _is_on(live, f"{stage.reference}.ExFlt"),
    }
    return Differential(
        node=stage.reference,
        behaviour=relay.modes.behaviours[stage.reference].literal,
        restraint=settings.restraint.literal,
        curve=_curve(packed.tobytes(), tap_error, settings.desensitising if is_desensitised else 1.0),
        high_set_pu=min(high_sets, default=None),
        closing_pu=settings.closing_pu if settings.closing_s else None,
        notes=[note for note, applies in notes.items() if applies],
        phases=phases,
        at_trip=None if locus is None else locus.swapaxes(0, 1).round(3).tolist(),
    )


def _is_on(live: Live, reference: str) -> bool:
    point = live.relay.points.get(reference)
    return bool(point and point.leaf.value)


def _is_held(live: Live, stage: Hosted, name: str) -> bool:
    signals = [each for each in map(live.relay.connect, stage.inputs[name]) if isinstance(each, Signal)]
    if live.relay.modes.behaviours[stage.reference].in_test:
        for each in signals:
            each.doubts = DOUBTFUL
    return any(each.on or not each.good for each in signals)


def _tap_error(live: Live, zone: Hosted) -> float:
    settings = live.relay.settings.values(zone)
    if settings.tapped_end == 0 or (settings.tracks and not _is_on(live, f"{zone.reference}.TapAlm")):
        return 0.0
    return float(mid_range.py_func(settings)[2])  # type: ignore[attr-defined]


@lru_cache(16)
def _curve(packed: bytes, tap_error: float, factor: float) -> list[Point]:
    settings: Any = np.frombuffer(bytearray(packed), dtype_of(Settings))[0]
    pickup_pu = float(settings["pickup_pu"])
    step_pu = settings["slope_from_pu"]
    corners = [0.0, pickup_pu / 2, settings["knee_pu"], step_pu * _JUST_BELOW, step_pu]
    x = np.unique(np.concatenate([corners, _RESTRAINTS_PU]))
    y = np.array([factor * threshold_pu(settings, pickup_pu, each, tap_error) for each in x.tolist()])
    return [(round(a, 4), round(b, 4)) for a, b in _corners(x, y)]


def _corners(x: NDArray[np.float64], y: NDArray[np.float64]) -> list[Point]:
    bends = np.abs(np.diff(np.diff(y) / np.diff(x))) > 1e-4
    kept = np.concatenate([[True], bends, [True]])
    return list(zip(x[kept].tolist(), y[kept].tolist(), strict=True))
