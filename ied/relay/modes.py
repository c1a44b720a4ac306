"""Mod, Beh and Health of every node, and the values that nobody computes."""

import logging
from collections import defaultdict
from collections.abc import Mapping
from functools import reduce

from ied.models.data.attributes import Attribute, DataObject
from ied.models.data.enums import Behaviour, Health
from ied.models.data.quality import GOOD, INVALID, OFF_QUALITY, TEST
from ied.models.data.tree import IedModel, LogicalDevice
from ied.relay.instance import Instance
from ied.relay.points import Points
from ied.scl.reader.server import MAX_DEVICE_LEVELS

logger = logging.getLogger(__name__)

MODE = "Mod"
BEHAVIOUR = "Beh"
HEALTH = "Health"
_BEHAVIOURS = {each.value: each for each in Behaviour}


class Modes:
    def __init__(self, model: IedModel, points: Points, instances: Mapping[str, Instance]) -> None:
        self._model = model
        self._points = points
        self._instances = instances
        self.behaviours: dict[str, Behaviour] = {}
        self.reasons: dict[str, str] = {}
        """Why a node is blocked or alarmed, by its reference."""
        self.worst = Health.OK
        self._logged: dict[str, str] = {}
        self._healths: dict[str, Health] = {}
        self._before_off: dict[Attribute, int] = {}
        self._devices = {name: each for each in reversed(model.devices) for name in (each.name, f"@{each.inst}")}
        self._unresolved = {
            reference: f"its {binding.name} input counts as lost: the SCL file does not say how it is sent"
            for reference, instance in instances.items()
            for binding in instance.hosted.unresolved
        }

    def start(self, time_ns: int) -> None:
        """Set the first qualities: a value that the file gives is good, and any other invalid until it is supplied."""
        for data_object in self._model.objects.values():
            own = {child.name: child for child in data_object.children if isinstance(child, Attribute)}
            if (quality := own.get("q")) and not quality.configured:
                process = [leaf for leaf in data_object.leaves() if leaf.fc in ("ST", "MX")]
                given = any(leaf.configured for leaf in process) and not any(leaf.unreadable for leaf in process)
                quality.value = GOOD if given and self._is_held(data_object) else INVALID
            if (time := own.get("t")) and not time.value:
                time.value = time_ns
        for reference in self._model.nodes:
            if mode := self._points.get(f"{reference}.{MODE}"):
                mode.show(self._mode(reference), GOOD, time_ns)
            self._show(reference, HEALTH, Health.OK, time_ns)
        self.update(time_ns)

    def _is_held(self, data_object: DataObject) -> bool:
        instance = self._instances.get(data_object.reference.partition(".")[0])
        return not (
            instance and any(each.spec.name == data_object.name for each in instance.hosted.declaration.outputs)
        )

    def _mode(self, reference: str) -> Behaviour:
        point = self._points.get(f"{reference}.{MODE}")
        return _BEHAVIOURS.get(point.leaf.value, Behaviour.ON) if point else Behaviour.ON

    def update(self, time_ns: int) -> None:
        """Work out every Beh again, after a Mod has changed."""
        for device in self._model.devices:
            above = self._device_behaviour(device)
            for node in device.nodes:
                behaviour = above if node.ln_class == "LLN0" else self._mode(node.reference).under(above)
                before = self.behaviours.get(node.reference)
                if behaviour is before:
                    continue
                self.behaviours[node.reference] = behaviour
                self._show(node.reference, BEHAVIOUR, behaviour, time_ns)
                if instance := self._instances.get(node.reference):
                    instance.behave(Behaviour.ON if node.ln_class == "LPHD" else behaviour)
                elif before or behaviour is not Behaviour.ON:
                    self._mark(node.objects, behaviour)

    def _device_behaviour(self, device: LogicalDevice) -> Behaviour:
        """A device's mode, under those of the devices above it by GrRef."""
        chain = [device]
        while len(chain) < MAX_DEVICE_LEVELS:
            link = self._model.attributes.get(f"{chain[-1].name}/LLN0.GrRef.setSrcRef")
            parent = self._devices.get(str(link.value).partition("/")[0]) if link else None
            if parent is None or parent in chain:
                break
            chain.append(parent)
        modes = [self._mode(f"{each.name}/LLN0") for each in reversed(chain)]
        return reduce(lambda above, own: own.under(above), modes)

    def _mark(self, objects: list[DataObject], behaviour: Behaviour) -> None:
        """Mark the values of a node that we do not run with its behaviour."""
        for data_object in objects:
            if data_object.name in (MODE, BEHAVIOUR, HEALTH):
                continue
            for leaf in data_object.leaves():
                if leaf.name == "q":
                    held = self._before_off.pop(leaf, leaf.value & ~TEST)
                    if behaviour is Behaviour.OFF:
                        self._before_off[leaf] = held
                    self._model.set(leaf, marked(held, behaviour))

    def check_health(self, time_ns: int) -> None:
        changed = False
        for reference, instance in self._instances.items():
            health, self.reasons[reference] = instance.condition
            if reference in self._unresolved and instance.behaviour is not Behaviour.OFF:
                health = Health.ALARM
                self.reasons[reference] = self._unresolved[reference]
            if health is not self._healths.get(reference):
                self._healths[reference] = health
                changed = True
                self._show(reference, HEALTH, health, time_ns)
        if changed:
            self.worst = max(self._healths.values())
            for device in self._model.devices:
                healths = (self._healths.get(node.reference, Health.OK) for node in device.nodes)
                self._show(f"{device.name}/LLN0", HEALTH, max(healths, default=Health.OK), time_ns)

    def log_changes(self) -> None:
        """Log one line for each new reason, however many nodes it concerns."""
        if self.reasons == self._logged:
            return
        nodes = defaultdict(list)
        for reference, reason in self.reasons.items():
            if reason != self._logged.get(reference, ""):
                nodes[reason].append(reference)
        self._logged = dict(self.reasons)
        for reason, references in nodes.items():
            logger.log(
                logging.WARNING if reason else logging.INFO, "%s: %s", ", ".join(references), reason or "in order"
            )

    def _show(self, reference: str, name: str, value: int, time_ns: int) -> None:
        if point := self._points.get(f"{reference}.{name}"):
            point.show(value, GOOD, time_ns)


def marked(quality: int, behaviour: Behaviour) -> int:
    """A quality as a node with this behaviour shows it."""
    if behaviour is Behaviour.OFF:
        return OFF_QUALITY
    return quality | TEST if behaviour.in_test else quality
