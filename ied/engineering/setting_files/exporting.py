"""The settings of a running IED, read over MMS."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

from ied.engineering.setting_files.file import SettingsFile
from ied.engineering.setting_files.leaves import GROUPED, settings_in, written, written_groups
from ied.models.data.attributes import Attribute, DataObject
from ied.models.data.blocks import SettingControl
from ied.models.data.tree import IedModel, LogicalDevice, LogicalNode
from ied.services.mms.client.errors import EditRefused, MmsError, RequestRefused
from ied.services.mms.client.readings import printable
from ied.testset.mms_client import MmsClient

logger = logging.getLogger(__name__)

Refusals = dict[Attribute, dict[int, RequestRefused]]
"""By leaf and setting group; an ungrouped setting's is under 0."""


def export_settings(client: MmsClient) -> SettingsFile:
    """Every setting that the IED shows. What it refuses to show is left out, with a warning."""
    running = RunningSettings(client)
    listed = settings_in(running.model)
    running.read(listed.values())
    for omission in _omissions(running.unreadable):
        logger.warning("warning: %s", printable(omission))
    file = SettingsFile(active_groups=running.active_groups(), is_complete=not running.unreadable)
    for name, leaf in listed.items():
        hidden = running.unreadable.get(leaf)
        if not hidden:
            file.settings[name] = written_groups(leaf)
        elif shown := {group: value for group, value in (leaf.groups or {}).items() if group not in hidden}:
            file.settings[name] = {group: written(leaf, value) for group, value in shown.items()}
    file.notes = {name: running.units[listed[name]] for name in file.settings}
    return file


def _omissions(unreadable: Refusals) -> Iterator[str]:
    """A line for each setting that was refused, and one for each device that would not open its groups."""
    closed: dict[str, dict[int, RequestRefused]] = {}
    for leaf, refusals in unreadable.items():
        for group, refusal in refusals.items():
            if isinstance(refusal, EditRefused):
                closed.setdefault(leaf.reference.partition("/")[0], {})[group] = refusal
            else:
                yield f"{leaf.reference} is left out{f' of group {group}' if group else ''}, because {refusal}"
    for device, refusals in closed.items():
        numbers = ", ".join(map(str, refusals))
        subject = f"groups {numbers} of {device} are" if len(refusals) > 1 else f"group {numbers} of {device} is"
        yield f"setting {subject} left out, because {next(iter(refusals.values()))}"


class RunningSettings:
    """A server's data tree, whose leaves have values once they have been read, except in `unreadable` groups."""

    def __init__(self, client: MmsClient) -> None:
        self._client = client
        self.model = IedModel("the IED", "", [self._device(name) for name in client.browse()])
        self.units: dict[Attribute, str] = {}
        self.unreadable: Refusals = {}

    def read(self, leaves: Iterable[Attribute]) -> None:
        """Read these leaves in every setting group, and which groups are active."""
        by_device: dict[str, list[Attribute]] = {device.name: [] for device in self.model.devices}
        for leaf in leaves:
            by_device[leaf.reference.partition("/")[0]].append(leaf)
        for device in self.model.devices:
            groups = self._client.setting_groups(device.name)
            device.setting_control = control = SettingControl(groups.total, groups.active) if groups else None
            grouped = [leaf for leaf in by_device[device.name] if control and leaf.fc in GROUPED]
            if control and grouped:
                self._read_groups(grouped, control)
                if self._client.setting_groups(device.name) != groups:
                    raise MmsError(f"{device.name} changed its active setting group while it was read; try again")
            self._read_values([leaf for leaf in by_device[device.name] if leaf.groups is None], 0, None)

    def active_groups(self) -> dict[str, int]:
        """By device, for those that have an SGCB of their own. The others follow one of these."""
        return {
            device.name: device.setting_control.active
            for device in self.model.devices
            if device.setting_control and f"{device.name}/LLN0.SGCB" in self._client.browse(f"{device.name}/LLN0")
        }

    def _device(self, name: str) -> LogicalDevice:
        nodes = []
        for node in self._client.browse(name):
            described = (self._client.describe(each) for each in self._client.browse(node))
            objects = [_copy(each) for each in described if isinstance(each, DataObject) and each.name != "SGCB"]
            nodes.append(LogicalNode(node.partition("/")[2], node, "", "", "", objects))
        return LogicalDevice("", name, nodes)

    def _read_groups(self, leaves: list[Attribute], control: SettingControl) -> None:
        """The active group needs no selection for editing, unless the server shows a setting only there."""
        columns = {}
        for group in range(1, control.count + 1):
            in_force = {leaf: None for leaf in leaves if group == control.active and leaf.fc == "SG"}
            self._read_values(list(in_force), group, None)
            self._read_values([leaf for leaf in leaves if leaf not in in_force], group, group)
            columns[group] = [leaf.value for leaf in leaves]
        for row, leaf in enumerate(leaves):
            leaf.groups = {group: values[row] for group, values in columns.items()}
            leaf.value = leaf.groups.get(control.active, leaf.value)

    def _read_values(self, leaves: list[Attribute], group: int, selected: int | None) -> None:
        """Read all at once. If the server refuses that, find the data objects that it refuses."""
        try:
            readings = self._client.read_all(*(leaf.reference for leaf in leaves), group=selected)
        except RequestRefused as refusal:
            if isinstance(refusal, EditRefused) and refusal.is_busy:
                raise
            parts = [list(part) for _, part in groupby(leaves, lambda leaf: (leaf.reference.split(".")[:2], leaf.fc))]
            if isinstance(refusal, EditRefused) or len(parts) == 1:
                for leaf in leaves:
                    self.unreadable.setdefault(leaf, {})[group] = refusal
            else:
                for part in parts:
                    self._read_values(part, group, selected)
            return
        for leaf, reading in zip(leaves, readings, strict=True):
            described = self._client.describe(leaf.reference)  # by now it has the names of its enumeration
            leaf.enum = described.enum if isinstance(described, Attribute) else None
            leaf.value = reading.value
            self.units[leaf] = reading.unit


def _copy(item: Any) -> Any:
    """A data object or attribute of our own, to hold values. `deepcopy` would take a third of an export's time."""
    return replace(item, children=[_copy(child) for child in item.children])
