"""A transformer's windings as a test set must know them, and the load that flows through them."""

import cmath
from collections.abc import Iterable, Mapping

from ied.models.data.declaration import Feed
from ied.models.equipment.transformer import Winding
from ied.models.protection.differential.zone import ZoneKind
from ied.records.windings import require_windings
from ied.relay.binding import Hosted
from ied.relay.nameplate import windings_of
from ied.relay.relay import Relay
from ied.testset.injection.cts import delivered
from ied.testset.injection.states import BALANCED, Quantities


def ends_of(relay: Relay, zones: Iterable[Hosted] | None = None) -> dict[str, Winding]:
    """The relay's windings by name, with the taps of these zones or else of all, at the neutral position."""
    require_windings(relay)
    if zones is None:
        zones = relay.bound_nodes.providers(Feed.ZONE)
    return {each.name: each for each in windings_of(relay, zones).values()}


def branching_zone(relay: Relay) -> str | None:
    """The zone, if any, whose further CTs carry a part of the load."""
    for zone in relay.bound_nodes.providers(Feed.ZONE):
        kind = relay.settings.values(zone).kind
        if kind in (ZoneKind.NODE, ZoneKind.SERIES_UNIT) and len(zone.inputs["winding"]) > 2:
            return zone.reference
    return None


def through_load(ends: Mapping[str, Winding], current_pu: complex, out_of: str | None = None) -> dict[str, Quantities]:
    """Rated voltages, and a current from the first winding to the second or `out_of`."""
    first, *others = ends
    out_of = out_of or next(iter(others), first)
    load = {}
    for name, end in ends.items():
        turn = cmath.rect(1, -end.lag_rad)
        share = {out_of: -1, first: 1}.get(name, 0)
        share_pu = share * current_pu * ends[first].rated_va / end.rated_va / end.tap_ratio
        load[name] = Quantities(current_pu=delivered(end, share_pu * turn * BALANCED)[0], voltage_pu=turn)
    return load
