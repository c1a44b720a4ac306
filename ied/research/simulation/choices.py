"""What the user may fix of a case, checked, and the words for where a fault lies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ied.models.errors import InputError


@dataclass(frozen=True)
class Choices:
    """What the user fixes; the seed draws the rest."""

    phases: str | None = None
    winding: str | None = None
    share_percent: float | None = None
    angle_deg: float | None = None
    residual_pu: float | None = None
    vt_side: str | None = None
    arc_percent: float | None = None
    clip_pu: float | None = None
    lasts_ms: float | None = None
    slip_ms: float | None = None
    jump_pu: float | None = None

    @property
    def has_failure(self) -> bool:
        return (self.lasts_ms, self.slip_ms, self.jump_pu) != (None, None, None)

    @property
    def has_fault(self) -> bool:
        return (self.phases, self.winding, self.share_percent) != (None, None, None)


def winding_number(names: Sequence[str], name: str | None) -> int | None:
    if name is None:
        return None
    for number, each in enumerate(names):
        if each.lower() == name.lower():
            return number
    raise InputError(f"there is no winding {name!r}; choose from {', '.join(names)}")


def chosen_angle(angle_deg: float) -> float:
    if not math.isfinite(angle_deg):
        raise InputError("--angle must be a number of degrees")
    return angle_deg % 360


def chosen_residual(flux_pu: float, kind: str, is_energised: bool) -> tuple[float, ...]:
    if not is_energised:
        raise InputError(f"nothing is energised in {kind}; leave out --residual")
    if not abs(flux_pu) <= 0.9:
        raise InputError("--residual must be from -0.9 to 0.9 of rated flux")
    return flux_pu, -flux_pu / 2, -flux_pu / 2


def chosen_share(percent: float, kind: str, place: str) -> float:
    if place not in ("turns", "earth"):
        raise InputError(f"{kind} has no fault within a winding; leave out --share")
    if not 0.1 <= percent <= 99:
        raise InputError("--share must be from 0.1 to 99 per cent of the turns")
    return percent / 100


def within(flag: str, value: float, least: float, most: float, unit: str) -> float:
    if not least <= value <= most:
        raise InputError(f"{flag} must be from {least:g} to {most:g} {unit}")
    return value


def place_of(place: str, share: float) -> str:
    return {
        "bus": "outside the zone",
        "terminal": "at the terminals",
        "earth": f"to earth at {share:.1%} of the turns",
        "turns": f"across {share:.1%} of the turns",
    }[place]
