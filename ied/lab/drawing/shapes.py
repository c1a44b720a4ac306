"""What a drawing is made of. A unit is a pixel at full size, and y grows downwards."""

from dataclasses import dataclass, field, replace

Point = tuple[int, int]

LINE = 16
"""The height of a line of text."""


@dataclass(frozen=True)
class Wire:
    node: str
    points: tuple[Point, ...]


@dataclass(frozen=True)
class Rail:
    node: str
    name: str
    """A busbar's name; empty for any other node."""
    left: int
    right: int
    y: int


@dataclass(frozen=True)
class Symbol:
    kind: str
    """The symbol: breaker, disconnector, earth switch, winding, source, load or capacitor."""
    name: str
    x: int
    y: int
    radius: int
    """Wires meet the symbol this far from its centre."""
    node: str
    """The symbol's node, which for a switch is that of its fixed contact."""
    degrees: int = 0
    """The clockwise rotation. Upright, a feeder's wire and a switch's fixed contact are at the top."""


@dataclass(frozen=True)
class Label:
    """Room for a name, and for live values on further lines."""

    kind: str
    """What is named: switch, transformer, busbar, source, load or capacitor."""
    name: str
    text: str
    x: int
    y: int
    width: int
    height: int
    centred: bool = False


@dataclass
class Drawing:
    rails: list[Rail] = field(default_factory=list)
    wires: list[Wire] = field(default_factory=list)
    dots: list[Wire] = field(default_factory=list)
    """Junctions, of one point each. Lines that cross without one are not connected."""
    symbols: list[Symbol] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)

    def bounds(self) -> tuple[int, int, int, int]:
        """The drawing's left, top, right and bottom."""
        points = [point for each in self.wires for point in each.points]
        points += [(x, each.y) for each in self.rails for x in (each.left, each.right)]
        points += [(each.x + by, each.y + by) for each in self.symbols for by in (-each.radius, each.radius)]
        points += [at for each in self.labels for at in ((each.x, each.y), (each.x + each.width, each.y + each.height))]
        xs, ys = zip(*points, strict=True)
        return min(xs), min(ys), max(xs), max(ys)

    def add(self, part: "Drawing", x: int, y: int) -> None:
        """Add all of `part` but its rails, with its origin there."""
        for ours, theirs in (self.wires, part.wires), (self.dots, part.dots):
            ours += (Wire(each.node, tuple((x + dx, y + dy) for dx, dy in each.points)) for each in theirs)
        self.symbols += (replace(each, x=each.x + x, y=each.y + y) for each in part.symbols)
        self.labels += (replace(each, x=each.x + x, y=each.y + y) for each in part.labels)
