"""What must hold between the busbars, switches and feeders of a station file."""

from collections.abc import Iterator, Sequence

from ied.models.equipment.graph import components
from ied.models.files.toml_source import Key, suggestion
from ied.scl.reader.paralleling import Secondary, mismatches
from ied.scl.station.description import OnBus, Station, Tie, Winding
from ied.scl.station.layout import Layout, rated_voltages

_BUS_TOLERANCE = 1.25
"""What is joined may differ this much in rated voltage."""


def check_network(station: Station) -> None:
    for key, winding in _windings(station):
        _selectors(station, key, winding)
    for key, tie in _ties(station):
        if tie.buses[0] == tie.buses[1]:
            raise station.error((*key, "buses"), f"{tie.name} joins {tie.buses[0]} to itself; name two busbars")
    for index, load in enumerate(station.loads):
        if {"mvar", "power_factor"} <= load.model_fields_set:
            raise station.error(("load", index, "power_factor"), f"{load.name} also has mvar; give one or the other")
    _names(station)
    _voltages(station)
    _paralleling(station)


def connect_cascades(station: Station) -> None:
    """Give a busbar of its own to a transformer that names only the one on which another transformer feeds it.

    Without one it would be taken for a generator's transformer, which feeds that busbar in parallel with the other.
    """
    groups = components([*(tie.buses for _, tie in _ties(station)), *(each.buses for _, each in _windings(station))])
    secondaries = (winding for each in station.transformers for winding in each.windings[1:])
    fed = {groups.get(bus, bus) for winding in secondaries for bus in winding.reaches}
    for transformer in station.transformers:
        primary, secondary, *_ = transformer.windings
        is_fed = any(groups.get(bus, bus) in fed for bus in primary.reaches)
        steps_down = primary.rated_kv > secondary.rated_kv and not transformer.scheme.startswith("generator")
        if is_fed and steps_down and transformer.regulated is primary:
            secondary.bus = f"Bus_{transformer.label(secondary)}"


def _windings(station: Station) -> Iterator[tuple[Key, Winding]]:
    for index, transformer in enumerate(station.transformers):
        for position, winding in enumerate(transformer.windings):
            yield ("transformer", index, "winding", position), winding


def _ties(station: Station) -> Iterator[tuple[Key, Tie]]:
    for table, ties in (("coupler", station.couplers), ("disconnector", station.disconnectors)):
        yield from (((table, index), tie) for index, tie in enumerate(ties))


def _on_buses(station: Station) -> Iterator[tuple[Key, OnBus]]:
    tables: dict[str, Sequence[OnBus]] = {
        "earth_switch": station.earth_switches,
        "load": station.loads,
        "capacitor": station.capacitors,
        "source": station.sources,
    }
    for table, entries in tables.items():
        yield from (((table, index), each) for index, each in enumerate(entries))


def _mentions(station: Station) -> Iterator[tuple[Key, str]]:
    """Every place that names a busbar."""
    for key, winding in _windings(station):
        yield from (((*key, "bus" if winding.bus else "buses"), name) for name in winding.reaches)
    yield from ((("bus", index, "name"), bus.name) for index, bus in enumerate(station.buses))
    yield from (((*key, "buses"), name) for key, tie in _ties(station) for name in tie.buses)
    yield from (((*key, "bus"), each.bus) for key, each in _on_buses(station))


def _selectors(station: Station, key: Key, winding: Winding) -> None:
    if winding.bus and winding.buses:
        raise station.error((*key, "buses"), f"{winding.name} has both bus and buses; keep one")
    if len(set(winding.buses)) < len(winding.buses):
        raise station.error((*key, "buses"), f"{winding.name} lists a busbar twice; list each once")
    if winding.closed is not None and not winding.buses:
        raise station.error((*key, "closed"), "closed chooses among buses; give buses = [...], or remove it")
    for name in winding.closed or ():
        if name not in winding.buses:
            cause = f"{winding.name} has no selector to {name}"
            raise station.error((*key, "closed"), f"{cause}; {suggestion(name, winding.buses)}")


def _names(station: Station) -> None:
    """Busbars, switches and feeders each become a bay, and a scenario calls them by name."""
    taken: dict[str, str] = {}
    for transformer in station.transformers:
        for winding in transformer.windings:
            breaker = f"{transformer.name}.{winding.name}"
            names = [transformer.label(winding), breaker, *(f"{breaker}.{bus}" for bus in winding.buses)]
            taken |= {name.casefold(): "a winding's bay or switch" for name in names}
    spellings: dict[str, str] = {}
    for key, name in _mentions(station):
        if name.casefold() in taken:
            raise station.error(key, f"{name} is the name of {taken[name.casefold()]}; rename the bus")
        if (other := spellings.setdefault(name.casefold(), name)) != name:
            raise station.error(key, f"{name} and {other} differ only in case; spell them alike")
    for index, bus in enumerate(station.buses):
        if any(other.name == bus.name for other in station.buses[:index]):
            raise station.error(("bus", index, "name"), f"bus {bus.name} is described twice; remove one")
    taken |= dict.fromkeys(spellings, "a bus")
    entries: list[tuple[Key, Tie | OnBus]] = [*_ties(station), *_on_buses(station)]
    for key, each in entries:
        if each.name.casefold() in taken:
            cause = f"{each.name} is already the name of {taken[each.name.casefold()]}"
            raise station.error((*key, "name"), f"{cause}; rename this {key[0]}")
        taken[each.name.casefold()] = f"one {key[0]}"


def _voltages(station: Station) -> None:
    rated_kv = rated_voltages(station)
    for key, name in _mentions(station):
        if name not in rated_kv:
            remedy = suggestion(name, rated_kv) if rated_kv else f'give a winding bus = "{name}"'
            raise station.error(key, f"no winding leads to bus {name}, and no [[bus]] gives its rated_kv; {remedy}")
    for key, winding in _windings(station):
        for name in winding.reaches:
            if _differ(winding.rated_kv, rated_kv[name]):
                cause = f"bus {name} joins windings of {rated_kv[name]:g} and {winding.rated_kv:g} kV"
                raise station.error((*key, "bus"), f"{cause}; give each voltage its own bus")
    for key, tie in _ties(station):
        one_kv, other_kv = (rated_kv[name] for name in tie.buses)
        if _differ(one_kv, other_kv):
            cause = f"{tie.name} joins busbars of {one_kv:g} and {other_kv:g} kV"
            raise station.error((*key, "buses"), f"{cause}; name two of one voltage")


def _paralleling(station: Station) -> None:
    layout = Layout(station)
    places = {each.name: index for index, each in enumerate(station.transformers)}
    secondaries = []
    for table in station.transformers:
        transformer = table.equipment(station.frequency_hz)
        first = table.windings[0]
        supply = layout.group(first.reaches[0]) if first.reaches else None
        for given, winding in zip(table.windings[1:], transformer.windings[1:], strict=True):
            if given.reaches:
                secondaries.append(Secondary(table.name, transformer, winding, layout.group(given.reaches[0]), supply))
    for name, warning in mismatches(secondaries):
        station.warn(("transformer", places[name]), warning)


def _differ(one_kv: float, other_kv: float) -> bool:
    return not 1 / _BUS_TOLERANCE <= one_kv / other_kv <= _BUS_TOLERANCE
