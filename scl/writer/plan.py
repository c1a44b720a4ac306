"""What an IED contains, as plain objects that know nothing of XML."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ied.models.data.declaration import Declaration, Setting
from ied.models.data.enums import ControlModel, SclEnum

CLIENTS = 16
"""How many MMS clients an IED serves by default. Each can have an instance of every report."""


@dataclass
class Point:
    """A data object. Its type follows from these fields."""

    name: str
    cdc: str
    doc: str = ""
    values: dict[str, Any] = field(default_factory=dict)
    """The values, by the attribute's path. A list has one value for each setting group."""
    principal: str = ""
    """The path of the value that a station file may set by naming the object alone."""
    parts: tuple[str, ...] = ()
    """The phases of an ACT, ACD, WYE, DEL or SEQ."""
    enum: type[SclEnum] | None = None
    has_angle: bool = False
    substitutable: bool = False
    setting: Setting | None = None
    grouped: bool = False
    read_only: tuple[str, ...] = ()
    """The paths of the values that neither a client nor a system tool may change."""
    is_extension: bool = False
    """Whether IEC 61850-7-4 lacks it in the node's class, so that it needs a dataNs."""

    @property
    def control(self) -> ControlModel:
        return ControlModel(self.values.get("ctlModel", ControlModel.STATUS_ONLY))


@dataclass(frozen=True)
class Ref:
    """A node, or one of its data objects or attributes."""

    node: Node
    data_object: str = ""
    attribute: str = ""


@dataclass(frozen=True)
class Wire:
    """A bound input."""

    address: str
    source: Ref
    doc: str = ""
    expects: str = ""
    via: Publication | None = None
    """The publication that carries the source. None within an IED."""


@dataclass(eq=False)
class Node:
    ied: str
    device: str
    ln_class: str
    prefix: str = ""
    inst: str = ""
    doc: str = ""
    declaration: Declaration | None = None
    points: dict[str, Point] = field(default_factory=dict)
    wires: list[Wire] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"{self.prefix}{self.ln_class}{self.inst}"

    def add(self, *points: Point) -> None:
        self.points.update((point.name, point) for point in points)

    def numbered(self, number: int) -> Node:
        """Fix the instance number, so that the node keeps its name whichever other functions are asked for."""
        self.inst = str(number)
        return self

    def set(self, **values: object) -> Node:
        """Give data objects their principal values."""
        for name, value in values.items():
            self.points[name].values[self.points[name].principal] = value
        return self

    def ref(self, path: str = "") -> Ref:
        data_object, _, attribute = path.partition(".")
        return Ref(self, data_object, attribute)


@dataclass
class DataSet:
    name: str
    doc: str
    fc: str
    """The members' functional constraint. Empty where status and measurands are mixed."""
    members: list[Ref]

    def fc_of(self, member: Ref) -> str:
        return self.fc or ("MX" if member.node.points[member.data_object].cdc == "MV" else "ST")


@dataclass(frozen=True)
class Address:
    mac: str
    appid: int
    vlan: int
    priority: int


@dataclass(eq=False)
class Publication:
    name: str
    device: str
    data_set: DataSet
    address: Address
    identifier: str
    """The goID or svID."""
    conf_rev: int | None
    """The confRev, if it is pinned or another maker's. Otherwise it follows the data set as that is written."""


@dataclass(eq=False)
class GooseBlock(Publication):
    min_ms: int
    max_ms: int


@dataclass(eq=False)
class StreamBlock(Publication):
    rate: int
    per_cycle: bool
    samples_per_frame: int


@dataclass
class Report:
    name: str
    data_set: DataSet
    buffered: bool
    instances: int = CLIENTS
    conf_rev: int | None = None


@dataclass
class Log:
    name: str
    control_name: str
    data_set: DataSet


@dataclass
class Device:
    """A logical device. Its first node is LLN0, which holds the control blocks and their data sets."""

    ied: str
    inst: str
    doc: str
    nodes: list[Node] = field(default_factory=list)
    publications: list[Publication] = field(default_factory=list)
    reports: list[Report] = field(default_factory=list)
    logs: list[Log] = field(default_factory=list)
    setting_groups: int = 1
    ld_name: str | None = None

    @property
    def data_sets(self) -> list[DataSet]:
        blocks: list[Publication | Report | Log] = [*self.publications, *self.reports, *self.logs]
        return list({block.data_set.name: block.data_set for block in blocks}.values())

    def of_class(self, *ln_classes: str) -> list[Node]:
        return [node for node in self.nodes if node.ln_class in ln_classes]


@dataclass
class Ied:
    name: str
    kind: str
    doc: str
    ip: str
    devices: list[Device]
    serves_clients: bool = True

    @property
    def nodes(self) -> dict[str, Node]:
        """The nodes, by reference less the IED's name: `PROT/PDIF1`."""
        return {f"{device.inst}/{node.name}": node for device in self.devices for node in device.nodes}
