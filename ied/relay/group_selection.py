"""Keeping active the setting group that a selector node has chosen."""

from collections.abc import Callable, Iterable

from ied.models.control.topology.setting_groups import GROUP_SELECTOR
from ied.models.data.tree import IedModel, LogicalDevice
from ied.models.errors import InputError
from ied.relay.slow import SlowInstance


class GroupSelection:
    """A selector governs its own logical device. One that is off, blocked or in test changes nothing."""

    def __init__(self, model: IedModel, instances: Iterable[SlowInstance]) -> None:
        devices = {device.name: device for device in model.devices}
        self._selectors = [
            (each, devices[each.reference.partition("/")[0]])
            for each in instances
            if each.hosted.declaration is GROUP_SELECTOR
        ]

    def follow(self, activate: Callable[[LogicalDevice, int], None]) -> str:
        """Activate each selector's group. Returns what went wrong, if anything."""
        trouble = ""
        for selector, device in self._selectors:
            group = _chosen(selector)
            if group and not (device.setting_control and device.setting_control.active == group):
                try:
                    activate(device, group)
                except (InputError, OSError) as error:
                    trouble = f"{selector.reference} cannot activate setting group {group}: {error}"
        return trouble

    def check(self, device: LogicalDevice, group: int) -> None:
        """Refuse a client's choice that would be undone at once."""
        for selector, own in self._selectors:
            if own.setting_control is device.setting_control and _chosen(selector) not in (0, group):
                raise InputError(f"{selector.reference} chooses the setting group; turn its Auto off first")


def _chosen(selector: SlowInstance) -> int:
    behaviour = selector.behaviour
    if behaviour.drives_plant and not behaviour.in_test:
        return int(selector.node.outputs.group)
    return 0
