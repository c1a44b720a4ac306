"""What in a model the MMS server cannot serve as the file means it. Nothing here loads the library."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

from ied.models.data.attributes import Attribute, DataObject
from ied.models.data.blocks import LONGEST_REFERENCE, DataSet
from ied.models.data.enums import ControlModel
from ied.models.data.tree import IedModel, LogicalDevice, LogicalNode

CONSTRAINTS = ("ST", "MX", "SP", "SV", "CF", "DC", "SG", "SE", "SR", "OR", "BL", "EX", "CO")
"""The functional constraints of data, in the order of the library's enumeration."""
_LONGEST_NAME = 64
"""Characters in the name of an MMS domain or variable, by IEC 61850-8-1."""
_IDENTIFIER = re.compile(r"[A-Za-z0-9_]+(\(\d+\))?")
_LIBRARY_UPDATED = ("stSeld", "opRcvd", "opOk", "tOpOk")
_SELECTORS = {ControlModel.SELECT: "SBO", ControlModel.SELECT_ENHANCED: "SBOw"}
_COMMAND = {"ctlVal": "", "origin": "Struct", "ctlNum": "INT8U", "T": "Timestamp", "Test": "BOOLEAN", "Check": "Check"}
"""The members of Oper and SBOw with their bTypes, in order: clients and the library find them by position."""


class Effect(Enum):
    NO_SERVER = auto()
    UNUSABLE = auto()
    """The server runs, but a control or a control block does not work."""
    RESTRICTED = auto()


@dataclass(frozen=True)
class Misfit:
    effect: Effect
    subject: str
    message: str
    line: int | None


def obstacles(model: IedModel) -> Iterator[Misfit]:
    """What the library would fail or crash on."""
    for device in model.devices:
        if len(device.name.encode()) > _LONGEST_NAME:
            message = f"a device's name has at most {_LONGEST_NAME} characters; shorten it, or give an ldName"
            yield Misfit(Effect.NO_SERVER, device.name, message, device.nodes[0].line if device.nodes else None)
    for leaf in model.attributes.values():
        if leaf.fc not in CONSTRAINTS:
            message = f'fc "{leaf.fc}" is not one that data can have; use one of {", ".join(CONSTRAINTS)}'
            yield Misfit(Effect.NO_SERVER, leaf.reference, message, _line(model, leaf))
        if leaf.name == "ctlModel" and leaf.value and not (isinstance(leaf.value, int) and abs(leaf.value) < 2**31):
            yield Misfit(Effect.NO_SERVER, leaf.reference, "it is not an enumeration; give it bType Enum", leaf.line)
    for node in model.nodes.values():
        for data_set in node.data_sets:
            references = (f"{member.target.reference}${member.fc}" for member in data_set.members)
            for reference in (data_set.reference, *references):
                if len(reference.encode()) > LONGEST_REFERENCE:
                    message = f"a data set's references have at most {LONGEST_REFERENCE} characters; shorten the names"
                    yield Misfit(Effect.NO_SERVER, reference, message, node.line)


def misfits(model: IedModel) -> Iterator[Misfit]:
    yield from obstacles(model)
    for device in model.devices:
        yield from _publication_misfits(device)
    for node in model.nodes.values():
        yield from _name_misfits(model, node)
        yield from _report_misfits(node)
    for data_object in model.objects.values():
        if message := _control_fault(model, data_object):
            # Vendors leave a ctlModel in types that take no commands at all.
            takes_commands = any(leaf.fc == "CO" for leaf in data_object.leaves())
            effect = Effect.UNUSABLE if takes_commands else Effect.RESTRICTED
            yield Misfit(effect, data_object.reference, message, _line(model, data_object))


def _line(model: IedModel, item: DataObject | Attribute) -> int | None:
    node = model.nodes.get(item.reference.partition(".")[0])
    return (item.line if isinstance(item, Attribute) else None) or (node.line if node else None)


def _name_fault(variable: str) -> str:
    """Why clients cannot ask for an MMS variable, given with dots between its parts."""
    if not all(_IDENTIFIER.fullmatch(part) for part in variable.split(".")):
        return "an MMS name has only letters, digits and underscores; rename it"
    if len(variable.partition("(")[0]) > _LONGEST_NAME:  # what lies within an array is not part of the name
        return f"clients cannot name it, since its MMS name is over {_LONGEST_NAME} characters; shorten its parts"
    return ""


