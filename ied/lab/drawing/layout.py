"""The placement of rails and bays in the single-line diagram.

The page is a stack of strips. Rails lie in the odd ones, a tier to each, and bays in the even ones between. Each bay
claims its width in its own strip, and its wires' widths in the strips that they cross, so nothing can overlap.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ied.lab.drawing import sketches
from ied.lab.drawing.bays import Bays, Leg, tiers
from ied.lab.drawing.shapes import LINE, Drawing, Rail, Wire
from ied.lab.drawing.sketches import DOWN, SWITCH_RADIUS, UP, Sketch
from ied.models.data.diagram import Diagram
from ied.models.equipment.graph import components
from ied.models.simulation.plant.layout import all_nodes, joined

_STEP = 5
_CLEARANCE = 8
_OVERHANG = 18
_COLLISION = 1000
_ROW = 50
"""The distance in pixels from one rail down to the next."""
_MARGIN = SWITCH_RADIUS + LINE
"""The distance in pixels between a tier's outer rails and the bays."""


class _Claim(NamedTuple):
    strip: int
    left: int
    right: int
    rail: str = ""
    """Where a wire ends in that strip. Two may meet there, from above and below."""

    def clashes(self, x: int, other: "_Claim") -> bool:
        """Whether the claim clashes with another once it is moved by `x`."""
        meets = self.rail and (self.rail, self.left + x) == (other.rail, other.left)
        return self.left + x < other.right and other.left < self.right + x and not meets


def draw(diagram: Diagram) -> Drawing:
    """Draw the diagram. A tie is drawn in line with its two rails where there is room, and otherwise as a bay."""
    bays = Bays(diagram)
    in_line = [each for each in bays.ties if len(each.series) == 1]
    while True:
        sheet = _Sheet(diagram, bays, in_line)
        drawing, misfits = sheet.finish()
        if not misfits:
            return drawing
        in_line.remove(misfits[-1])


@dataclass(eq=False)
class _Section:
    """Rails that selectors choose between. They lie one below the other, and are equally long."""

    rails: list[str]
    strip: int
    xs: list[int] = field(default_factory=list)
    """The places that the rails must reach."""
    floor: int | None = None
    """The section's left limit, which leaves room for ties to the sections before it."""
    label_x: int | None = None
    """The place of the label, once the section is complete."""

    @property
    def span(self) -> tuple[int, int]:
        return min(self.xs) - _OVERHANG, max(self.xs) + _OVERHANG


