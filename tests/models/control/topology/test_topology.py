"""Groups and interlocks against networkx, trying every position that the doubtful switches might have."""

import itertools
import random

import networkx as nx
import pytest

from ied.models.control.topology.groups import Switching, Unit, busbar_group, places
from ied.models.control.topology.switching_rules import Hindrance, Rules
from ied.models.control.topology.units import UnitState
from ied.models.data.diagram import Busbar, Diagram, Shunt, Source, Switch, SwitchKind, Terminal, Transformer
from ied.models.equipment.diagram_search import Graph

BREAKER, DISCONNECTOR, EARTH = SwitchKind


def random_station(seed):
    rng = random.Random(seed)
    buses = [f"B{number}" for number in range(1, rng.randint(2, 8))]
    switches, transformers = [], []

    def add(name, kind, *nodes):
        switches.append(Switch(name, kind, nodes, name))

    for name in (f"T{number}" for number in range(rng.randint(1, 7))):
        transformers.append(Transformer(name, (Terminal("HV", f"{name}h"), Terminal("LV", f"{name}l"))))
        add(f"{name}.grid", DISCONNECTOR, f"{name}g", f"{name}x")
        add(f"{name}.HV", BREAKER, f"{name}x", f"{name}h")
        add(f"{name}.LV", BREAKER, f"{name}l", f"{name}y")
        add(f"{name}.E", EARTH, f"{name}l")
        for bus in rng.sample(buses, rng.randint(1, min(2, len(buses)))):
            add(f"{name}.{bus}", DISCONNECTOR, f"{name}y", bus)
    for one, other in itertools.combinations(buses, 2):
        if rng.random() < 0.25:
            add(one + other, rng.choice([BREAKER, DISCONNECTOR]), one, other)
    for bus in buses:
        add(f"{bus}.E", EARTH, bus)
    diagram = Diagram(
        tuple(Busbar(bus, bus, 20e3) for bus in buses),
        tuple(switches),
        tuple(transformers),
        tuple(Shunt(bus, bus, 1e6) for bus in buses),
        tuple(Source(each.name, f"{each.name}g", 110e3, 1e9) for each in transformers),
    )
    doubtful = {each.name for each in rng.sample(switches, rng.randint(0, 4))}
    closed = {each.name for each in switches if rng.random() < (0.05 if each.kind is EARTH else 0.75)}
    return diagram, Switching(frozenset(closed - doubtful), frozenset(doubtful))


def possibilities(closed, doubtful):
    return [closed | set(some) for size in range(len(doubtful) + 1) for some in itertools.combinations(doubtful, size)]


def network(diagram, closed, through_transformers=False):
    graph = nx.MultiGraph()
    graph.add_nodes_from(node for switch in diagram.switches for node in switch.nodes)
    graph.add_edges_from(each.nodes for each in diagram.switches if each.name in closed and each.kind is not EARTH)
    if through_transformers:
        graph.add_edges_from((f"{each.name}h", f"{each.name}l") for each in diagram.transformers)
    return graph


def joined_busbars(graph, node):
    return frozenset(int(each[1:]) for each in nx.node_connected_component(graph, node) if each[0] == "B")


def expected_groups(diagram, closed):
    """For each unit, the busbars that it is on or would join, and who is in service there."""
    graph, names = network(diagram, closed), [each.name for each in diagram.transformers]
    on = {
        name: joined_busbars(graph, f"{name}y") if nx.has_path(graph, f"{name}g", f"{name}h") else frozenset()
        for name in names
    }
    return {name: (on[name], frozenset(x for x in names if on[x] & on[name] and f"{x}.LV" in closed)) for name in names}


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_groups_are_valid_exactly_when_no_doubtful_switch_could_change_them(first):
    states = set()
    for seed in range(first, first + 100):
        diagram, switching = random_station(seed)
        graph = Graph(diagram)
        graphs = [network(diagram, closed) for closed in possibilities(switching.closed, switching.doubtful)]
        for bus in diagram.busbars:
            groups = {joined_busbars(each, bus.node) for each in graphs}
            assert busbar_group(graph, switching, bus.node) == (groups.pop() if len(groups) == 1 else None), seed

        own = {name for name in switching.doubtful if name.endswith(("HV", "LV"))}
        worlds = [expected_groups(diagram, x) for x in possibilities(switching.closed | own, switching.doubtful - own)]
        units = {Unit(graph, each, each.terminals[1]): False for each in diagram.transformers}
        for unit, place in places(graph, switching, units).items():
            name, outcomes = unit.name, {world[unit.name] for world in worlds}
            busbars, members = next(iter(outcomes))
            unreported = own & {f"{name}.HV", f"{name}.LV"}
            if unreported and f"{name}.LV" not in switching.maybe_closed:
                expected = UnitState.OUT, frozenset()
            elif len(outcomes) > 1:
                expected = UnitState.UNKNOWN, None
            elif not busbars:
                expected = UnitState.OUT, busbars
            elif unreported:
                expected = UnitState.UNKNOWN, busbars
            elif name not in members:
                expected = UnitState.HOMING, busbars
            else:
                expected = UnitState.PARALLEL if len(members) > 1 else UnitState.INDEPENDENT, busbars
            assert (place.state, place.busbars) == expected, (seed, name)
            states.add(place.state)
    assert states == set(UnitState)


def safe_moves(diagram, closed):
    """Pairs of a switch's name and whether it closes, with every position known."""
    whole = network(diagram, closed, through_transformers=True)
    live = set().union(*(nx.node_connected_component(whole, each.node) for each in diagram.sources))
    earths = [each.nodes[0] for each in diagram.switches if each.kind is EARTH and each.name in closed]
    earthed = set().union(*(nx.node_connected_component(whole, node) for node in earths))
    for switch in diagram.switches:
        may_open = True
        if switch.kind is DISCONNECTOR and live & set(switch.nodes):
            rest = network(diagram, closed - {switch.name})
            bare = any(all(x[-1] in "xy" for x in nx.node_connected_component(rest, end)) for end in switch.nodes)
            may_open = bare or nx.has_path(rest, *switch.nodes)
        if may_open:
            yield switch.name, False
            if not set(switch.nodes) & (live if switch.kind is EARTH else earthed):
                yield switch.name, True


def test_interlocks_allow_only_what_is_safe_however_the_doubtful_switches_stand():
    for seed in range(60):
        diagram, switching = random_station(seed)
        rules, worlds = Rules(Graph(diagram), switching), possibilities(switching.closed, switching.doubtful)
        safe = set.intersection(*(set(safe_moves(diagram, closed)) for closed in worlds))
        allowed = {
            (switch.name, closing)
            for switch in diagram.switches
            for closing, rule in ((False, rules.to_open), (True, rules.to_close))
            if rule(switch) is Hindrance.NONE
        }
        assert allowed <= safe if switching.doubtful else allowed == safe, seed


def test_a_diagram_without_sources_is_fed_from_the_first_winding():
    switches = (Switch("HV", BREAKER, ("line", "h"), "HV"), Switch("LV", BREAKER, ("l", "B1"), "LV"))
    transformer = Transformer("T1", (Terminal("HV", "h"), Terminal("LV", "l")))
    graph = Graph(Diagram((Busbar("B1", "B1", 20e3),), switches, (transformer,)))
    unit = Unit(graph, transformer, transformer.terminals[1])
    for closed, state in ({"HV", "LV"}, UnitState.INDEPENDENT), ({"HV"}, UnitState.HOMING), ({"LV"}, UnitState.OUT):
        assert places(graph, Switching(frozenset(closed)), {unit: False})[unit].state is state
