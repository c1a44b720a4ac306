"""What the page needs only once: the drawing, and the plant's fixed figures."""

import secrets
from dataclasses import dataclass, field, replace

from ied.lab.drawing.layout import draw
from ied.lab.drawing.shapes import Drawing
from ied.lab.names import Names
from ied.lab.plant import StationPlant


@dataclass
class Plate:
    rated_mva: float
    vector_group: str
    windings_kv: dict[str, float]
    """The windings' rated voltages, by a name such as `T1.LV`."""
    tap_positions: int | None
    ied: str | None


@dataclass
class Sheet:
    title: str
    drawing: Drawing
    bounds: tuple[int, int, int, int]
    """The drawing's left, top, right and bottom."""
    rated_kv: dict[str, float]
    """The rated voltage of each node."""
    transformers: dict[str, Plate]
    capacitors_mvar: dict[str, float]
    controllers: dict[str, list[str]]
    """By switch, the nodes that check its commands."""
    is_scripted: bool
    """A scenario plays, so the page only watches."""
    id: str = field(default_factory=lambda: secrets.token_hex(4))
    """The drawing's identity, which is new for each run."""


def sheet_of(title: str, plant: StationPlant, names: Names, is_scripted: bool) -> Sheet:
    diagram = plant.diagram
    network = plant.network
    drawing = draw(replace(diagram, shunts=tuple(each for each in diagram.shunts if each.power_va)))
    transformers = {}
    for each in diagram.transformers:
        plate = network.plates[each.name]
        ends = (f"{each.name}.{end.winding}" for end in each.terminals)
        transformers[each.name] = Plate(
            plate.rated_va / 1e6,
            each.vector_group,
            {end: winding.rated_v / 1e3 for end, winding in zip(ends, plate.windings, strict=True)},
            plate.taps.positions if plate.taps else None,
            next(map(names.owner, names.units[each.name].trips), None),
        )
    rated_kv = {node: rated_v / 1e3 for node, rated_v in network.rated_v.items()}
    capacitors = {each.name: -each.power_va.imag / 1e6 for each in diagram.shunts if each.is_capacitor}
    return Sheet(title, drawing, drawing.bounds(), rated_kv, transformers, capacitors, names.controllers, is_scripted)
