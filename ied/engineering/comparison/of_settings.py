"""The inventories of a settings file and of what it is compared with, under the same names."""

import re
from collections.abc import Callable, Mapping
from functools import partial

from ied.engineering.comparison.inventory import Inventory
from ied.engineering.setting_files.file import Given, Scalar, SettingsFile
from ied.engineering.setting_files.leaves import (
    Finder,
    as_float32,
    leaves_of,
    name_of,
    settings_in,
    wanted_values,
    written,
    written_groups,
)
from ied.models.data.attributes import Attribute
from ied.models.data.tree import IedModel
from ied.models.errors import InputError
from ied.scl.reader.document import Document

_PRINCIPAL = re.compile(r"\.(setMag\.f|setVal|setCharact|setSrcRef|setTm|stVal)$", re.IGNORECASE)
"""The endings that a reference may have or lack. Without a model, nothing else tells that it is the same setting."""


def beside_settings(first: SettingsFile, second: SettingsFile) -> tuple[Inventory, Inventory]:
    """Two settings files. Neither has types, so a number is taken as a FLOAT32 if it has a decimal point."""
    spellings: dict[str, str] = {}

    def spelt(reference: str) -> str:
        """As it was first spelt, part by part, so that a node is the same node in any letter case."""
        name = ""
        for part in re.split("(?=[/.])", _PRINCIPAL.sub("", reference.strip())):
            name = spellings.setdefault((name + part).casefold(), name + part)
        return name

    def inventory(file: SettingsFile) -> Inventory:
        settings: dict[str, Given] = {}
        for reference, given in file.settings.items():
            _add_once(settings, spelt(reference), _each(_untyped, given), file, reference)
        return _inventory(settings, {spelt(device): group for device, group in file.active_groups.items()})

    return inventory(first), inventory(second)


def beside_scl(file: SettingsFile, document: Document, ied_names: list[str]) -> tuple[Inventory, Inventory]:
    """A settings file, and the settings of the IEDs in an SCL file that it is about."""
    named = {reference.partition("/")[0].strip().casefold() for reference in (*file.settings, *file.active_groups)}
    models = [document.model(name) for name in ied_names if name in document.served]
    models = [model for model in models if any(device.name.casefold() in named for device in model.devices)]
    devices = {device.name.casefold(): device for model in models for device in model.devices}
    finders = {model: Finder(model) for model in models}
    homes = {device.name.casefold(): model for model in models for device in model.devices}
    for problem in document.problems:
        if problem.severity == "error" and any(problem.ied == model.name for model in models):
            raise InputError(problem.message, document.path, problem.line)
    for model in models:
        for each in model.attributes.values():
            if each.unreadable and each.fc in ("SP", "SG"):
                raise InputError(f"{each.reference}: {each.unreadable}; correct the setting", document.path, each.line)
        _fill_defaults(model, document)

    in_scl = {name: leaf for model in models if file.is_complete for name, leaf in settings_in(model).items()}
    settings: dict[str, Given] = {}
    for reference, given in file.settings.items():
        name = reference
        home = homes.get(reference.partition("/")[0].strip().casefold())
        if home and (leaf := finders[home].find(reference)):
            name = name_of(home, leaf)
            in_scl[name] = leaf
            given = _each(partial(_typed, leaf), given)
        _add_once(settings, name, given, file, reference)

    groups = {
        devices[device.casefold()].name if device.casefold() in devices else device: group
        for device, group in file.active_groups.items()
    }
    scl_groups = {each.name: each.setting_control.active for each in devices.values() if each.setting_control}
    scl_settings = {name: written_groups(leaf) for name, leaf in in_scl.items()}
    ours = _inventory(settings, groups)
    theirs = _inventory(scl_settings, {device: scl_groups[device] for device in groups if device in scl_groups})
    for key, item in ours.items.items():  # the SCL file has these, though it may have none of the settings named
        is_device = key.kind == "logical device" and key.reference.casefold() in devices
        if is_device or (key.kind == "node" and any(key.reference in model.nodes for model in models)):
            theirs.items.setdefault(key, item)
    return ours, theirs


def _fill_defaults(model: IedModel, document: Document) -> None:
    """Give the settings that the SCL file leaves open the values with which our functions would run."""
    if any(leaf.fc in ("SP", "SG") and not leaf.configured for leaf in leaves_of(model)):
        from ied.relay.binding import BoundNodes  # only now, since it loads Numba
        from ied.relay.persistence import Persistence
        from ied.relay.settings import SettingBook

        SettingBook(BoundNodes(model, document.diagram()), Persistence())


def _each(convert: Callable[[Scalar], Scalar], given: Given) -> Given:
    if isinstance(given, dict):
        return {group: convert(each) for group, each in given.items()}
    return [convert(each) for each in given] if isinstance(given, list) else convert(given)


def _typed(leaf: Attribute, given: Scalar) -> Scalar:
    """A value in the leaf's own spelling. One that the leaf could not take stays as it is, and so differs."""
    try:
        return written(leaf, next(iter(wanted_values(leaf, given).values())))
    except InputError:
        return str(given).lower() if isinstance(given, bool) else given  # or true would pass for 1


def _untyped(given: Scalar) -> Scalar:
    return as_float32(given) if isinstance(given, float) else given


def _add_once(settings: dict[str, Given], name: str, value: Given, file: SettingsFile, reference: str) -> None:
    if name in settings:
        raise file.error(reference, f"{name} is set twice; remove one")
    settings[name] = value


def _inventory(settings: Mapping[str, Given], active_groups: Mapping[str, int]) -> Inventory:
    inventory = Inventory()
    for device, group in active_groups.items():
        inventory.add("active group", device, group)
    for name, value in settings.items():
        home = inventory.add("logical device", name.partition("/")[0])
        inventory.add("setting", name, value, inventory.add("node", name.partition(".")[0], parent=home))
    return inventory
