"""Writing settings, and reading and editing setting groups."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from ied.models.data.attributes import Attribute, Value
from ied.models.errors import InputError
from ied.services.mms.client.directory import Directory
from ied.services.mms.client.errors import EditRefused, MmsError, RequestRefused, ServerUnreachable

GROUPED = ("SG", "SE")
Changes = Mapping[Attribute, Value]
_EDIT_REMEDIES = {
    "temporarily-unavailable": "another client may be editing",
    "object-access-denied": "it may be read-only",
}


class SettingGroups(NamedTuple):
    """How many setting groups a device has, and which is in force. They count from 1."""

    total: int
    active: int


def device_of(leaf: Attribute) -> str:
    return leaf.reference.partition("/")[0]


def setting_groups(directory: Directory, device: str) -> SettingGroups | None:
    block = _block(directory, device)
    if block is None:
        return None
    values = directory.read(block, "SP")
    return SettingGroups(int(values[f"{block}.NumOfSG"]), int(values[f"{block}.ActSG"]))


def checked_group(directory: Directory, device: str, group: int | None) -> int:
    """The number of a group that the device has: `group`, or else the active one."""
    groups = setting_groups(directory, device)
    if groups is None:
        raise InputError(f"{device} has no setting groups")
    if group is not None and not 1 <= group <= groups.total:
        raise InputError(f"{device} has setting groups 1 to {groups.total}, not {group}")
    return groups.active if group is None else group


def command(directory: Directory, device: str, name: str, value: Value) -> None:
    """Write one attribute of the device's SGCB."""
    directory.set(directory.leaf(f"{_block(directory, device)}.{name}"), value)


def _block(directory: Directory, device: str) -> str | None:
    home = home_of(directory, device)
    return home and f"{home}/LLN0.SGCB"


def home_of(directory: Directory, device: str) -> str | None:
    """The device whose SGCB governs this one: itself, or the nearest above it by GrRef.

    Edition 1 has no GrRef, so grouped settings that lead to no SGCB follow the server's only one.
    """
    seen = set()
    above = device
    while above not in seen:
        seen.add(above)
        if _has_block(directory, above):
            return above
        if parent := directory.optional(f"{above}/LLN0.GrRef.setSrcRef"):
            above = _device_named(str(directory.value(parent)).partition("/")[0], above, directory.devices)
    if not any(f"${fc}$" in name for name in directory.variable_names(device) for fc in GROUPED):
        return None
    homes = [each for each in directory.devices if _has_block(directory, each)]
    return homes[0] if len(homes) == 1 else None


def _has_block(directory: Directory, device: str) -> bool:
    return directory.optional(f"{device}/LLN0.SGCB.ActSG") is not None


def _device_named(name: str, sibling: str, devices: list[str]) -> str:
    """The device that a reference names, or else `sibling`. In `@LD0`, the @ stands for the IED's own name."""
    if name in devices:
        return name
    inst = name.removeprefix("@")
    fitting = (each for each in devices if inst and each.endswith(inst) and sibling.startswith(each.removesuffix(inst)))
    return max(fitting, key=len, default=sibling)


@contextmanager
def editing(directory: Directory, device: str, group: int) -> Iterator[None]:
    """Hold a group in the edit buffer. What is not confirmed within the block is discarded."""
    try:
        command(directory, device, "EditSG", group)
    except RequestRefused as error:
        remedy = _EDIT_REMEDIES.get(error.reason, "")
        raise EditRefused(f"to open setting group {group} of {device}", error.reason, remedy) from None
    try:
        yield
    finally:
        with suppress(MmsError):  # some servers end the edit at CnfEdit, and all do when the client leaves
            command(directory, device, "EditSG", 0)


def write_settings(directory: Directory, changes: Changes, group: int | None) -> None:
    """Write all, or else none.

    Grouped settings go to their edit buffers first, where the server judges each without effect. Only then does
    anything take effect, and if a step of that is refused, the steps before it are taken back.
    """
    edits: dict[str, dict[Attribute, Value]] = {}
    for leaf, value in changes.items():
        if leaf.fc in GROUPED:
            edits.setdefault(home_of(directory, device_of(leaf)) or device_of(leaf), {})[leaf] = value
    groups = {device: checked_group(directory, device, group) for device in edits}
    singles = {leaf: value for leaf, value in changes.items() if leaf.fc not in GROUPED}
    old = {leaf: directory.value(leaf) for leaf in singles} if len(changes) > 1 else {}
    done: list[list[Attribute]] = []
    try:
        with ExitStack() as open_edits:
            for device, edit in edits.items():
                open_edits.enter_context(editing(directory, device, groups[device]))
                for leaf, value in edit.items():
                    old[leaf] = directory.value(leaf, "SE")
                    _write(directory, leaf, value)
            for leaf, value in singles.items():
                _write(directory, leaf, value)
                done.append([leaf])
            for device, edit in edits.items():
                _confirm(directory, device, groups[device])
                done.append(list(edit))
    except RequestRefused as refusal:
        _take_back(directory, done, old, group, refusal)
        raise
    except ServerUnreachable as error:
        raise ServerUnreachable(f"{error}; read the settings to see which were written") from None


def _take_back(
    directory: Directory, done: list[list[Attribute]], old: Changes, group: int | None, refusal: RequestRefused
) -> None:
    while done:
        try:
            write_settings(directory, {leaf: old[leaf] for leaf in done[-1]}, group)
        except MmsError:
            kept = ", ".join(leaf.reference for step in done for leaf in step)
            raise RequestRefused(refusal.request, refusal.reason, f"these keep their new values: {kept}") from None
        done.pop()


def _write(directory: Directory, leaf: Attribute, value: Value) -> None:
    try:
        directory.set(leaf, value, "SE" if leaf.fc in GROUPED else leaf.fc)
    except RequestRefused as error:
        remedy = _stated_range(directory, leaf) if error.reason == "object-value-invalid" else ""
        if error.reason == "object-access-denied":
            remedy = "the value may be fixed, or the server read-only"
        raise RequestRefused(f"{leaf.reference} = {value!r}", error.reason, remedy) from None


def _confirm(directory: Directory, device: str, group: int) -> None:
    try:
        command(directory, device, "CnfEdit", True)
    except RequestRefused as error:
        remedy = "the settings may contradict each other" if error.reason.startswith("object-") else ""
        raise RequestRefused(f"to confirm setting group {group} of {device}", error.reason, remedy) from None


def _stated_range(directory: Directory, leaf: Attribute) -> str:
    owner = directory.owner(leaf).reference
    below = f".{leaf.name}" if leaf.name in ("f", "i") else ""
    low, high = (directory.optional(f"{owner}.{limit}{below}") for limit in ("minVal", "maxVal"))
    if low and high and (leaf.name == "setVal" or ".setMag." in leaf.reference):
        lowest, highest = float(directory.value(low)), float(directory.value(high))
        if lowest < highest:
            return f"its range is {lowest:g} to {highest:g}"
    return ""
