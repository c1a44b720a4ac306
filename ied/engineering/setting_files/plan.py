"""What a settings file would change in an IED. Every line is checked here, before anything is written."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ied.engineering.setting_files.file import Scalar, SettingsFile
from ied.engineering.setting_files.leaves import (
    Finder,
    is_same,
    is_setting,
    name_of,
    settings_in,
    wanted_values,
    written,
)
from ied.models.data.attributes import Attribute, Value
from ied.models.data.tree import IedModel
from ied.models.errors import InputError
from ied.models.files.toml_source import suggestion

Outcome = Literal["would set", "done", "refused", "not done", "unknown", "not kept"]
_LIMITED = {"setVal": "", "setMag.f": ".f", "setMag.i": ".i"}
"""The values that minVal and maxVal bound, each with the part of those that applies."""
_MOST_CHOICES = 8
"""A longer list of an IED's settings would bury the message."""


@dataclass(eq=False)
class Change:
    """One value to change: a setting in one group, a mode, or a device's active group."""

    reference: str
    leaf: Attribute | None
    """None for the active group, whose reference is the device's name."""
    group: int | None
    value: Value
    old: Scalar
    new: Scalar
    outcome: Outcome = "not done"
    cause: str = ""


def find_settings(file: SettingsFile, model: IedModel) -> dict[str, Attribute]:
    """The leaf of each of the file's references."""
    finder = Finder(model)
    references: dict[Attribute, str] = {}
    for reference in file.settings:
        try:
            leaf = _setting(model, finder, reference)
        except InputError as error:
            raise file.error(reference, error.cause) from None
        if references.setdefault(leaf, reference) != reference:
            raise file.error(reference, f"{name_of(model, leaf)} is set twice; remove one")
    return {reference: leaf for leaf, reference in references.items()}


def plan_changes(file: SettingsFile, model: IedModel, settings: Mapping[str, Attribute]) -> list[Change]:
    """`settings` hold the IED's present values. A change that breaks the IED's own limits comes back as refused."""
    changes = []
    for reference, leaf in settings.items():
        try:
            wanted = wanted_values(leaf, file.settings[reference])
        except InputError as error:
            raise file.error(reference, error.cause) from None
        for group, value in wanted.items():
            old, new = written(leaf, leaf.groups[group] if leaf.groups else leaf.value), written(leaf, value)
            if not is_same(old, new):
                change = Change(name_of(model, leaf), leaf, group or None, value, old, new)
                if cause := _beyond_limits(model, leaf, new):
                    change.outcome, change.cause = "refused", cause
                changes.append(change)
    return changes + _activations(file, model)


def _setting(model: IedModel, finder: Finder, reference: str) -> Attribute:
    leaf = finder.find(reference)
    if leaf is None:
        remedy = suggestion(reference, names := list(settings_in(model)))
        if len(names) > _MOST_CHOICES and not remedy.startswith("did you mean"):
            remedy = "`ied mms settings` lists those that it has"
        raise InputError(f"the IED has no setting {reference}; {remedy if names else 'it has none'}")
    if not is_setting(model, leaf):
        raise InputError(f"{reference} is not a setting that a client can change; remove it")
    return leaf


def limits_of(model: IedModel, leaf: Attribute) -> list[Attribute]:
    """A setting's minVal and maxVal, if it has both."""
    owner = model.owner(leaf.reference).reference
    below = _LIMITED.get(leaf.reference.removeprefix(f"{owner}."))
    low, high = (model.attributes.get(f"{owner}.{name}{below}") for name in ("minVal", "maxVal"))
    return [low, high] if below is not None and low and high and not low.children and not high.children else []


def _beyond_limits(model: IedModel, leaf: Attribute, new: Scalar) -> str:
    limits = [written(each, each.value) for each in limits_of(model, leaf)]
    numbers = [each for each in (*limits, new) if isinstance(each, int | float)]
    if len(numbers) < 3:
        return ""
    low, high, number = numbers
    is_stated = low < high  # many IEDs leave both at zero
    return f"the IED takes {low} to {high}" if is_stated and not low <= number <= high else ""


def _activations(file: SettingsFile, model: IedModel) -> list[Change]:
    devices = {device.name.casefold(): device for device in model.devices}
    changes = []
    for name, group in file.active_groups.items():
        device = devices.get(name.strip().casefold())
        if device is None or device.setting_control is None:
            raise file.error(name, f"the IED has no logical device {name} with setting groups; correct or remove it")
        control = device.setting_control
        if group > control.count:
            raise file.error(name, f"{device.name} has no setting group {group}; give 1 to {control.count}")
        if group != control.active:
            changes.append(Change(device.name, None, None, group, control.active, group))
    return changes
