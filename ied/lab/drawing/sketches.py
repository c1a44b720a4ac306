"""One bay at a time, drawn about an origin of its own."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ied.lab.drawing.bays import Feeder, Leg
from ied.lab.drawing.shapes import LINE, Drawing, Label, Symbol, Wire
from ied.models.data.diagram import Switch, SwitchKind

UP, DOWN = -1, 1
SWITCH_RADIUS = 15
_WINDING_RADIUS = 19
_FEEDER_RADIUS = 15
_LEAD = 10
_LETTER = 8
"""The width in pixels that is kept for a letter."""
_BOLD_LETTER = 9
_MOST_LETTERS = 20
"""A longer name is cut short."""
_VALUE_LETTERS = {"switch": 4, "transformer": 14}
_OTHER_VALUE_LETTERS = 9
_TRANSFORMER_LINES = 5
_CENTRES = (0, -12), (0, 12), (-22, 0), (22, 0)
"""The centres of a transformer's windings."""


class Riser(NamedTuple):
    """Where a bay's wire leaves, straight up or down, for a rail."""

    x: int
    y: int
    rail: str


@dataclass
class Sketch(Drawing):
    risers: list[Riser] = field(default_factory=list)


def label(kind: str, name: str, x: int, y: int, lines: int = 2, text: str = "", centred: bool = False) -> Label:
    """A label. `x` is its left edge, or its middle if it is centred."""
    text = text or name
    text = text if len(text) <= _MOST_LETTERS else text[: _MOST_LETTERS - 1] + "…"
    width = max(_BOLD_LETTER * len(text), _LETTER * _VALUE_LETTERS.get(kind, _OTHER_VALUE_LETTERS))
    return Label(kind, name, text, x - width // 2 if centred else x, y, width, lines * LINE, centred)


def transformer(name: str, windings: list[str], legs: list[Leg], directions: list[int]) -> Sketch:
    """A transformer's bay. Its windings leave at the top, at the bottom, to the left and to the right, in turn."""
    sketch = Sketch()
    radius = _WINDING_RADIUS
    for winding, leg, (x, y) in zip(windings, legs, _CENTRES, strict=False):
        sketch.symbols.append(Symbol("winding", f"{name}.{winding}", x, y, radius, leg.nodes[0]))
    reach = _CENTRES[1][1] + radius
    _leg(sketch, legs[0], 0, -reach, UP)
    if directions[1] == DOWN:
        _leg(sketch, legs[1], 0, reach, DOWN)
    text_x = radius + _LEAD
    for number in (*range(2, len(legs)), *([1] if directions[1] == UP else [])):
        side = Sketch()
        _leg(side, legs[number], 0, reach * directions[number], directions[number])
        (left, _, right, _) = sketch.bounds()
        (side_left, _, side_right, _) = side.bounds()
        x_on_left = left - side_right - 2 * _LEAD
        x_on_right = right - side_left + 2 * _LEAD
        x = x_on_left if number == 2 else x_on_right
        start = [(0, reach), (0, reach + _LEAD), (x, reach + _LEAD)]
        if number > 1:
            start = [(_CENTRES[number][0] + (radius if x > 0 else -radius), 0), (x, 0)]
        sketch.wires.append(Wire(legs[number].nodes[0], (*start, (x, reach * directions[number]))))
        sketch.add(side, x, 0)
        sketch.risers += (each._replace(x=each.x + x) for each in side.risers)
        text_x = max(text_x, x + _LEAD)
    sketch.labels.append(label("transformer", name, text_x, -_TRANSFORMER_LINES * LINE // 2, _TRANSFORMER_LINES))
    return sketch


def feeder(each: Feeder, direction: int) -> Sketch:
    """A feeder's bay, which stands below its rails if its leg runs up to them, and else above."""
    leg = Sketch()
    sketch = Sketch()
    radius = _FEEDER_RADIUS
    _leg(leg, each.leg, 0, 0, direction)
    y = -leg.risers[0].y
    sketch.add(leg, 0, y)
    sketch.risers += (riser._replace(y=0) for riser in leg.risers)
    y -= direction * radius
    sketch.symbols.append(Symbol(each.kind, each.name, 0, y, radius, each.leg.nodes[0], 0 if direction == UP else 180))
    if each.kind == SwitchKind.EARTH.value:
        sketch.labels.append(label("switch", each.name, radius + 2, y - LINE))
    elif direction == UP:
        sketch.labels.append(label(each.kind, each.name, 0, y + radius + 4, centred=True))
    else:
        sketch.labels.append(label(each.kind, each.name, radius + 8, y - LINE))
    return sketch


def coupler(tie: Leg) -> Sketch:
    """A coupler's bay: down from one rail, and back up through its switches to the other."""
    leg = Sketch()
    sketch = Sketch()
    x = -3 * _LEAD
    _leg(leg, tie, 0, 0, UP)
    y = -leg.risers[0].y
    sketch.add(leg, 0, y)
    sketch.wires.append(Wire(tie.nodes[0], ((0, y), (x, y), (x, 0))))
    sketch.risers += [Riser(x, 0, tie.nodes[0]), Riser(0, 0, tie.rails[0])]
    return sketch


def section_switch(switch: Switch, left_node: str) -> Sketch:
    """A section switch, in line with two rails."""
    symbol = Symbol(switch.kind.value, switch.name, 0, 0, SWITCH_RADIUS, left_node, 270)
    return Sketch(symbols=[symbol], labels=[label("switch", switch.name, 0, -SWITCH_RADIUS - LINE, 1, centred=True)])


def _leg(sketch: Sketch, leg: Leg, x: int, y: int, direction: int) -> None:
    def lead(node: str, x: int, y: int, length: int = _LEAD) -> int:
        sketch.wires.append(Wire(node, ((x, y), (x, y + direction * length))))
        return y + direction * length

    def switch(each: Switch, near: str, far: str, x: int, y: int, text: str = "") -> int:
        y = lead(near, x, y) + direction * SWITCH_RADIUS
        upper = far if direction == UP else near
        sketch.symbols.append(Symbol(each.kind.value, each.name, x, y, SWITCH_RADIUS, upper))
        sketch.labels.append(label("switch", each.name, x + SWITCH_RADIUS, y - LINE + 1, text=text))
        return y + direction * SWITCH_RADIUS

    y = lead(leg.nodes[0], x, y, 2)
    for each, near, far in zip(leg.series, leg.nodes, leg.nodes[1:], strict=False):
        y = switch(each, near, far, x, y)
    y = lead(last := leg.nodes[-1], x, y)
    if not leg.selectors:
        sketch.risers += (Riser(x, y, rail) for rail in leg.rails)
    prefix = f"{leg.series[-1].name}." if leg.series else ""
    before = x
    for each, rail in zip(leg.selectors, leg.rails, strict=False):
        if x != before:
            sketch.wires.append(Wire(last, ((before, y), (x, y))))
            sketch.dots.append(Wire(last, ((before, y),)))
        end = switch(each, last, rail, x, y, each.name.removeprefix(prefix))
        sketch.risers.append(Riser(x, lead(rail, x, end, 4), rail))
        before = x
        x = sketch.labels[-1].x + sketch.labels[-1].width + SWITCH_RADIUS
