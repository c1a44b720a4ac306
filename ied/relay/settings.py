"""Where each setting's value comes from, and which changes are allowed.

`--set` beats stored state, which beats the SCL file. The tree holds the result; nodes get copies of it.
"""

import difflib
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum
from typing import Any

from ied.models.catalogue import former_names
from ied.models.control.time_limits import oper_timeout_ms
from ied.models.data.analogue import as_floats, converted, stated_limits, twin
from ied.models.data.attributes import Attribute, DataObject, Value
from ied.models.data.classes import principal
from ied.models.data.declaration import Feed, Field, Setting
from ied.models.data.enums import ControlModel
from ied.models.data.settings import check_range
from ied.models.data.tree import LogicalDevice
from ied.models.data.values import control_value, read_value
from ied.models.errors import InputError
from ied.relay.binding import BoundNodes, Hosted
from ied.relay.persistence import GROUPS, SETTINGS, Persistence

logger = logging.getLogger(__name__)

_OPEN_TO_CLIENTS = {"CF": ("db", "dbRef", "zeroDb", "zeroDbRef", "dbAng", "sboTimeout"), "DC": ("d", "dU", "location")}
_SELECTS_WITH = {ControlModel.SELECT: "SBO", ControlModel.SELECT_ENHANCED: "SBOw"}
_NEVER_GUESSED = ("VRtg", "VARtg", "HzRtg", "VecGrpNum")
"""Of a differential's windings: with a default in their place, load would trip."""
Changes = Mapping[Attribute, Value]


