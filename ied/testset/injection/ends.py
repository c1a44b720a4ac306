"""A transformer's windings as a test set must know them, and the load that flows through them."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Feed
from ied.models.protection.differential.zone import ZoneKind
from ied.models.signal.winding import ZeroSequence
from ied.records.channels import WindingInfo
from ied.records.windings import winding_infos
from ied.relay.relay import Relay
from ied.testset.injection.cts import ct_wiring
from ied.testset.injection.states import BALANCED, Quantities


@dataclass(frozen=True, eq=False)
class End:
    name: str
    rated_v: float
    rated_va: float
    clock_number: int
    keeps_zero_sequence: bool = False
    """In the differential current."""
    cts: NDArray[np.float64] = field(default_factory=lambda: np.eye(4))
    """From the three line currents and the neutral's to what the CTs deliver."""
    ratio: complex = 1
    """Its voltage at the present tap, over its rated one."""

    @property
    def info(self) -> WindingInfo:
        return WindingInfo(self.name, self.rated_v, self.rated_va / (math.sqrt(3) * self.rated_v))

    @property
    def lag(self) -> float:
        """Behind the first winding, in radians."""
        return math.radians(30 * self.clock_number) - cmath.phase(self.ratio)

    def delivered(self, lines: NDArray[np.complex128]) -> tuple[complex, complex, complex]:
        """What its CTs make of these line currents."""
        a, b, c = (self.cts[:3, :3] @ lines).tolist()
        return a, b, c


@dataclass(frozen=True)
class Taps:
    end: str
    positions: int
    neutral: int
    step: float
    step_degrees: float

    def ratio(self, position: int) -> complex:
        steps = position - self.neutral
        return cmath.rect(1 + self.step * steps, -math.radians(self.step_degrees * steps))


def ends_of(relay: Relay) -> dict[str, End]:
    """By name, at the neutral tap."""
    ends = {}
    for info, hosted in zip(winding_infos(relay), relay.bound_nodes.windings, strict=True):
        rating = relay.settings.values(hosted)
        keeps = rating.zero_sequence == ZeroSequence.KEEP
        cts = ct_wiring(info)[:4, :4]
        ends[info.name] = End(info.name, rating.rated_v, rating.rated_va, rating.clock_number, keeps, cts)
    return ends


def zone_ends(relay: Relay) -> dict[str, list[str]]:
    """The names of each zone's ends, by the zone's reference."""
    bound_nodes = relay.bound_nodes
    names = {hosted: info.name for hosted, info in zip(bound_nodes.windings, winding_infos(relay), strict=True)}
    return {
        zone.reference: [names[end] for binding in zone.inputs["winding"] if (end := bound_nodes.provider(binding))]
        for zone in bound_nodes.providers(Feed.ZONE)
    }


def taps_of(relay: Relay) -> dict[str, Taps]:
    """Of each zone that has any, by its reference."""
    found = {}
    for reference, names in zone_ends(relay).items():
        zone = relay.settings.values(relay.bound_nodes.nodes[reference])
        if 0 < zone.tapped_end <= len(names):
            found[reference] = Taps(
                names[zone.tapped_end - 1], zone.positions, zone.neutral, zone.step, zone.step_degrees
            )
    return found


def branching_zone(relay: Relay) -> str | None:
    """One whose further CTs carry a part of the load."""
    for zone in relay.bound_nodes.providers(Feed.ZONE):
        kind = relay.settings.values(zone).kind
        if kind in (ZoneKind.NODE, ZoneKind.SERIES_UNIT) and len(zone.inputs["winding"]) > 2:
            return zone.reference
    return None


def through_load(ends: Mapping[str, End], current_pu: complex, out_of: str | None = None) -> dict[str, Quantities]:
    """Rated voltages, and a current from the first winding to the second or `out_of`."""
    first, *others = ends
    out_of = out_of or next(iter(others), first)
    load = {}
    for name, end in ends.items():
        turn = cmath.rect(1, -end.lag)
        share = 1 if name == first else -1 if name == out_of else 0
        share_pu = share * current_pu * ends[first].rated_va / end.rated_va / abs(end.ratio)
        load[name] = Quantities(current_pu=end.delivered(share_pu * turn * BALANCED)[0], voltage_pu=turn)
    return load
