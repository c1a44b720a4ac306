"""One entry of the data tree, as the API shows it."""

from typing import Literal

from ied.models.data.attributes import Attribute, DataObject
from ied.models.data.classes import principal
from ied.models.data.enums import ControlModel
from ied.models.data.tree import LogicalDevice, LogicalNode
from ied.models.data.values import control_value, names_of
from ied.server.panel.api.common import Scalar, Schema
from ied.server.panel.labels import quality_text, text_of
from ied.server.panel.live import Live

Entry = LogicalDevice | LogicalNode | DataObject | Attribute


class Control(Schema):
    choices: list[str] | None
    """What it takes; null for a number."""
    test: bool
    """Its node is in test, and obeys only test commands."""


class Item(Schema):
    reference: str
    name: str
    kind: Literal["ied", "device", "node", "object", "attribute"]
    type: str = ""
    """The class of a node or a data object, or an attribute's type."""
    fc: str = ""
    about: str = ""
    value: Scalar | None = None
    """Of a data object, its principal value. Of a node, its behaviour."""
    text: str = ""
    """The value as people read it."""
    unit: str = ""
    quality: str = ""
    """Empty if it is good."""
    control: Control | None = None
    size: int = 0
    """How many children it has."""
    children: list["Item"] | None = None


def children_of(entry: Entry) -> list[Entry]:
    if isinstance(entry, LogicalDevice):
        return [*entry.nodes]
    return [*(entry.objects if isinstance(entry, LogicalNode) else entry.children)]


def item_of(live: Live, entry: Entry) -> Item:
    if isinstance(entry, LogicalDevice):
        return Item(reference=entry.name, name=entry.name, kind="device", size=len(entry.nodes))
    item = Item(reference=entry.reference, name=entry.name, kind="attribute", size=len(children_of(entry)))
    if isinstance(entry, LogicalNode):
        behaviour = live.relay.modes.behaviours[entry.reference]
        item.kind = "node"
        item.type = entry.ln_class
        item.about = live.labels.title(entry.reference)
        item.value = behaviour.value
        item.text = behaviour.literal
    elif isinstance(entry, DataObject):
        item.kind = "object"
        item.type = entry.cdc
        item.about = live.labels.about(entry.reference)
        _describe_object(live, entry, item)
    else:
        item.type = entry.btype
        item.fc = entry.fc
        if not entry.children:
            _show_value(entry, item)
    return item


def is_operable(live: Live, control: DataObject) -> bool:
    """Whether clients can operate the data object."""
    model = live.relay.model.attributes.get(f"{control.reference}.ctlModel")
    return model is not None and model.value != ControlModel.STATUS_ONLY and control_value(control) is not None


def _choices_of(control: DataObject) -> list[str] | None:
    value = control_value(control)
    assert value
    if value.btype == "BOOLEAN":
        return ["open", "close"] if control.cdc == "DPC" else ["false", "true"]
    names = names_of(value)
    return list(names.values()) if names else None


def _describe_object(live: Live, data_object: DataObject, item: Item) -> None:
    if leaf := principal(data_object):
        _show_value(leaf, item)
        item.fc = leaf.fc
        item.unit = live.labels.unit(data_object.reference)
    elif parts := [each for each in data_object.children if isinstance(each, DataObject)][:4]:
        shown = (item_of(live, each) for each in parts)
        item.text = " | ".join("–" if "invalid" in each.quality else _short(each) for each in shown)
        item.unit = live.labels.unit(parts[0].reference)
    if quality := live.relay.model.attributes.get(f"{data_object.reference}.q"):
        item.quality = quality_text(quality.value or 0)
    if not live.read_only and is_operable(live, data_object):
        behaviour = live.relay.modes.behaviours[data_object.reference.partition(".")[0]]
        item.control = Control(choices=_choices_of(data_object), test=behaviour.in_test)


def _short(item: Item) -> str:
    if not isinstance(item.value, float):
        return item.text
    decimals = 0 if abs(item.value) >= 1000 else 2
    return f"{item.value:z.{decimals}f}"


def _show_value(leaf: Attribute, item: Item) -> None:
    if leaf.value is not None:
        item.value = leaf.value.hex() if isinstance(leaf.value, bytes) else leaf.value
        item.text = text_of(leaf, leaf.value)
