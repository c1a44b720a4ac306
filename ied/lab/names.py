"""What the names and references in a scenario mean in one station."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

from ied.lab.equipment import models_of
from ied.models.data.attributes import Attribute, DataObject, Value
from ied.models.data.values import names_of
from ied.models.errors import InputError
from ied.models.files.toml_source import suggestion
from ied.models.simulation.plant.layout import breakers_of
from ied.relay.binding import BoundNodes
from ied.relay.loading import only_sends
from ied.relay.persistence import Persistence
from ied.relay.settings import SettingBook
from ied.scl.reader.document import Document


@dataclass(frozen=True)
class Unit:
    """A transformer, with the references of its nodes."""

    winding: str
    """The regulated winding, as the plant names it: `T1.LV`."""
    regulator: str | None
    tap_changer: str | None
    trips: list[str]
    grouping: list[str]
    """The topology controllers' nodes for it."""
    breakers: list[str]
    """The breakers' names, in the order of the windings."""
    lockouts: list[str]


def known(name: str, choices: Collection[str], what: str) -> str:
    if name not in choices:
        raise InputError(f"the station has no {what} {name}" + (f"; {suggestion(name, choices)}" if choices else ""))
    return name


class Names:
    def __init__(self, document: Document) -> None:
        models = models_of(document).values()
        self._document = document
        diagram = document.diagram()
        self.ieds = {model.name: model for model in models if not only_sends(model)}
        """The IEDs that a lab runs. The plant stands in for the merging units."""
        self.books = {name: SettingBook(BoundNodes(model, diagram), Persistence()) for name, model in self.ieds.items()}
        self._owners = {device.name.casefold(): name for name, model in self.ieds.items() for device in model.devices}
        self.nodes = {reference: node for model in self.ieds.values() for reference, node in model.nodes.items()}
        self.controllers = {each.name: self._of_class(each.logical_nodes, "CSWI") for each in diagram.switches}
        self.breakers = {each.name: self._of_class(each.logical_nodes, "XCBR") for each in diagram.switches}
        self.hindrances = {each.name: self._objects(each.logical_nodes, "CILO", "ItlRsn") for each in diagram.switches}
        self.units: dict[str, Unit] = {}
        for each in diagram.transformers:
            regulator = next(iter(self._of_class(each.logical_nodes, "ATCC")), None)
            bindings = self.nodes[regulator].bindings if regulator else ()
            measured = [
                getattr(one.source, "reference", "").partition(".")[0] for one in bindings if one.name == "winding"
            ]
            terminal = next((one for one in each.terminals if {*measured} & {*one.logical_nodes}), each.terminals[-1])
            sides = (breakers_of(diagram, replace(each, terminals=(one,))) for one in each.terminals)
            breakers = [*dict.fromkeys(breaker for side in sides for breaker in side)]
            relays = {self.owner(node) for node in self._of_class(each.logical_nodes, "PTRC")}
            self.units[each.name] = Unit(
                f"{each.name}.{terminal.winding}",
                regulator,
                next(iter(self._of_class(each.logical_nodes, "YLTC")), None),
                [f"{node}.Tr.general" for node in self._of_class(each.logical_nodes, "PTRC")],
                [node for node in self._of_class(terminal.logical_nodes, "GAPC") if self.has(f"{node}.BusGrp")],
                [one.name for one in breakers],
                self._objects((node for relay in sorted(relays) for node in self.ieds[relay].nodes), "PTRC", "Lok"),
            )

    def _of_class(self, references: Iterable[str], ln_class: str) -> list[str]:
        return [each for each in references if each in self.nodes and self.nodes[each].ln_class == ln_class]

    def _objects(self, references: Iterable[str], ln_class: str, name: str) -> list[str]:
        return [f"{each}.{name}" for each in self._of_class(references, ln_class) if self.has(f"{each}.{name}")]

    def override(self, ied: str, settings: Mapping[str, object]) -> None:
        """Try settings on a model of its own, since the others are shared."""
        if settings:
            self.books[ied] = SettingBook(
                BoundNodes(self._document.model(ied), self._document.diagram()), Persistence()
            )
            self.books[ied].override(settings)

    def owner(self, reference: str) -> str:
        device = reference.strip().partition("/")[0]
        if device.casefold() not in self._owners:
            known(device, [each.name for model in self.ieds.values() for each in model.devices], "logical device")
        return self._owners[device.casefold()]

    def has(self, data_object: str) -> bool:
        return data_object in self.ieds[self.owner(data_object)].objects

    def leaf(self, reference: str) -> Attribute:
        return self.books[self.owner(reference)].find(reference)

    def literal(self, reference: str, value: Value) -> str:
        """The value by its name, if it is an enumeration or a position."""
        names = names_of(self.leaf(reference)) or {}
        return next((name for number, name in names.items() if number == value), str(value))

    def control(self, reference: str) -> DataObject:
        return self.books[self.owner(reference)].find_control(reference)

    def by_ied(self, settings: Mapping[str, object]) -> dict[str, dict[str, object]]:
        divided: dict[str, dict[str, object]] = {name: {} for name in self.ieds}
        for reference, value in settings.items():
            divided[self.owner(reference)][self.leaf(reference).reference] = value
        return divided