class SettingBook:
    def __init__(self, bound_nodes: BoundNodes, persistence: Persistence) -> None:
        self._model = bound_nodes.model
        self._persistence = persistence
        self._running = bound_nodes.running
        self.listeners: list[Callable[[Hosted], None]] = []
        self._leaves: dict[Hosted, list[tuple[Field[Setting], Attribute | None]]] = {}
        self._declared: dict[Attribute, tuple[Hosted, Setting]] = {}
        self._in_file: dict[tuple[Attribute, int], Value] = {}
        self._lacking: dict[str, Hosted] = {}
        self._renamed = {
            f"{hosted.reference}.{former}": f"{hosted.reference}.{present}"
            for hosted in self._running
            for present, former in former_names(hosted.declaration).items()
        }
        self._complete_twins()
        ends = {
            bound_nodes.provider(each) for zone in bound_nodes.providers(Feed.ZONE) for each in zone.inputs["winding"]
        }
        for hosted in self._running:
            self._leaves[hosted] = [(each, self._leaf(hosted, each.spec)) for each in hosted.declaration.settings]
            for each, leaf in self._leaves[hosted]:
                if hosted in ends and each.spec.name in _NEVER_GUESSED and not (leaf and leaf.configured):
                    self._lacking[f"{hosted.reference}.{each.spec.name}"] = hosted
                if leaf:
                    self._declared[leaf] = hosted, each.spec
                    if not leaf.configured:
                        self._set_everywhere(leaf, read_value(leaf, each.spec.default))

    def _complete_twins(self) -> None:
        """Derive an analogue value's `i` from the `f` in the file, or its `f` from the `i` if that is all it has."""
        for leaf in self._model.attributes.values():
            if leaf.configured and (other := twin(self._model, leaf)) and not (other.configured and leaf.name == "i"):
                self._copy_to_twin(leaf)

    def _set_everywhere(self, leaf: Attribute, value: Value) -> None:
        leaf.value = value
        leaf.configured = True
        if leaf.groups:
            leaf.groups = dict.fromkeys(leaf.groups, value)
        self._copy_to_twin(leaf)

    def _copy_to_twin(self, leaf: Attribute) -> None:
        """Before the IED starts, make the other representation of an analogue value agree in every group."""
        if other := twin(self._model, leaf):
            other.value = converted(self._model, leaf, leaf.value, other)
            other.configured = True
            if leaf.groups:
                other.groups = {
                    group: converted(self._model, leaf, float(each), other) for group, each in leaf.groups.items()
                }

    def _as_floats(self, changes: Changes) -> dict[Attribute, Value]:
        """An analogue value with both `i` and `f` is judged and kept as its `f`."""
        try:
            return as_floats(self._model, changes)
        except ValueError as error:
            raise InputError(str(error)) from None

    def _leaf(self, hosted: Hosted, setting: Setting) -> Attribute | None:
        data_object = self._model.objects.get(self._as_in_file(f"{hosted.reference}.{setting.name}"))
        return principal(data_object) if data_object else None

    def _as_in_file(self, reference: str) -> str:
        """A reference to a renamed setting, under whichever of its names the SCL file has."""
        for former, present in self._renamed.items():
            old, new = (present, former) if former in self._model.objects else (former, present)
            reference = _rename(reference, old, new)
        return reference

    def key(self, leaf: Attribute, group: int) -> str:
        """Where a setting is stored: under its present name, whichever the SCL file has."""
        reference = leaf.reference
        for former, present in self._renamed.items():
            reference = _rename(reference, former, present)
        return f"{reference}#{group}" if group else reference

    def show_time_limits(self, hosted: Hosted) -> None:
        """Make each `operTimeout` of a node say how long that control waits with the settings in force."""
        for name in (each.spec.name for each in hosted.declaration.outputs if each.spec.control):
            if leaf := self._model.attributes.get(f"{hosted.reference}.{name}.operTimeout"):
                self._model.set(leaf, oper_timeout_ms(hosted.declaration, name, self.values(hosted)))

    def _spelt(self, reference: str) -> str:
        """The reference of a data object or attribute as the model spells it."""
        model = self._model
        reference = self._as_in_file(reference.strip())
        if reference not in model.objects and reference not in model.attributes:
            known = {name.casefold(): name for name in (*model.attributes, *model.objects)}
            if reference.casefold() not in known:
                near = difflib.get_close_matches(reference, list(model.objects)[:20_000], 1)
                raise InputError(f"{model.name} has no {reference}" + (f"; did you mean {near[0]}?" if near else ""))
            return known[reference.casefold()]
        return reference

    def find_control(self, reference: str) -> DataObject:
        """The controllable data object that a person means by it or by one of its attributes, in any letter case."""
        control = self._model.owner(self._spelt(reference))
        if control_value(control) is None:
            raise InputError(f"{control.reference} is not a control; change a setting with write")
        return control

    def find(self, reference: str) -> Attribute:
        """The leaf that a person means by a data object or attribute, in any letter case."""
        model = self._model
        reference = self._spelt(reference)
        leaf = principal(model.objects[reference]) if reference in model.objects else model.attributes[reference]
        if leaf is None or leaf.children:
            raise InputError(f"{reference} has no single value: name one of its attributes")
        return leaf

    def restore(self) -> None:
        """Apply the stored settings. One that the file no longer allows stays in the store, unused."""
        restored: dict[Attribute, list[tuple[int, Value]]] = defaultdict(list)
        recalled = self._stored()
        for key, stored in recalled.items():
            reference, mark, number = key.partition("#")
            leaf = self._model.attributes.get(self._as_in_file(reference))
            group = int(number or 0)
            try:
                if leaf and leaf.is_fixed:
                    raise InputError(f'the SCL file gives it valKind="{leaf.val_kind}"')
                if leaf is None or not self.is_writable(leaf) or (group and group not in (leaf.groups or ())):
                    raise InputError("the SCL file no longer has that setting")
                value = stored["value"]
                if not (isinstance(value, str) and isinstance(leaf.value, str)):  # a text stays as it was written
                    value = read_value(leaf, value)
                self.validate(leaf, value)
            except InputError as error:
                logger.warning("the stored value of %s is not used: %s", key, error.cause)
                continue
            was_in_file = stored["file"]
            if leaf.name == "i" and (other := twin(self._model, leaf)):
                if f"{other.reference}{mark}{number}" in recalled:
                    continue
                value, was_in_file = (converted(self._model, leaf, float(each), other) for each in (value, was_in_file))
                leaf = other
            if leaf.groups and not group:  # the file has gained groups
                group = self._active_group(leaf)
            in_file = self._file_value(leaf, group)
            if in_file != was_in_file:
                logger.warning("%s is now %s in the SCL file, but the stored %s stays in force", key, in_file, value)
            restored[leaf].append((group, in_file))
            self._assign(leaf, value, group)
        self._drop_inconsistent(restored)
        for name, active in self._persistence.recall(GROUPS).items():
            device = next((each for each in self._model.devices if each.name == name), None)
            if device and device.setting_control and 1 <= active <= device.setting_control.count:
                self._switch(device, active)
            else:
                logger.warning("the stored active group is not used: %s has no setting group %s", name, active)

    def _stored(self) -> dict[str, Any]:
        """The stored settings by their present names. A value under a former name is the older one."""
        stored = self._persistence.recall(SETTINGS)
        for former, present in self._renamed.items():
            for key in [each for each in stored if each.startswith(f"{former}.")]:
                stored.setdefault(_rename(key, former, present), stored.pop(key))
        return dict(sorted(stored.items()))  # so that a group's value follows one from before there were groups

    def _drop_inconsistent(self, restored: Mapping[Attribute, list[tuple[int, Value]]]) -> None:
        """Drop a node's stored values if they are invalid together: one may be valid only beside another."""
        for hosted in self._nodes_of(restored):
            try:
                for group in self._groups_of(hosted):
                    self._check_node(hosted, {}, group)
            except InputError as error:
                logger.warning("the stored settings are not used: %s", error.cause)
                for leaf in (leaf for _, leaf in self._leaves[hosted] if leaf):
                    for group, in_file in restored.get(leaf, ()):
                        self._assign(leaf, in_file, group)

    def _file_value(self, leaf: Attribute, group: int) -> Value:
        """A leaf's value in the SCL file. Call this before the leaf first changes."""
        return self._in_file.setdefault((leaf, group), leaf.groups[group] if leaf.groups else leaf.value)

    def _groups_of(self, hosted: Hosted) -> set[int]:
        return {group for _, leaf in self._leaves[hosted] if leaf for group in leaf.groups or [0]}

    def override(self, given: Mapping[str, object]) -> None:
        """Set anything for this run, in every group. Then judge the settings as they stand."""
        for reference, value in given.items():
            leaf = self.find(reference)
            if leaf.fc in ("CO", "EX") or leaf.name in ("q", "t", "operTimeout"):
                raise InputError(f"{leaf.reference} cannot be set")
            parsed = read_value(leaf, value)
            self.validate(leaf, parsed)
            if leaf.name == "ctlModel":
                self._check_control_model(leaf, parsed)
            ((leaf, parsed),) = self._as_floats({leaf: parsed}).items()
            for group in leaf.groups or [0]:
                self._file_value(leaf, group)
            self._set_everywhere(leaf, parsed)
            self._lacking.pop(self._model.owner(leaf.reference).reference, None)
        for name, hosted in self._lacking.items():
            raise InputError(f"{name} has no value, and the differential needs it: add its DOI", line=hosted.node.line)
        for leaf in self._declared:
            for value in leaf.groups.values() if leaf.groups else [leaf.value]:
                self.validate(leaf, value, leaf.line)
        for hosted in self._running:
            for group in self._groups_of(hosted):
                self._check_node(hosted, {}, group, hosted.node.line)

    def _check_control_model(self, leaf: Attribute, value: Value) -> None:
        owner = leaf.reference.rpartition(".")[0]
        needed = _SELECTS_WITH.get(ControlModel(int(value)), "Oper")
        if value and f"{owner}.{needed}" not in self._model.attributes:
            raise InputError(f"{owner} has no {needed}: choose that control model in the station file")

    def is_writable(self, leaf: Attribute) -> bool:
        other = twin(self._model, leaf)
        if leaf.is_fixed or (other and other.is_fixed):
            return False
        if other and leaf.name == "i":
            leaf = other
        if leaf in self._declared:
            return not self._declared[leaf][1].nameplate
        if leaf.fc in _OPEN_TO_CLIENTS:
            return leaf.name in _OPEN_TO_CLIENTS[leaf.fc]
        return leaf.fc in ("SP", "SG", "SV", "BL") and not isinstance(leaf.value, bytes) and leaf.btype != "ObjRef"

    def validate(self, leaf: Attribute, value: Value, line: int | None = None) -> None:
        ((leaf, value),) = self._as_floats({leaf: value}).items()
        try:
            if leaf in self._declared:
                check_range(self._declared[leaf][1], value, self._model.owner(leaf.reference).reference)
            elif not isinstance(value, str):
                read_value(leaf, value)
                if limits := self.stated_range(leaf):
                    check_range(Setting("", "", 0.0, *limits), value, self._model.owner(leaf.reference).reference)
        except InputError as error:
            raise InputError(error.cause, line=line) from None

    def stated_range(self, leaf: Attribute) -> tuple[float, float] | None:
        """The range that the file states for a setting, which holds for a node that we do not run."""
        if leaf.fc in ("SP", "SG") and (leaf.name == "setVal" or ".setMag." in leaf.reference):
            return stated_limits(self._model, leaf)
        return None

    def values(self, hosted: Hosted, changes: Changes | None = None, group: int = 0) -> Any:
        """A node's settings in its own units: those in force or a group's, with any changes."""
        settings = (hosted.declaration.group("settings") or object)()
        for each, leaf in self._leaves[hosted]:
            value = each.spec.default
            if leaf:
                value = (changes or {}).get(leaf, leaf.groups[group] if leaf.groups and group else leaf.value)
            if issubclass(each.type, IntEnum | bool | str):
                setattr(settings, each.name, each.type(value))
            else:
                setattr(settings, each.name, each.type(value * each.spec.scale))
        return settings

    def check(self, changes: Changes, group: int = 0) -> None:
        changes = self._as_floats(changes)
        for leaf, value in changes.items():
            if not self.is_writable(leaf):
                raise PermissionError(f"{leaf.reference} cannot be changed while the IED runs")
            if group and leaf.groups and group not in leaf.groups:
                raise InputError(f"{leaf.reference} has no setting group {group}")
            self.validate(leaf, value)
        common = {leaf: value for leaf, value in changes.items() if not leaf.groups}
        for hosted in self._nodes_of(changes):
            self._check_node(hosted, changes, group)
        for hosted in self._nodes_of(common):
            for other in self._groups_of(hosted) - {0, group}:
                self._check_node(hosted, common, other)

    def _check_node(self, hosted: Hosted, changes: Changes, group: int, line: int | None = None) -> None:
        if hosted.declaration.check and (fault := hosted.declaration.check(self.values(hosted, changes, group))):
            raise InputError(f"{hosted.reference}: {fault}", line=line)

    def write(self, changes: Changes, group: int = 0) -> None:
        """Check, keep and apply, all or nothing. A grouped setting changes in `group`, or else in the active one."""
        changes = self._as_floats(changes)
        self.check(changes, group)
        kept = {}
        for leaf, value in changes.items():
            number = (group or self._active_group(leaf)) if leaf.groups else 0
            key = self.key(leaf, number)
            in_file = self._file_value(leaf, number)
            if leaf.fc not in ("SV", "BL"):
                kept[key] = {"value": value, "file": in_file}
        self._persistence.keep(SETTINGS, kept)
        for leaf, value in changes.items():
            self._assign(leaf, value, group)
            logger.info("%s set to %s%s", leaf.reference, value, f" in group {group}" if group else "")
        self._tell(changes)

    def activate(self, device: LogicalDevice, group: int) -> None:
        if not device.setting_control or not 1 <= group <= device.setting_control.count:
            raise InputError(f"{device.name} has no setting group {group}")
        self._persistence.keep(GROUPS, {each.name: group for each in self._governed(device)})
        logger.info("%s: setting group %d is active", device.name, group)
        self._tell(self._switch(device, group))

    def _switch(self, device: LogicalDevice, group: int) -> list[Attribute]:
        assert device.setting_control
        device.setting_control.active = group
        leaves = (leaf for each in self._governed(device) for node in each.nodes for leaf in node.leaves())
        return [leaf for leaf in leaves if leaf.groups and self._model.set(leaf, leaf.groups[group])]

    def _governed(self, device: LogicalDevice) -> list[LogicalDevice]:
        return [each for each in self._model.devices if each.setting_control is device.setting_control]

    def _active_group(self, leaf: Attribute) -> int:
        name = leaf.reference.partition("/")[0]
        control = next(device.setting_control for device in self._model.devices if device.name == name)
        return control.active if control else 1

    def _assign(self, leaf: Attribute, value: Value, group: int) -> None:
        values = {leaf: value}
        if other := twin(self._model, leaf):
            values[other] = converted(self._model, leaf, float(value), other)
        for each, in_force in values.items():
            if each.groups:
                each.groups[group or self._active_group(each)] = in_force
            self._model.set(each, each.groups[self._active_group(each)] if each.groups else in_force)

    def _nodes_of(self, leaves: Iterable[Attribute]) -> set[Hosted]:
        return {self._declared[leaf][0] for leaf in leaves if leaf in self._declared}

    def _tell(self, leaves: Iterable[Attribute]) -> None:
        for hosted in self._nodes_of(leaves):
            for listener in self.listeners:
                listener(hosted)


def _rename(reference: str, old: str, new: str) -> str:
    """A reference to the data object `old` or to one of its attributes, in any letter case, with `new` in its place."""
    return new + reference[len(old) :] if f"{reference}.".casefold().startswith(f"{old}.".casefold()) else reference