class _Sheet:
    def __init__(self, diagram: Diagram, bays: Bays, in_line: list[Leg]) -> None:
        self._bays = bays
        self._windings = {each.name: each.terminals for each in diagram.transformers}
        tier = tiers(joined(all_nodes(diagram), diagram.switches), bays.transformers)
        legs = [*(leg for each in bays.transformers.values() for leg in each), *(each.leg for each in bays.feeders)]
        firsts = components([*zip(bays.rails), *(leg.rails for leg in legs if leg.rails)])
        sections = {first: _Section([], 2 * tier[first] + 1) for first in firsts.values()}
        self._section = {rail: sections[firsts[rail]] for rail in bays.rails}
        for rail, section in self._section.items():
            section.rails.append(rail)
        self._sections = list(sections.values())
        self._in_line = [tie for tie in in_line if len(self._ends(tie)) == 2]
        self._claims: dict[int, list[_Claim]] = defaultdict(list)
        self._placed: list[tuple[Sketch, int, int]] = []
        self._waiting = {
            name: [self._section[leg.rails[0]] for leg in legs if leg.rails] for name, legs in bays.transformers.items()
        }
        """The transformers not yet placed, and their sections. Each belongs to its second, if it has one."""
        self._visited: list[_Section] = []
        for section in [*(each[:2][-1] for each in self._waiting.values()), *self._sections]:
            self._visit_group(section)
        for tie in bays.ties:
            if tie not in self._in_line and len(ends := self._ends(tie)) == 2:
                self._place_near(sketches.coupler(tie), ends[0].strip + 1, None)

    def _ends(self, tie: Leg) -> list[_Section]:
        return list(dict.fromkeys(self._section[node] for node in (tie.nodes[0], tie.nodes[-1])))

    def _tied(self, section: _Section) -> list[_Section]:
        pairs = [ends for ends in map(self._ends, self._bays.ties) if section in ends]
        return [each for each in self._sections if each is not section and any(each in ends for ends in pairs)]

    def _visit_group(self, section: _Section) -> None:
        """Visit every section that ties join to this one, from one end of the chain."""
        group = [section]
        for each in group:
            group += [other for other in self._tied(each) if other not in group]
        self._visit(min(group, key=lambda each: len(self._tied(each))))

    def _visit(self, section: _Section) -> None:
        if section in self._visited:
            return
        self._visited.append(section)
        for name in [name for name, ends in self._waiting.items() if ends[:2][-1] is section]:
            self._place_transformer(name)
        for fed in [ends[1] for ends in self._waiting.values() if ends[0] is section]:
            self._visit_group(fed)
        for each in (section, *(each for each in self._sections if each.xs)):
            if each.label_x is None and not any(each in ends for ends in self._waiting.values()):
                self._complete(each)
        for each in self._tied(section):
            self._visit(each)

    def _open(self, section: _Section) -> None:
        before = [each for each in self._sections if each.strip == section.strip and each.label_x is not None]
        if before and not section.xs:
            ties = [tie.series[0] for tie in self._in_line if section in self._ends(tie)]
            gap = max((sketches.section_switch(each, "").labels[0].width for each in ties), default=0)
            section.floor = max(each.span[1] for each in before) + gap + 4 * _CLEARANCE + _OVERHANG

    def _place_transformer(self, name: str) -> None:
        legs = self._bays.transformers[name]
        sections = self._waiting.pop(name)
        strip = sections[0].strip + 1
        directions = [UP if leg.rails and self._section[leg.rails[0]].strip < strip else DOWN for leg in legs]
        sketch = sketches.transformer(name, [each.winding for each in self._windings[name]], legs, directions)
        for section in sections:
            self._open(section)
        floors = [floor - each.x for each in sketch.risers if (floor := self._section[each.rail].floor) is not None]
        x = max([0, *floors, *(x for _, at, x in self._placed if at == strip)])
        claims = list(self._claims_of(sketch, strip))
        while not self._is_free(claims, x):
            x += _STEP
        self._put(sketch, strip, x)

    def _complete(self, section: _Section) -> None:
        self._open(section)
        names = filter(None, map(self._bays.rails.get, section.rails))
        width = max((sketches.label("busbar", name, 0, 0).width for name in names), default=0)
        places = self._free([_Claim(section.strip, 0, width)], section.floor)
        x = min(places, key=lambda x: self._growth(section, x, x + width) if section.xs else abs(x))
        self._claims[section.strip].append(_Claim(section.strip, x, x + width))
        section.label_x = x
        section.xs += [x + _CLEARANCE, x + width - _CLEARANCE]
        for tie in self._bays.ties:
            if self._ends(tie) == [section]:
                self._place_near(sketches.coupler(tie), section.strip + 1, section.floor)
        for each in self._bays.feeders:
            if self._section[each.leg.rails[0]] is section:
                direction = DOWN if each.kind == "source" and section.strip == 1 else UP
                self._place_near(sketches.feeder(each, direction), section.strip - direction, section.floor)

    def _growth(self, section: _Section, left: int, right: int) -> int:
        """How much longer a section must get to reach so far. Running into a neighbour counts as a great length."""
        low, high = min(section.xs), max(section.xs)
        left = min(left, low)
        right = max(right, high)
        cost = 0
        for other in self._sections if (left, right) != (low, high) else ():
            if other.strip == section.strip and other.xs:
                start, end = other.span[0] - _OVERHANG - _CLEARANCE, other.span[1] + _OVERHANG + _CLEARANCE
                cost += _COLLISION * (left < end <= low or high <= start < right)
        return cost + (right - left) - (high - low)

    def _place_near(self, sketch: Sketch, strip: int, floor: int | None) -> None:
        """Place a bay where its rails grow least; then in line with a wire, not close beside one, and central."""

        def cost(x: int) -> tuple[int, int, int]:
            ends = [(self._section[each.rail], x + each.x) for each in sketch.risers]
            nearest = min(abs(at - other) for each, at in ends for other in each.xs)
            off_centre = sum(abs(2 * at - sum(each.span)) for each, at in ends)
            return sum(self._growth(each, at, at) for each, at in ends), 0 < nearest < _ROW // 2, off_centre

        claims = list(self._claims_of(sketch, strip))
        first = sketch.risers[0]
        lowest = None if floor is None else floor - min(each.x for each in sketch.risers)
        in_line = [at - first.x for at in self._section[first.rail].xs if self._is_free(claims, at - first.x)]
        self._put(sketch, strip, min([*in_line, *self._free(claims, lowest)], key=cost))

    def _claims_of(self, sketch: Sketch, strip: int) -> Iterator[_Claim]:
        left, _, right, _ = sketch.bounds()
        yield _Claim(strip, left - _CLEARANCE, right + _CLEARANCE)
        for riser in sketch.risers:
            goal = self._section[riser.rail].strip
            for crossed in range(goal, strip, 1 if goal < strip else -1):
                yield _Claim(crossed, riser.x - _CLEARANCE, riser.x + _CLEARANCE, riser.rail * (crossed == goal))

    def _is_free(self, claims: list[_Claim], x: int) -> bool:
        return not any(each.clashes(x, other) for each in claims for other in self._claims[each.strip])

    def _free(self, claims: list[_Claim], lowest: int | None) -> Iterator[int]:
        """Places from `lowest`, or from left of everything, to right of everything."""
        edges = [lowest or 0, *(edge for taken in self._claims.values() for each in taken for edge in each[1:3])]
        reach = max(max(-each.left, each.right) for each in claims) + _STEP
        places = range(min(edges) - reach if lowest is None else lowest, max(edges) + reach + 1, _STEP)
        return (x for x in places if self._is_free(claims, x))

    def _put(self, sketch: Sketch, strip: int, x: int) -> None:
        for each in self._claims_of(sketch, strip):
            self._claims[each.strip].append(each._replace(left=each.left + x, right=each.right + x))
        for riser in sketch.risers:
            self._section[riser.rail].xs.append(x + riser.x)
        self._placed.append((sketch, strip, x))

    def finish(self) -> tuple[Drawing, list[Leg]]:
        """The finished drawing, and the ties that do not fit in line."""
        drawing = Drawing()
        y = 0
        rail_y: dict[str, int] = {}
        origins: list[tuple[Sketch, int, int]] = []
        for strip in range(max(self._claims) + 1):
            if rows := self._rows(strip):
                rail_y |= {rail: y + _MARGIN + _ROW * row for rail, row in rows.items()}
                y += 2 * _MARGIN + _ROW * max(rows.values())
            here = [(sketch, x, sketch.bounds()) for sketch, at, x in self._placed if at == strip]
            above = max((-top for *_, (_, top, _, _) in here), default=0)
            tops = [y + above if top < 0 else y for *_, (_, top, _, _) in here]
            origins += [(sketch, x, top) for (sketch, x, _), top in zip(here, tops, strict=True)]
            y = max([y, *(top + bounds[3] for (*_, bounds), top in zip(here, tops, strict=True))])
        for sketch, x, y in origins:
            drawing.add(sketch, x, y)
            for riser in sketch.risers:
                junction = x + riser.x, rail_y[riser.rail]
                drawing.wires.append(Wire(riser.rail, ((junction[0], y + riser.y), junction)))
                drawing.dots.append(Wire(riser.rail, (junction,)))
        spans = {rail: list(section.span) for rail, section in self._section.items()}
        misfits = [tie for tie in self._in_line if not self._join(tie, spans, rail_y, drawing)]
        for rail, name in self._bays.rails.items():
            drawing.rails.append(Rail(rail, name, spans[rail][0], spans[rail][1], rail_y[rail]))
            if name:
                drawing.labels.append(
                    sketches.label("busbar", name, self._section[rail].label_x or 0, rail_y[rail] - LINE)
                )
        return drawing, misfits

    def _rows(self, strip: int) -> dict[str, int]:
        """Each rail's row. Sections that do not overlap share rows."""
        rows: dict[str, int] = {}
        ends: dict[int, int] = {}
        for section in sorted((each for each in self._sections if each.strip == strip), key=lambda each: each.span):
            (left, right) = section.span
            first = 0
            while any(
                row in ends and left < ends[row] + _CLEARANCE for row in range(first, first + len(section.rails))
            ):
                first += 1
            for row, rail in enumerate(section.rails, first):
                rows[rail] = row
                ends[row] = right
        return rows

    def _join(self, tie: Leg, spans: dict[str, list[int]], rail_y: dict[str, int], drawing: Drawing) -> bool:
        """Draw a tie between its rails and lengthen them to meet it, if they are neighbours with room between."""
        left, right = sorted(tie.nodes, key=spans.__getitem__)
        y = rail_y[left]
        start = spans[left][1]
        end = spans[right][0]
        if rail_y[right] != y or any(rail_y[rail] == y and start < span[0] < end for rail, span in spans.items()):
            return False
        sketch = sketches.section_switch(tie.series[0], left)
        half = sketch.labels[0].width // 2
        places = [
            x
            for x in range(start + half, end - half)
            if self._is_free([_Claim(self._section[left].strip, -half, half)], x)
        ]
        if not places:
            return False
        x = min(places, key=lambda x: abs(2 * x - start - end))
        drawing.add(sketch, x, y)
        spans[left][1] = x - SWITCH_RADIUS
        spans[right][0] = x + SWITCH_RADIUS
        return True
