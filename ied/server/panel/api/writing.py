"""Every change. Each goes through the `Backend` that MMS uses, after the checks that MMS makes by its own protocol."""

from typing import Annotated

from fastapi import APIRouter, Request
from pydantic import Field

from ied.models.data.attributes import Attribute
from ied.models.data.classes import principal
from ied.models.data.commands import Command, Refused
from ied.models.data.enums import AddCause, Originator
from ied.models.data.values import read_command, read_value
from ied.models.errors import InputError
from ied.server.panel.api.common import Running, Scalar, Schema, look_up
from ied.server.panel.api.items import is_operable
from ied.server.panel.live import Live
from ied.services.mms.requests import start_control
from ied.services.web.pages import WRITE

router = APIRouter(dependencies=WRITE)


class Changes(Schema):
    values: Annotated[dict[str, Scalar], Field(min_length=1, examples=[{"T1PROT/PTOF1.StrVal": 51.5}])]
    """By data object or attribute. An enumeration takes its name or its number."""
    group: Annotated[int | None, Field(ge=1)] = None
    """The setting group to change; by default the active one."""


class Activation(Schema):
    device: Annotated[str, Field(examples=["T1PROT"])]
    group: Annotated[int, Field(examples=[2])]


class Operation(Schema):
    reference: Annotated[str, Field(examples=["T1CTRL/ATCC1.Auto"])]
    value: Annotated[Scalar, Field(examples=[False])]
    """A number, or a name in any letter case, such as one of the control's `choices`."""
    test: bool = False


@router.post("/settings", status_code=204)
async def change_settings(live: Running, changes: Changes) -> None:
    """All of them or none. Dead bands, descriptions and substitutions are written in the same way."""
    leaves = {_leaf(live, reference): given for reference, given in changes.values.items()}
    for leaf in leaves:
        if not live.backend.writable(leaf):
            raise PermissionError(f"{leaf.reference} cannot be changed while the IED runs")
    values = {leaf: read_value(leaf, given) for leaf, given in leaves.items()}
    if changes.group is None:
        live.backend.write(values)
        return
    names = {leaf.reference.partition("/")[0] for leaf in values}
    devices = [each for each in live.relay.model.devices if each.name in names]
    for device in devices:
        if not device.setting_control or changes.group > device.setting_control.count:
            raise InputError(f"{device.name} has no setting group {changes.group}")
    live.backend.confirm(devices[0], changes.group, values)


@router.post("/group", status_code=204)
async def activate_a_setting_group(live: Running, activation: Activation) -> None:
    device = look_up({each.name: each for each in live.relay.model.devices}, activation.device, "logical device")
    live.backend.activate(device, activation.group)
    if mms := live.mms():
        mms.group_changed(device)


@router.post("/operate", status_code=204)
async def operate_a_control(live: Running, operation: Operation, request: Request) -> None:
    """As a station-level client, with the interlocks checked. The answer comes when the plant has followed."""
    control = look_up(live.relay.model.objects, operation.reference, "data object")
    if not is_operable(live, control):
        raise PermissionError(f"{control.reference} cannot be operated")
    value = read_command(control, operation.value)
    mms = live.mms()
    if mms and control.reference in mms.selected:
        raise Refused(AddCause.ALREADY_SELECTED, "an MMS client has selected it")
    identity = f"web {request.client.host if request.client else ''}".encode()[:64]
    command = Command(value, Originator.STATION, identity, test=operation.test)
    await start_control(live.relay.model, live.backend, control, command)


@router.post("/lamps/reset", status_code=204)
async def reset_the_lamps(live: Running) -> None:
    """Those whose cause still stands stay lit. It does not reset a lockout."""
    live.lamps.reset()


def _leaf(live: Live, reference: str) -> Attribute:
    model = live.relay.model
    data_object = model.objects.get(reference)
    leaf = principal(data_object) if data_object else look_up(model.attributes, reference, "setting")
    if leaf is None or leaf.children:
        raise InputError(f"{reference} has no single value: name one of its attributes")
    return leaf