def _name_misfits(model: IedModel, node: LogicalNode) -> Iterator[Misfit]:
    for leaf in node.leaves():
        if message := _name_fault(f"{node.name}.{leaf.fc}{leaf.reference.removeprefix(node.reference)}"):
            yield Misfit(Effect.RESTRICTED, leaf.reference, message, _line(model, leaf))
    # Each block with the longest field that a client writes.
    blocks = [(report.name, "BR.{}.PurgeBuf" if report.buffered else "RP.{}.OptFlds") for report in node.reports]
    blocks += [(block.name, "LG.{}.LogEna") for block in node.log_controls]
    for name, pattern in blocks:
        if message := _name_fault(f"{node.name}.{pattern.format(name)}"):
            yield Misfit(Effect.UNUSABLE, f"{node.reference}.{name}", message, node.line)


def _publication_misfits(device: LogicalDevice) -> Iterator[Misfit]:
    for block in device.goose:
        if message := _name_fault(f"LLN0.GO.{block.name}.GoEna"):
            yield Misfit(Effect.RESTRICTED, block.reference, message, block.line)


def _report_misfits(node: LogicalNode) -> Iterator[Misfit]:
    for report in node.reports:
        subject = f"{node.reference}.{report.name}"
        if len(report.report_id.encode()) > LONGEST_REFERENCE:
            message = f"its rptID is cut to {LONGEST_REFERENCE} characters; shorten it"
            yield Misfit(Effect.UNUSABLE, subject, message, report.line)
        if report.client_address:
            message = f"a ClientLN gives it to {report.client}, so it refuses every address but {report.client_address}"
            yield Misfit(Effect.RESTRICTED, subject, message, report.line)
        elif report.client:
            message = "its ClientLN has no IP address under Communication, so any client may use it"
            yield Misfit(Effect.RESTRICTED, subject, message, report.line)
    data_sets = [each.data_set for each in node.reports] + [each.data_set for each in node.log_controls]
    for data_set in dict.fromkeys(filter(None, data_sets)):
        yield from _overlap_misfits(data_set, node.line)


def _overlap_misfits(data_set: DataSet, line: int | None) -> Iterator[Misfit]:
    for leaf, _ in data_set.repeats():
        if leaf.triggers and leaf.name in _LIBRARY_UPDATED:
            message = f"only the first member of {data_set.reference} that holds it reports its change; list it once"
            yield Misfit(Effect.RESTRICTED, leaf.reference, message, line)


def _control_fault(model: IedModel, control: DataObject) -> str:
    """Why a control cannot be operated as its ctlModel says."""
    setting = model.attributes.get(f"{control.reference}.ctlModel")
    if setting is None or not setting.value:
        return ""
    if setting.value not in list(ControlModel):
        return f"its ctlModel {setting.value} is not a control model; give one from 0 to 4"
    control_model = ControlModel(setting.value)
    for name in filter(None, ("Oper", _SELECTORS.get(control_model))):
        part = model.attributes.get(f"{control.reference}.{name}")
        if part is None or part.fc != "CO":
            return f"it cannot be operated: {control_model.literal} needs {name} with fc CO; add it, or change ctlModel"
        if name != "SBO" and not _is_command(part):
            members = "ctlVal, operTm if timed, origin (orCat, orIdent), ctlNum, T, Test and Check"
            return f"it cannot be operated unless its {name} has {members}, in this order and of the standard's types"
        if len(part.reference.partition("/")[2]) + len("$CO") > _LONGEST_NAME:
            return f"it cannot be operated, since the MMS name of its {name} is over {_LONGEST_NAME} characters"
    return ""


def _is_command(structure: Attribute) -> bool:
    members = list(structure.children)
    if len(members) > len(_COMMAND) and (members[1].name, members[1].btype) == ("operTm", "Timestamp"):
        del members[1]
    if [member.name for member in members] != list(_COMMAND):
        return False
    origin = [part.btype for part in members[1].children]
    is_typed = all(_COMMAND[member.name] in ("", member.btype) for member in members)
    return is_typed and origin in (["Enum", "Octet64"], ["INT8", "Octet64"])
