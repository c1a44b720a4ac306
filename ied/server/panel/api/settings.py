"""Settings with their units and ranges: as declared for a node that runs, and otherwise as the SCL file says."""

import asyncio
import math
from collections.abc import Iterator

import numpy as np
from fastapi import APIRouter

from ied.models.data.attributes import Attribute, DataObject, Value
from ied.models.data.classes import principal
from ied.models.data.declaration import Setting
from ied.models.data.enums import SclEnum
from ied.models.data.tree import LogicalNode
from ied.models.data.values import names_of
from ied.models.errors import InputError
from ied.server.panel.api.common import Running, Scalar, Schema, look_up
from ied.server.panel.api.items import Item, item_of
from ied.server.panel.labels import text_of
from ied.server.panel.live import Live

router = APIRouter()

_SETTING_FCS = ("SP", "SG")


class Settable(Schema):
    reference: str
    about: str
    behaviour: str
    settings: list[str]


class Field(Schema):
    reference: str
    name: str
    about: str
    value: Scalar
    text: str
    """The value as people read it, and as a write takes it."""
    unit: str
    low: float | None = None
    high: float | None = None
    default: str | None = None
    choices: list[str] | None
    is_number: bool
    is_whole: bool
    is_grouped: bool
    writable: bool


class Groups(Schema):
    count: int
    active: int


class Form(Schema):
    node: str
    title: str
    runs: bool
    """Otherwise the IED only holds these values."""
    mode: Item | None
    groups: Groups | None
    group: int | None
    """Whose values these are."""
    advice: str
    fields: list[Field]


@router.get("/settings")
async def nodes_with_settings(live: Running) -> list[Settable]:
    found = []
    for reference, node in live.relay.model.nodes.items():
        names = [each.name for each in node.objects if _holds_settings(each)]
        if names or _is_function(live, node):
            about = live.labels.title(reference)
            behaviour = live.relay.modes.behaviours[reference].literal
            found.append(Settable(reference=reference, about=about, behaviour=behaviour, settings=names))
        await asyncio.sleep(0)
    return found


@router.get("/settings/node")
async def settings_of_a_node(live: Running, reference: str, group: int | None = None) -> Form:
    """Without `group`, those of the active setting group."""
    relay = live.relay
    node = look_up(live.relay.model.nodes, reference, "node")
    control = next(each.setting_control for each in relay.model.devices if node in each.nodes)
    if group is not None and not (control and 1 <= group <= control.count):
        raise InputError(f"{reference} has no setting group {group}")
    group = group or (control.active if control else None)
    instance = relay.instances.get(reference)
    mode = relay.model.objects.get(f"{reference}.Mod")
    advice = None
    if instance and instance.hosted.declaration.advice:
        advice = instance.hosted.declaration.advice(relay.settings.values(instance.hosted, group=group or 0))
    return Form(
        node=reference,
        title=live.labels.title(reference),
        runs=instance is not None,
        mode=item_of(live, mode) if mode else None,
        groups=Groups(count=control.count, active=control.active) if control else None,
        group=group,
        advice=advice or "",
        fields=[field for each in node.objects for field in _fields(live, each, group or 0)],
    )


def _holds_settings(data_object: DataObject) -> bool:
    return any(isinstance(each, Attribute) and each.fc in _SETTING_FCS for each in data_object.children)


def _is_function(live: Live, node: LogicalNode) -> bool:
    """Whether a node is a function, which can at least be switched on and off."""
    instance = live.relay.instances.get(node.reference)
    return instance is not None and instance.hosted.declaration.protects


def _fields(live: Live, data_object: DataObject, group: int) -> Iterator[Field]:
    main = principal(data_object)
    spec = live.labels.spec(data_object.reference)
    for leaf in data_object.leaves():
        if leaf.fc not in _SETTING_FCS or leaf.value is None or (spec and leaf is not main):
            continue
        value = (leaf.groups or {}).get(group, leaf.value)
        choices = None
        if leaf.btype == "BOOLEAN":
            choices = ["false", "true"]
        elif names := names_of(leaf):
            choices = list(names.values())
        field = Field(
            reference=leaf.reference,
            name=data_object.name if leaf is main else leaf.reference.partition(".")[2],
            about=live.labels.about(data_object.reference),
            value=value.hex() if isinstance(value, bytes) else value,
            text=_text_in_full(leaf, value),
            unit=live.labels.unit(data_object.reference) if leaf is main else "",
            choices=choices,
            is_number=leaf.btype.startswith(("INT", "FLOAT")),
            is_whole=leaf.btype.startswith("INT"),
            is_grouped=bool(leaf.groups),
            writable=not live.read_only and live.backend.writable(leaf),
        )
        if isinstance(spec, Setting):
            _add_declared(field, leaf, spec)
        elif limits := live.relay.settings.stated_range(leaf):
            field.low, field.high = (each if math.isfinite(each) else None for each in limits)
        yield field


def _text_in_full(leaf: Attribute, value: Value) -> str:
    """A value as text with every digit that its type holds, so that the form repeats what was applied."""
    if not isinstance(value, float):
        return text_of(leaf, value)
    return np.format_float_positional(np.float32(value) if leaf.btype == "FLOAT32" else value, trim="-")


def _add_declared(field: Field, leaf: Attribute, spec: Setting) -> None:
    field.default = text_of(leaf, spec.default)
    field.low, field.high = (each if math.isfinite(each) else None for each in (spec.low, spec.high))
    if isinstance(spec.default, SclEnum) and leaf.enum:
        field.choices = [name for number, name in leaf.enum.items() if number in set(type(spec.default))]
