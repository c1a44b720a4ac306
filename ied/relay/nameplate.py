"""A transformer and its windings, from the settings of the relay that protects it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ied.models.data import diagram
from ied.models.data.declaration import Feed
from ied.models.equipment.measuring_point import CtConnection, MeasuringPoint
from ied.models.equipment.transformer import Taps, Transformer, Winding
from ied.models.equipment.vector_group import Connection, connections, has_buried_delta
from ied.models.errors import InputError
from ied.models.protection.differential.zone import ZoneKind
from ied.models.signal.winding import ZeroSequence
from ied.relay.binding import Hosted
from ied.relay.relay import Relay


def windings_of(relay: Relay, zones: Iterable[Hosted] = ()) -> dict[Hosted, Winding]:
    """The winding that each RMXU measures, at the neutral of the taps that these zones give it.

    A winding goes by its RMXU's prefix, or else by that node's whole name. The settings hold no vector group, so an
    even clock number counts as an earthed star and an odd one as a delta.
    """
    prefixes = [hosted.node.prefix for hosted in relay.bound_nodes.windings]
    found = {}
    for hosted in relay.bound_nodes.windings:
        node = hosted.node
        rating = relay.settings.values(hosted)
        is_star = rating.clock_number % 2 == 0
        found[hosted] = Winding(
            node.prefix if node.prefix and prefixes.count(node.prefix) == 1 else node.name,
            rating.rated_va,
            MeasuringPoint(
                rating.rated_v,
                rating.ct_primary_a,
                ct_connection=rating.connection,
                has_reversed_cts=rating.reversed,
            ),
            Connection("y" if is_star else "d", rating.clock_number, earthed=is_star),
            keeps_zero_sequence=rating.zero_sequence == ZeroSequence.KEEP,
        )
    for zone in zones:
        rating = relay.settings.values(zone)
        ends = zone_ends(relay, zone)
        if 0 < rating.tapped_end <= len(ends):
            tapped = ends[rating.tapped_end - 1]
            taps = Taps(rating.positions, rating.neutral, rating.step, rating.step_degrees)
            found[tapped] = replace(found[tapped], taps=taps)
    return found


def zone_ends(relay: Relay, zone: Hosted) -> list[Hosted]:
    """The RMXUs that bound a zone."""
    return [end for binding in zone.inputs["winding"] if (end := relay.bound_nodes.provider(binding))]


def nameplate(drawn: diagram.Transformer, relays: Mapping[str, Relay]) -> tuple[Transformer, list[Hosted]]:
    """The transformer of a diagram, for simulating it, and the RMXU at each of its terminals."""
    zones = [
        (relay, zone)
        for relay in relays.values()
        for zone in relay.bound_nodes.providers(Feed.ZONE)
        if zone.reference in drawn.logical_nodes
    ]
    if not zones:
        raise InputError(f"transformer {drawn.name} has no nameplate: give it an LNode for a YPTR that runs")
    relay, zone = zones[0]
    ends = zone_ends(relay, zone)
    if unmodelled := _unmodelled(relay, zone, ends):
        remedy = "test its relay with a record, by ied replay or ied inject"
        raise InputError(f"{drawn.name} cannot be simulated: there is no model of {unmodelled}; {remedy}")
    ordered: list[Hosted] = []
    for terminal in drawn.terminals:
        ordered += [end for end in ends if end.reference in terminal.logical_nodes][:1]
    if not len(ends) == len(set(ordered)) == len(drawn.terminals):
        raise InputError(f"each winding of {drawn.name} needs an LNode for one RMXU of {zone.reference}")
    measured = windings_of(relay, [zone])
    rating = relay.settings.values(zone)
    transformer = Transformer(
        rating.reference_va,
        relay.nominal_hz,
        rating.impedance_percent / 100,
        _connected([measured[end] for end in ordered], drawn.vector_group),
        has_buried_delta(drawn.vector_group),
    )
    return transformer, ordered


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


def _connected(windings: list[Winding], description: str) -> tuple[Winding, ...]:
    """The windings with the connections of the description's vector group, if it fits. Their clock numbers stay."""
    described = connections(description, strict=False)
    if len(described) != len(windings):
        return tuple(windings)
    return tuple(
        replace(winding, connection=replace(connection, clock_number=winding.clock_number))
        for winding, connection in zip(windings, described, strict=True)
    )
