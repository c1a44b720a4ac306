"""The data tree of one IED: devices, nodes, data objects and attributes, with their present values.

References read `T1PROT/PDIF1.Op.general`, and an array element `har(2)`. They use ldName where the file has one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ied.models.data.attributes import Attribute, DataObject, Value
from ied.models.data.bindings import Binding
from ied.models.data.blocks import DataSet, GooseControl, LogControl, ReportControl, SettingControl, StreamControl


@dataclass(eq=False, slots=True)
class LogicalNode:
    name: str
    reference: str
    prefix: str
    ln_class: str
    inst: str
    objects: list[DataObject] = field(default_factory=list)
    bindings: list[Binding] = field(default_factory=list)
    data_sets: list[DataSet] = field(default_factory=list)
    reports: list[ReportControl] = field(default_factory=list)
    log_controls: list[LogControl] = field(default_factory=list)
    logs: list[str] = field(default_factory=list)
    description: str = ""
    line: int | None = None

    def leaves(self) -> Iterator[Attribute]:
        for data_object in self.objects:
            yield from data_object.leaves()


@dataclass(eq=False, slots=True)
class LogicalDevice:
    inst: str
    name: str
    """The MMS domain: ldName, or else the IED's name followed by inst."""
    nodes: list[LogicalNode] = field(default_factory=list)
    goose: list[GooseControl] = field(default_factory=list)
    streams: list[StreamControl] = field(default_factory=list)
    setting_control: SettingControl | None = None


Listener = Callable[[list[Attribute]], None]


class IedModel:
    """The tree, an index into it, and the one place where its values change.

    Writers `set` leaves and then `commit`; listeners hear of everything that belongs together at once.
    """

    def __init__(self, name: str, edition: str, devices: list[LogicalDevice]) -> None:
        self.name = name
        self.edition = edition  # "1", "2" or "2.1"
        self.devices = devices
        self.nodes = {node.reference: node for device in devices for node in device.nodes}
        self.objects: dict[str, DataObject] = {}
        self.attributes: dict[str, Attribute] = {}
        self.listeners: list[Listener] = []
        self._changed: dict[Attribute, None] = {}
        for node in self.nodes.values():
            for data_object in node.objects:
                self._index(data_object)

    def _index(self, item: DataObject | Attribute) -> None:
        if isinstance(item, DataObject):
            self.objects[item.reference] = item
        else:
            self.attributes[item.reference] = item
        for child in item.children:
            self._index(child)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "listeners": [], "_changed": {}}

    def owner(self, reference: str) -> DataObject:
        """The innermost data object around an attribute: the one whose q and t apply to it."""
        while reference not in self.objects:
            reference, dot, _ = reference.rpartition(".")
            if not dot:
                raise KeyError(reference)
        return self.objects[reference]

    def set(self, leaf: Attribute, value: Value) -> bool:
        """Store a value, and say whether it differs from the old one."""
        if leaf.value == value:
            return False
        leaf.value = value
        self._changed[leaf] = None
        return True

    def commit(self) -> None:
        if self._changed:
            changed = list(self._changed)
            self._changed = {}
            for listener in self.listeners:
                listener(changed)
