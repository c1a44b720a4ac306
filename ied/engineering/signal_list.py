"""The signal list of an IED: each data object, and the ways in which a client or a subscriber can get it."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from ied.models.data.attributes import DataObject
from ied.models.data.blocks import DataSet, ReportControl
from ied.models.data.tree import IedModel

_STATUS_ONLY = "status-only"


class Signal(NamedTuple):
    """The fields are the columns. A field with several entries has a space between them."""

    reference: str
    cdc: str
    description: str
    unit: str
    data_sets: str
    reports: str
    goose: str
    control_model: str


COLUMNS = tuple("class" if name == "cdc" else name for name in Signal._fields)


def signals(model: IedModel) -> Iterator[Signal]:
    """In the file's order. A data object is in a data set if any part of it is."""
    data_sets: dict[str, dict[DataSet, None]] = defaultdict(dict)
    reports: dict[DataSet | None, list[str]] = defaultdict(list)
    goose: dict[DataSet | None, list[str]] = defaultdict(list)
    for node in model.nodes.values():
        for data_set in node.data_sets:
            for member in data_set.members:
                data_sets[".".join(member.target.reference.split(".")[:2]).partition("(")[0]][data_set] = None
        for _, instances in groupby(node.reports, _block):
            first, *others = instances
            last = f"..{others[-1].name[-2:]}" if others else ""
            reports[first.data_set].append(f"{node.reference}.{first.name}{last}")
    for device in model.devices:
        for block in device.goose:
            goose[block.data_set].append(f"{device.name}/LLN0.{block.name}")
    for node in model.nodes.values():
        for data_object in node.objects:
            holders = data_sets[data_object.reference]
            yield Signal(
                data_object.reference,
                data_object.cdc,
                _description(model, data_object),
                _unit(data_object),
                " ".join(each.reference.replace("$", ".") for each in holders),
                " ".join(name for each in holders for name in reports[each]),
                " ".join(name for each in holders for name in goose[each]),
                _control_model(model, data_object),
            )


def _block(instance: ReportControl) -> object:
    """What the instances of one block have in common. Their names end in 01, 02 and so on."""
    return instance.data_set, instance.name[:-2] if instance.name[-2:].isdecimal() else instance


def _description(model: IedModel, data_object: DataObject) -> str:
    written = (model.attributes.get(f"{data_object.reference}.{name}") for name in ("dU", "d"))
    return data_object.description or next((str(leaf.value) for leaf in written if leaf and leaf.value), "")


def _unit(data_object: DataObject) -> str:
    """That of the object's own value, or else of its first sub-object's, such as a phase's."""
    leaves = {leaf.reference: leaf for leaf in data_object.leaves() if leaf.configured}
    units = next((name.removesuffix(".SIUnit") for name in leaves if name.endswith(".units.SIUnit")), "")
    parts = (leaves.get(f"{units}.{name}") for name in ("multiplier", "SIUnit"))
    return "".join(leaf.enum.get(leaf.value, "") for leaf in parts if leaf and leaf.enum)


def _control_model(model: IedModel, data_object: DataObject) -> str:
    leaf = model.attributes.get(f"{data_object.reference}.ctlModel")
    return (leaf.enum or {0: _STATUS_ONLY}).get(leaf.value, str(leaf.value)) if leaf else ""
