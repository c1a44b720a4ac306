"""The settings of a running IED, read over MMS."""

import logging
from collections.abc import Iterable
from copy import deepcopy
from itertools import groupby

from ied.engineering.setting_files.file import SettingsFile
from ied.engineering.setting_files.leaves import GROUPED, settings_in, written_groups
from ied.models.data.attributes import Attribute, DataObject
from ied.models.data.blocks import SettingControl
from ied.models.data.tree import IedModel, LogicalDevice, LogicalNode
from ied.services.mms.client.errors import RequestRefused
from ied.services.mms.client.readings import printable
from ied.testset.mms_client import MmsClient

logger = logging.getLogger(__name__)


def export_settings(client: MmsClient) -> SettingsFile:
    running = RunningSettings(client)
    listed = settings_in(running.model)
    running.read(listed.values())
    for leaf, refusal in running.unreadable.items():
        logger.warning("warning: %s", printable(f"{leaf.reference} is left out, because {refusal}"))
    known = {name: leaf for name, leaf in listed.items() if leaf not in running.unreadable}
    return SettingsFile(
        {name: written_groups(leaf) for name, leaf in known.items()},
        running.active_groups(),
        is_complete=not running.unreadable,
        notes={name: running.units[leaf] for name, leaf in known.items()},
    )


class RunningSettings:
    """A server's data tree, whose leaves have values once they have been read."""

    def __init__(self, client: MmsClient) -> None:
        self._client = client
        self.model = IedModel("the IED", "", [self._device(name) for name in client.browse()])
        self.units: dict[Attribute, str] = {}
        self.unreadable: dict[Attribute, RequestRefused] = {}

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
            ungrouped = (leaf for leaf in by_device[device.name] if leaf.groups is None)
            for _, of_object in groupby(ungrouped, key=lambda leaf: (leaf.reference.split(".")[:2], leaf.fc)):
                self._read_object(list(of_object))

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
            objects = [deepcopy(each) for each in described if isinstance(each, DataObject) and each.name != "SGCB"]
            nodes.append(LogicalNode(node.partition("/")[2], node, "", "", "", objects))
        return LogicalDevice("", name, nodes)

    def _read_object(self, leaves: list[Attribute]) -> None:
        try:
            self._read_values(leaves, None)
        except RequestRefused as refusal:
            self.unreadable |= dict.fromkeys(leaves, refusal)

    def _read_groups(self, leaves: list[Attribute], control: SettingControl) -> None:
        """The active group needs no selection for editing, unless the server shows a setting only there."""
        shows_active = all(leaf.fc == "SG" for leaf in leaves)
        columns = {}
        for group in range(1, control.count + 1):
            self._read_values(leaves, None if group == control.active and shows_active else group)
            columns[group] = [leaf.value for leaf in leaves]
        for row, leaf in enumerate(leaves):
            leaf.groups = {group: values[row] for group, values in columns.items()}
            leaf.value = leaf.groups.get(control.active, leaf.value)

    def _read_values(self, leaves: list[Attribute], group: int | None) -> None:
        readings = self._client.read_all(*(leaf.reference for leaf in leaves), group=group)
        for leaf, reading in zip(leaves, readings, strict=True):
            described = self._client.describe(leaf.reference)  # by now it has the names of its enumeration
            leaf.enum = described.enum if isinstance(described, Attribute) else None
            leaf.value = reading.value
            self.units[leaf] = reading.unit
