"""Running one slow node against the tree."""

import dataclasses
import logging
from collections.abc import Callable
from contextlib import suppress
from operator import attrgetter
from typing import Any

from ied.models.control.topology.station import DiagramNode, Station
from ied.models.data.attributes import Attribute
from ied.models.data.bindings import Binding, GooseSource
from ied.models.data.commands import Action, Command, Refused
from ied.models.data.declaration import BLOCKED, FAILED, READY, Field, Output
from ied.models.data.enums import AddCause, Behaviour, Health
from ied.models.data.idle import IdleNode
from ied.models.data.inputs import Measurement, Signal
from ied.models.data.quality import DOUBTFUL, FAILURE, GOOD, INVALID, OFF_QUALITY, OSCILLATORY, QUESTIONABLE, TEST
from ied.relay.binding import Hosted
from ied.relay.instance import Instance
from ied.relay.points import Point, Points

logger = logging.getLogger(__name__)

_QUALITIES = {READY: GOOD, BLOCKED: INVALID, FAILED: INVALID | FAILURE}
_UNSHOWN = object()


class SlowInstance(Instance):
    def __init__(self, hosted: Hosted, points: Points, connect: Callable[[Binding], Any], station: Station) -> None:
        super().__init__(hosted, points)
        declaration = hosted.declaration
        self.node: Any = declaration.node()
        self.status = READY
        self.awake = True
        """False while a step would change nothing."""
        self._said: tuple[int, str] = READY, ""
        self._may_rest = isinstance(self.node, IdleNode)
        self._station = station if isinstance(self.node, DiagramNode) else None
        if self._station:
            self.node.station = station
            self.node.reference = self.reference
        self._is_flat = bool(declaration.outputs) and not any(output.many for output in declaration.outputs)
        self._inputs: list[Signal | Measurement] = []
        self._received_qualities: list[Attribute] = []
        self._chatter = GOOD
        """The quality of what the node cannot tell because an input chatters."""
        self._outputs: list[tuple[Callable[[Any], Any], int | None, bool, Point]] = []
        self._shown: list[Any] = []
        self._quality = -1
        self._test = 0
        for name in ("inputs", "outputs", "memory"):
            setattr(self.node, name, (declaration.group(name) or object)())
        for each in declaration.inputs:
            connected = {binding.index: connect(binding) for binding in hosted.inputs[each.spec.name]}
            self._inputs += connected.values()
            self._received_qualities += [
                connected[binding.index].leaves[-1]
                for binding in hosted.inputs[each.spec.name]
                if isinstance(binding.source, GooseSource)
            ]
            setattr(self.node.inputs, each.name, connected if each.many else next(iter(connected.values()), None))
        for output in declaration.outputs:
            value = [output.type(0)] * (output.length or 0) if output.many else self.initial(output)
            setattr(self.node.outputs, output.name, value)
        self.publish_only(lambda point: True)

    def publish_only(self, wanted: Callable[[Point], bool]) -> None:
        self._outputs = [
            (attrgetter(output.name), index if output.many else None, output.spec.steady, point)
            for output in self.hosted.declaration.outputs
            for index, point in enumerate(self.points[output.name])
            if point and wanted(point)
        ]
        self._shown = [_UNSHOWN] * len(self._outputs)
        self._published: dict[str, Any] = {}
        self.awake = True

    def spare_unread_work(self) -> None:
        """Let the node skip outputs that are not published now, for a run in which nobody will look at them."""
        self.node.is_read = bool(self._outputs)

    @property
    def watched(self) -> list[Attribute]:
        """The leaves whose change wakes the node."""
        signals = [each for each in self._inputs if isinstance(each, Signal)] if self._may_rest else []
        return [leaf for each in signals for leaf in each.leaves] + ([self._station.changes] if self._station else [])

    @property
    def memory(self) -> dict[str, Any]:
        if dataclasses.is_dataclass(type(self.node.memory)):
            return dataclasses.asdict(self.node.memory)
        return {}

    def recall(self, stored: dict[str, Any]) -> None:
        for name in self.memory.keys() & stored.keys():
            setattr(self.node.memory, name, stored[name])

    def configure(self, settings: Any) -> None:
        self.node.settings = settings
        self.awake = True

    def behave(self, behaviour: Behaviour) -> None:
        self.behaviour = self.node.behaviour = behaviour
        self._test = TEST if behaviour.in_test else 0
        self.status = READY
        self.awake = True
        self.has_news = True
        for each in self._inputs:
            each.doubts = DOUBTFUL if behaviour.in_test else DOUBTFUL | TEST

    def action(self, output: Field[Output], command: Command) -> Action:
        if self.status == FAILED:
            raise Refused(AddCause.HEALTH)
        if handler := getattr(self.node, f"operate_{output.name}", None):
            return handler(command)  # type: ignore[no-any-return]
        with suppress(ValueError):
            value = output.type(command.value or 0)
            return Action(lambda: setattr(self.node.outputs, output.name, value))
        raise Refused(AddCause.NOT_SUPPORTED, f"{command.value} is not a value of {output.spec.name}")

    @property
    def condition(self) -> tuple[Health, str]:
        if self.behaviour is Behaviour.OFF:
            return Health.OK, ""
        if self.status == FAILED:
            return Health.ALARM, "stopped by an internal error; change Mod to restart it"
        reason = self.node.reason
        if self.status == BLOCKED and not reason:
            reason = "blocked: its inputs are missing or doubtful"
        return Health.WARNING if reason else Health.OK, reason

    def step(self, dt_s: float, time_ns: int) -> bool:
        """Step and publish. Returns whether another slow node's input has changed."""
        node = self.node
        station = self._station
        is_off = self.behaviour is Behaviour.OFF
        changes = station.changes.value if station else 0
        if not is_off and self.status != FAILED:
            try:
                self.status = node.step(dt_s)
            except Exception:
                logger.exception("%s failed and is blocked", self.reference)
                self.status = FAILED
        is_stopped = is_off or self.status == FAILED
        if station and is_stopped:
            node.stop()
        if self._may_rest:
            self.awake = not (is_stopped or node.idle)
        if (said := (self.status, node.reason)) != self._said:
            self._said = said
            self.has_news = True
        if is_off:
            feeds = self._publish(OFF_QUALITY, OFF_QUALITY, time_ns)
        else:
            if self._received_qualities:
                self._note_chatter()
            quality = _QUALITIES[self.status] | (self._chatter if self.status == BLOCKED else GOOD)
            feeds = self._publish(quality | self._test, GOOD | self._test, time_ns)
        return feeds or (station is not None and station.changes.value != changes)

    def _note_chatter(self) -> None:
        oscillates = any(quality.value & OSCILLATORY for quality in self._received_qualities)
        if oscillates != bool(self._chatter):
            self._chatter = QUESTIONABLE | OSCILLATORY if oscillates else GOOD
            self._quality = -1  # so that every output is shown again

    def _publish(self, quality: int, steady_quality: int, time_ns: int) -> bool:
        outputs = self.node.outputs
        shown = self._shown
        feeds = False
        same = quality == self._quality
        self._quality = quality
        if self._is_flat:  # lists change in place, so a copy would not show it
            if same and outputs.__dict__ == self._published:
                return False
            self._published = outputs.__dict__.copy()
        for position, (get, index, steady, point) in enumerate(self._outputs):
            value = get(outputs) if index is None else get(outputs)[index]
            if not same or value != shown[position]:
                shown[position] = value
                if value is True and quality == OFF_QUALITY and not steady:
                    value = False  # no command or trip outlives its node
                shown_quality = steady_quality if steady else quality
                if value is None and quality != OFF_QUALITY:
                    shown_quality |= self._chatter
                feeds |= point.show(value, shown_quality, time_ns) and point.feeds
        return feeds
