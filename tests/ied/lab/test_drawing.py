"""The drawing is read back as a person would read it, from its geometry alone, and compared with the SCL file."""

import random
from functools import cache
from itertools import combinations, pairwise

import networkx
import pytest

from ied.lab.drawing.layout import draw
from ied.models.data.diagram import Busbar, Diagram, Shunt, Source, Switch, SwitchKind, Terminal, Transformer
from tests.ied.lab.stations import STATIONS, document

pytestmark = pytest.mark.slow


@cache
def diagram_of(name):
    return document(STATIONS[name]).diagram()


def box(*points):
    xs, ys = zip(*points, strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def meet(one, other, inside=0):
    return all(one[axis] + inside <= other[axis + 2] and other[axis] + inside <= one[axis + 2] for axis in (0, 1))


def lines(drawing):
    rails = [box((each.left, each.y), (each.right, each.y)) for each in drawing.rails]
    return rails + [box(*pair) for each in drawing.wires for pair in pairwise(each.points)]


def ends(line):
    return {line[:2], line[2:]}


def rim(symbol):
    x, y, radius = symbol.x, symbol.y, symbol.radius
    return {(x, y - radius), (x, y + radius), (x - radius, y), (x + radius, y)}


def drawn_nets(drawing):
    """Lines join where they share an end, or at a dot."""
    drawn, graph = lines(drawing), networkx.Graph()
    for line in drawn:
        graph.add_edges_from((line, end) for end in ends(line))
    for dot in drawing.dots:
        graph.add_edges_from((line, dot.points[0]) for line in drawn if meet(line, box(*dot.points)))
    nets = []
    for part in networkx.connected_components(graph):
        found = [("busbar", each.name) for each in drawing.rails if each.name and (each.left, each.y) in part]
        found += [(each.kind, each.name) for each in drawing.symbols for _ in rim(each) & part]
        nets.append(sorted(found))
    return sorted(nets)


def wired_nets(diagram):
    found = [(each.node, "busbar", each.name) for each in diagram.busbars]
    found += [(node, each.kind.value, each.name) for each in diagram.switches for node in each.nodes]
    found += [(end.node, "winding", f"{t.name}.{end.winding}") for t in diagram.transformers for end in t.terminals]
    found += [(each.node, "capacitor" if each.is_capacitor else "load", each.name) for each in diagram.shunts]
    found += [(each.node, "source", each.name) for each in diagram.sources]
    return sorted(sorted(each[1:] for each in found if each[0] == node) for node in {each[0] for each in found})


def check(diagram):
    drawing = draw(diagram)
    assert drawn_nets(drawing) == wired_nets(diagram)

    drawn = lines(drawing)
    assert all(line[0] == line[2] or line[1] == line[3] for line in drawn)
    for one, other in combinations(drawn, 2):
        if meet(one, other) and any(one[a] == one[a + 2] == other[a] == other[a + 2] for a in (0, 1)):
            assert len(ends(one) & ends(other)) == 1, "two lines lie on each other"
    things = [(each, box(*rim(each))) for each in drawing.symbols]
    things += [(each, (each.x, each.y, each.x + each.width, each.y + each.height)) for each in drawing.labels]
    for (one, here), (other, there) in combinations(things, 2):
        is_one_core = one.kind == other.kind == "winding" and one.name.split(".")[0] == other.name.split(".")[0]
        assert is_one_core or not meet(here, there, 1), (one, other)
    for thing, place in things:
        crossing = [line for line in drawn if meet(place, line, 1)]
        # A busbar runs between its name and its voltage.
        assert len(crossing) == (thing.kind == "busbar"), (thing, crossing)
    return drawing


@pytest.mark.parametrize("name", STATIONS)
def test_a_station_is_drawn_as_it_is_wired_and_nothing_overlaps(name):
    check(diagram_of(name))


def test_a_double_busbar_is_two_lines_with_its_section_couplers_in_them():
    drawing = draw(diagram_of("seven-transformers"))
    rows = {}
    for each in sorted(
        [*drawing.rails, *drawing.symbols], key=lambda each: each.x if hasattr(each, "x") else each.left
    ):
        rows.setdefault(each.y, []).append(each.name)
    assert ["B1", "C13", "B3", "C35", "B5"] in rows.values()
    assert ["B2", "C24", "B4", "C46", "B6"] in rows.values()
    assert [f"T{number}.HV" for number in range(1, 8)] in rows.values()


@pytest.mark.parametrize("seed", range(30))
def test_any_network_at_all_is_drawn_as_it_is_wired(seed):
    """Rings, meshes, loops through transformers, open ends and islands."""
    dice = random.Random(seed)
    buses = [f"B{number}" * dice.choice((1, 1, 12)) for number in range(dice.randint(1, 6))]
    nodes, switches = [*buses, *(f"n{number}" for number in range(dice.randint(1, 3)))], []

    def switch(*between):
        kind = dice.choice([SwitchKind.BREAKER, SwitchKind.DISCONNECTOR]) if between[1:] else SwitchKind.EARTH
        switches.append(Switch(f"Q{len(switches)}", kind, between, None))

    def bay():
        if dice.random() < 0.2:
            return dice.choice(nodes)
        inner, outer = f"inner{len(switches)}", f"outer{len(switches)}"
        switch(inner, outer)
        for node in dice.sample(nodes, min(dice.choice((0, 1, 1, 1, 2, 3)), len(nodes))):
            switch(outer, node)
        return inner

    transformers = [
        Transformer(f"T{number}", tuple(Terminal(f"W{side}", bay()) for side in range(dice.choice((2, 2, 3, 4)))))
        for number in range(dice.randint(1, 4))
    ]
    shunts = [Shunt(f"L{number}", bay(), 1e6, dice.random() < 0.3) for number in range(dice.randint(0, 3))]
    sources = [Source(f"S{number}", bay(), 1e3, 1e9) for number in range(dice.randint(0, 2))]
    for _ in range(dice.randint(0, 4)):
        switch(*dice.sample(nodes, dice.choice((1, 2, 2))))
    check(Diagram([Busbar(name, name, 1e3) for name in buses], switches, transformers, shunts, sources))
