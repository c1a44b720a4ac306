"""The station at one moment, as the page shows it. Electrical values are those of the plant's steady state."""

from dataclasses import dataclass
from typing import Literal

from ied.lab.names import Names, Unit
from ied.lab.page.journal import Entry, Journal
from ied.lab.plant import StationPlant
from ied.lab.readings import Readings
from ied.lab.script import current_a
from ied.lab.station import Plantside
from ied.lab.view import attempt, row
from ied.models.data.diagram import SwitchKind
from ied.models.simulation.plant.faults import Fault
from ied.models.simulation.plant.layout import all_nodes, joined

Condition = Literal["live", "dead", "earthed"]


@dataclass
class TransformerState:
    tap: int | None
    voltage_kv: float
    """The voltage of the regulated winding, to which the two currents also belong."""
    current_a: int
    circulating_a: int
    loading_percent: int
    is_live: bool
    group: int | None
    """The parallel group: 0 for none, and null if no topology controller tells."""
    regulator: str
    auto: bool | None
    alarms: list[str]
    tripped_by: list[str] | None
    """The causes of the trip, or null unless the transformer has tripped."""
    locked_out: bool


@dataclass
class FeederState:
    percent: float
    """The share of the value in the file."""
    value: float
    """A load's MW, or a source's kV."""


@dataclass
class IedState:
    health: str
    """The IED's health: ok, warning or alarm; empty if it does not answer."""
    panel_port: int | None


@dataclass
class StationSnapshot:
    drawing: str
    """The `id` of the drawing that this belongs to."""
    time_s: float
    nodes: dict[str, Condition]
    closed: dict[str, bool]
    busbars_kv: dict[str, float]
    transformers: dict[str, TransformerState]
    loads: dict[str, FeederState]
    sources: dict[str, FeederState]
    frequency_hz: float
    faults: dict[str, Fault]
    ieds: dict[str, IedState]
    events: list[Entry]


def conditions(plant: StationPlant) -> dict[str, Condition]:
    """Whether each node is earthed, live or dead. It is live if closed switches and transformers lead to a voltage."""
    diagram = plant.diagram
    network = plant.network
    closed = [each for each in diagram.switches if network.closed[each.name]]
    part = joined(all_nodes(diagram), closed)
    earthed = {part[each.nodes[0]] for each in closed if each.kind is SwitchKind.EARTH}
    live = {part[each.node] for each in diagram.sources if network.sources_v[each.name]}
    coupled = [{part[end.node] for end in each.terminals} for each in diagram.transformers]
    while fed := [each for each in coupled if each & live and each - live]:
        live = live.union(*fed)
    by_part: dict[object, Condition] = dict.fromkeys(live, "live")
    by_part.update(dict.fromkeys(earthed, "earthed"))
    return {node: by_part.get(at, "dead") for node, at in part.items()}


def take(
    station: Plantside, names: Names, readings: Readings, journal: Journal, drawing: str, after: int
) -> StationSnapshot:
    """The station's snapshot, with the journal's entries after that number."""
    plant = station.plant
    diagram = station.plant.diagram
    network = station.plant.network
    nodes = conditions(plant)

    def transformer(name: str, unit: Unit, node: str) -> TransformerState:
        seen = row(plant, readings.read, names, name)
        rated_a = network.plates[name].rated_va / 3 / abs(plant.solution.ratios_v[network.ends[unit.winding]])
        auto = attempt(readings.read, f"{unit.regulator}.Auto") if unit.regulator else None
        return TransformerState(
            *(seen.tap, seen.voltage_kv, seen.current_a, seen.circulating_a),
            loading_percent=round(100 * current_a(plant, unit.winding) / rated_a),
            is_live=nodes[node] == "live",
            group=seen.group if isinstance(seen.group, int) else None,
            regulator=seen.state,
            auto=None if auto is None else bool(auto),
            alarms=[each for each in seen.alarms if each != "trip"],
            tripped_by=journal.causes(name) if name in journal.tripped else None,
            locked_out=any(attempt(readings.read, each) for each in unit.lockouts),
        )

    def ied(name: str) -> IedState:
        devices = [each.reference for each in names.ieds[name].nodes.values() if each.ln_class == "LPHD"]
        health = "ok" if station.running.get(name) else ""
        for reference in (f"{each}.PhyHealth" for each in devices[:1]):
            number = attempt(readings.read, reference)
            health = "" if number is None else names.literal(reference, number).lower()
        return IedState(health, station.http_ports.get(name))

    units = names.units
    return StationSnapshot(
        drawing,
        round(station.time_s, 3),
        nodes,
        dict(network.closed),
        {each.name: round(plant.bus_v(each.name) / 1e3, 3) for each in diagram.busbars},
        {each.name: transformer(each.name, units[each.name], each.terminals[0].node) for each in diagram.transformers},
        {
            each.name: _feeder(network.loads_va[each.name], each.power_va, 1e6)
            for each in diagram.shunts
            if each.power_va and not each.is_capacitor
        },
        {each.name: _feeder(network.sources_v[each.name], each.voltage_v, 1e3) for each in diagram.sources},
        plant.frequency_hz,
        dict(network.faults),
        {name: ied(name) for name in station.running},
        [each for each in journal.entries if each.number > after],
    )


def _feeder(present: complex, given: complex, unit: float) -> FeederState:
    return FeederState(round(100 * abs(present / given), 6), round(present.real / unit, 3))
