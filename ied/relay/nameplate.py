"""A transformer's nameplate, from the settings of the relay that protects it."""

import re
from collections.abc import Mapping

from ied.models.data.declaration import Feed
from ied.models.data.diagram import Transformer
from ied.models.equipment.nameplate import Earthing, Nameplate, Taps, WindingPlate
from ied.models.errors import InputError
from ied.models.protection.differential.zone import ZoneKind
from ied.models.signal.winding import CtConnection
from ied.relay.binding import Hosted
from ied.relay.relay import Relay

_EARTHING = {"yn": Earthing.STAR, "zn": Earthing.ZIGZAG, "d": Earthing.DELTA, "y": Earthing.NONE, "z": Earthing.NONE}


def nameplate(transformer: Transformer, relays: Mapping[str, Relay]) -> tuple[Nameplate, dict[str, str]]:
    """Also gives the winding, such as `T1.LV`, that each RMXU of its zone measures."""
    zones = [
        (relay, zone)
        for relay in relays.values()
        for zone in relay.bound_nodes.providers(Feed.ZONE)
        if zone.reference in transformer.logical_nodes
    ]
    if not zones:
        raise InputError(f"transformer {transformer.name} has no nameplate: give it an LNode for a YPTR that runs")
    relay, zone = zones[0]
    ends = [end for binding in zone.inputs["winding"] if (end := relay.bound_nodes.provider(binding))]
    if unmodelled := _unmodelled(relay, zone, ends):
        remedy = "test its relay with a record, by ied replay or ied inject"
        raise InputError(f"{transformer.name} cannot be simulated: there is no model of {unmodelled}; {remedy}")
    ordered: list[Hosted] = []
    for terminal in transformer.terminals:
        ordered += [end for end in ends if end.reference in terminal.logical_nodes][:1]
    if not len(ends) == len(set(ordered)) == len(transformer.terminals):
        raise InputError(f"each winding of {transformer.name} needs an LNode for one RMXU of {zone.reference}")
    ratings, rating = [relay.settings.values(end) for end in ordered], relay.settings.values(zone)
    earthings = _earthings(transformer.vector_group, [each.clock_number for each in ratings])
    windings = (WindingPlate(r.rated_v, r.clock_number, kind) for r, kind in zip(ratings, earthings, strict=True))
    taps = None
    if 0 < rating.tapped_end <= len(ends):
        taps = Taps(ordered.index(ends[rating.tapped_end - 1]), rating.positions, rating.neutral, rating.step)
    names = (f"{transformer.name}.{terminal.winding}" for terminal in transformer.terminals)
    plate = Nameplate(rating.reference_va, rating.impedance_percent / 100, tuple(windings), taps)
    return plate, {end.reference: name for end, name in zip(ordered, names, strict=True)}


def _unmodelled(relay: Relay, zone: Hosted, ends: list[Hosted]) -> str | None:
    """What an ordinary transformer's currents would show as a false differential current."""
    rating = relay.settings.values(zone)
    if rating.kind not in (ZoneKind.TRANSFORMER, ZoneKind.UNIT):
        return f"a machine, neutral-end CTs or a two-core phase shifter ({zone.reference}.ZoneTyp, from scheme)"
    if rating.step_degrees:
        return f"a phase shifter ({zone.reference}.TapAng, from step_degrees)"
    for end in ends:
        if relay.settings.values(end).connection == CtConnection.INSIDE_DELTA:
            return f"CTs inside a delta ({end.reference}.CTCon, from ct_connection or scheme)"
    return None


def _earthings(vector_group: str, clock_numbers: list[int]) -> list[Earthing]:
    """Without a vector group, an even clock number is an earthed star and an odd one a delta."""
    letters = re.findall(r"auto|a|[yz]n?|d", vector_group.lower().partition("+")[0])
    if len(letters) != len(clock_numbers) or letters[0] not in _EARTHING:
        return [Earthing.DELTA if number % 2 else Earthing.STAR for number in clock_numbers]
    return [_EARTHING.get(each, _EARTHING[letters[0]]) for each in letters]
