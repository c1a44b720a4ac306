"""Entering fast nodes in the loop's table."""

from collections.abc import Callable
from itertools import chain
from typing import Any

import numpy as np

from ied.models.control.contacts import TRIP_CONTACT
from ied.models.control.time_limits import FAST_NODE_S
from ied.models.data.attributes import Attribute
from ied.models.data.bindings import Binding, GooseSource, StreamSource
from ied.models.data.commands import Action, Command, Refused
from ied.models.data.declaration import BLOCK_INPUT, BLOCKED, FAILED, READY, Feed, Field, Output
from ied.models.data.enums import AddCause, Behaviour, Health
from ied.models.data.fallbacks import Assuming, Unresolved
from ied.models.data.quality import DOUBTFUL, FAILURE, GOOD, INVALID, TEST
from ied.models.data.trips import TRIP_OBJECTS
from ied.models.errors import InputError
from ied.models.kernel import compiled, dtype_of
from ied.models.protection.trip import TRIP
from ied.models.signal.signals import MAX_WINDINGS, MAX_ZONES, Sources
from ied.realtime import core
from ied.realtime.core import (
    BLOCKED_BY_INPUT,
    BOOLEAN,
    COPIED_SIZE,
    INPUTS_PER_WINDING,
    INTEGER,
    MAX_OUTPUT_COPIES,
    MAX_ROWS,
    MEASURAND,
    OFF,
)
from ied.realtime.engine import Engine, address
from ied.relay.binding import BoundNodes, Hosted
from ied.relay.instance import Instance
from ied.relay.modes import MODE, marked
from ied.relay.points import Point, Points
from ied.relay.streams import Streams
from ied.relay.subscriptions import Received, Subscriptions
from ied.services.goose import Part

_STALLED = -1
"""A status that the loop itself can never report."""
_CONDITIONS = {
    _STALLED: (Health.ALARM, "stopped with the real-time thread"),
    READY: (Health.OK, ""),
    OFF: (Health.OK, ""),
    BLOCKED: (Health.WARNING, "blocked: its inputs are missing or doubtful"),
    BLOCKED_BY_INPUT: (Health.WARNING, "blocked by its block input"),
    FAILED: (Health.ALARM, "stopped by an internal error; change Mod to restart it"),
}
_COMPILING = Health.WARNING, "blocked until its kernel is compiled"


class FastNode(Instance):
    """The Python side of one row of the loop. Once the loop runs, its record is changed only by patches."""

    def __init__(self, hosted: Hosted, points: Points, engine: Engine, row: int) -> None:
        super().__init__(hosted, points)
        self._engine = engine
        self.row = row
        self.records: Any = engine.add_node(hosted.declaration.node)
        self.status = BLOCKED
        self.has_run = False
        self.remark = ""
        """Follows the reason for a block or an alarm."""
        self._blocked = points.get(f"{hosted.reference}.Blk")
        self._assumptions: list[tuple[int, Received, int]] = []
        self.ask_for_step: Callable[[FastNode], None] | None = None
        """Set while its step is not compiled. Its row then stays off, whatever its behaviour."""
        self._mode = points.get(f"{hosted.reference}.{MODE}")

    @property
    def status_slot(self) -> int:
        return int(self._engine.core.rows[self.row].status_slot)

    @property
    def starts_off(self) -> bool:
        return bool(self._mode and self._mode.leaf.value == Behaviour.OFF and not self.hosted.declaration.provides)

    def compile(self) -> int:
        """Compile the node's step, and return its address. Any thread may ask."""
        assert self.hosted.declaration.step
        return int(compiled(self.hosted.declaration.step).address)

    def take_step(self, step: int) -> None:
        """Install a compiled step. It is patched before the behaviour, so the loop never calls a row that has none."""
        self.ask_for_step = None
        self._engine.patch(self._engine.address("rows", self.row, "step"), np.int64(step).tobytes())
        self.behave(self.behaviour)

    def assume(self, position: int, received: Received, stand_in: int) -> None:
        """Have a block input read the slot `stand_in` while what is received is doubtful."""
        self._assumptions.append((position, received, stand_in))
        self._engine.watchers[received.slot].append(lambda *_: self._choose_blocks())

    def _choose_blocks(self) -> None:
        doubts = DOUBTFUL if self.behaviour.in_test else DOUBTFUL | TEST
        for position, received, stand_in in self._assumptions:
            slot = stand_in if received.quality.value & doubts else received.slot
            target = self._engine.address("rows", self.row, "blocks", "index", position)
            self._engine.patch(target, np.int64(slot).tobytes())

    def configure(self, settings: Any) -> None:
        if declared := self.hosted.declaration.group("settings"):
            packed = np.zeros(1, dtype_of(declared))
            for name, value in vars(settings).items():
                packed[name] = value
            self._engine.patch(address(self.records, "settings"), packed.tobytes())

    def behave(self, behaviour: Behaviour) -> None:
        self.behaviour = Behaviour.ON if self.hosted.declaration.provides else behaviour
        self.has_news = True
        if self.ask_for_step:
            if self.behaviour is not Behaviour.OFF:
                self.ask_for_step(self)
            return
        self._engine.patch(self._engine.address("rows", self.row, "behaviour"), np.int64(self.behaviour).tobytes())
        self._engine.patch(self._engine.address("rows", self.row, "failed"), b"\0")
        self._choose_blocks()

    def action(self, output: Field[Output], command: Command) -> Action:
        if self.status == _STALLED:
            raise Refused(AddCause.HEALTH)
        content = np.array(command.value or 0, dtype_of(output.type)).tobytes()
        point = self.points[output.name][0]
        return Action(
            lambda: self._engine.patch(address(self.records, "outputs", output.name), content),
            lambda: point is None or point.leaf.value == command.value,
            timeout_s=FAST_NODE_S,
        )

    @property
    def condition(self) -> tuple[Health, str]:
        if self.ask_for_step and self.behaviour is not Behaviour.OFF:
            return _COMPILING
        health, reason = _CONDITIONS[self.status]
        return health, reason and reason + self.remark

    def distrust(self, time_ns: int) -> None:
        """Show what a failed node does, but with no output valid, since none is kept up to date."""
        if self.status == OFF:
            return
        self.take_status(_STALLED, GOOD, time_ns)
        quality = marked(INVALID | FAILURE, self.behaviour)
        for output in self.hosted.declaration.outputs:
            for point in filter(None, self.points[output.name]):
                point.show(False if output.type is bool and not output.spec.steady else None, quality, time_ns)

    def take_status(self, value: float, _quality: int, time_ns: int) -> None:
        self.status = int(value)
        self.has_news = True
        self.has_run |= self.status == READY
        if self._blocked:
            self._blocked.show(self.status not in (READY, OFF), GOOD, time_ns)


class FastTable:
    """An IED's fast nodes, with their inputs and outputs bound to entries of the loop's table."""

    def __init__(
        self,
        bound_nodes: BoundNodes,
        points: Points,
        engine: Engine,
        streams: Streams,
        subscriptions: Subscriptions,
    ) -> None:
        self._bound_nodes = bound_nodes
        self._engine = engine
        self._streams = streams
        self._subscriptions = subscriptions
        self._copy_count = 0
        self.own: dict[Attribute, tuple[int, Part]] = {}
        """The leaves that the loop computes itself."""
        self.measurands: dict[Point, int] = {}
        hosted = [each for each in bound_nodes.running if each.declaration.fast]
        for what, count, limit in (
            ("windings", len(bound_nodes.windings), MAX_WINDINGS),
            ("zones", len(bound_nodes.providers(Feed.ZONE)), MAX_ZONES),
            ("fast nodes", len(hosted), MAX_ROWS),
        ):
            if count > limit:
                raise InputError(f"{bound_nodes.model.name} has {count} {what}; the limit is {limit}")
        self.nodes = [FastNode(each, points, engine, row) for row, each in enumerate(hosted)]
        engine.core.row_count = len(hosted)
        engine.core.signals.winding_count = len(bound_nodes.windings)
        engine.core.batching.allowed = not self._trips_by_goose()
        for node in self.nodes:
            self._add_row(node)
        for node in self.nodes:
            self._bind(node)

    def slot_of(self, reference: str) -> int | None:
        """The entry of the loop's table that holds a leaf's value, if a fast node computes it."""
        leaf = self._bound_nodes.model.attributes.get(reference)
        return self.own[leaf][0] if leaf in self.own else None

    def compile(self, later: Callable[[FastNode], None] = lambda node: node.take_step(node.compile())) -> None:
        """Compile the nodes that are not off. `later` gets any other when it is switched on, and owes it its step."""
        for node in self.nodes:
            row = self._engine.core.rows[node.row]
            if node.starts_off:
                node.ask_for_step = later
                row.behaviour = Behaviour.OFF
            else:
                row.step = node.compile()

    def _add_row(self, node: FastNode) -> None:
        engine = self._engine
        declaration = node.hosted.declaration
        row = engine.core.rows[node.row]
        row.node = address(node.records)
        row.every_sample = declaration.every_sample
        row.is_logic = declaration in (TRIP, TRIP_CONTACT)
        row.every_message = row.is_logic and self._trips_by_goose()
        row.outputs = row.node
        row.copied_status = -1
        if (outputs := declaration.group("outputs")) and (size := dtype_of(outputs).itemsize) <= COPIED_SIZE:
            row.outputs = address(node.records, "outputs")
            row.outputs_size = size
        row.state = row.node
        if state := declaration.group("state"):
            row.state = address(node.records, "state")
            row.state_size = dtype_of(state).itemsize
        if declaration.provides:
            node.records[0].index = self._bound_nodes.providers(declaration.provides).index(node.hosted)
        row.status_slot = engine.slots()
        engine.core.signals.table[row.status_slot].value = BLOCKED
        engine.watchers[row.status_slot].append(node.take_status)
        row.first_copy = self._copy_count
        for output in declaration.outputs:
            self._add_output(node, output)
        row.end_copy = self._copy_count

    def _trips_by_goose(self) -> bool:
        inputs = (each.inputs for each in self._bound_nodes.running if each.declaration in (TRIP, TRIP_CONTACT))
        return any(isinstance(each.source, GooseSource) for named in inputs for each in chain(*named.values()))

    def _add_output(self, node: FastNode, output: Field[Output]) -> None:
        engine = self._engine
        points = node.points[output.name]
        if self._copy_count + len(points) > MAX_OUTPUT_COPIES:
            raise InputError(f"{self._bound_nodes.model.name}'s fast nodes have more than {MAX_OUTPUT_COPIES} outputs")
        if output.spec.retained:
            node.records["outputs"][output.name] = node.initial(output)
        kind = {bool: BOOLEAN, float: MEASURAND}.get(output.type, INTEGER)
        head = engine.slots(len(points))
        if output.spec.name in TRIP_OBJECTS:
            engine.core.ranks[head : head + len(points)] = core.TRIP
        if output.spec.name == "Str":
            engine.core.ranks[head] = core.START
            batching = engine.core.batching
            batching.start_slots[batching.start_count] = head
            batching.start_count += 1
        if node.hosted.declaration is TRIP and output.spec.name == "Tr" and not engine.core.busy_polling.trip_slot:
            engine.core.busy_polling.trip_slot = head
        for index, point in enumerate(points):
            output_copy = engine.core.output_copies[self._copy_count]
            slot = head + index
            self._copy_count += 1
            output_copy.address = address(node.records, 0, "outputs", output.name, *([index] if output.many else []))
            output_copy.kind = kind
            output_copy.slot = slot
            output_copy.head = head
            output_copy.steady = output.spec.steady
            engine.core.signals.table[slot].quality = INVALID
            if point and kind == MEASURAND:
                self.measurands[point] = slot
                engine.gauges.append((slot, point.show))
            elif point:
                engine.watchers[slot].append(point.show)
                self.own[point.leaf] = slot, Part.VALUE
                for leaf, part in (point.quality, Part.QUALITY), (point.time, Part.TIME):
                    if leaf:
                        self.own[leaf] = head, part

    def _bind(self, node: FastNode) -> None:
        hosted = node.hosted
        blocks = hosted.inputs.get(BLOCK_INPUT.name, [])
        self._fill(self._engine.core.rows[node.row].blocks, blocks, Feed.SIGNAL)
        for position, binding in enumerate(blocks):
            if isinstance(binding, Assuming) and isinstance(binding.source, GooseSource):
                node.assume(position, self._subscriptions.values[binding.source.value], self._stand_in(binding))
        for position, each in enumerate(hosted.declaration.inputs):
            sources = node.records[0].inputs[each.name]
            bindings = hosted.inputs[each.spec.name]
            if each.spec.feed is Feed.SAMPLES and not self._streams.subscribed:  # fed from a record
                sources.count = 1
                sources.factor[0] = 1.0
                sources.index[0] = node.records[0].index * INPUTS_PER_WINDING + position
            else:
                self._fill(sources, bindings, each.spec.feed)

    def _fill(self, sources: Sources, bindings: list[Binding], feed: Feed) -> None:
        if len(bindings) > (most := len(sources.factor)):
            raise InputError(f"bind at most {most} sources to one input", line=bindings[-1].line)
        sources.count = len(bindings)
        for position, binding in enumerate(bindings):
            sources.index[position] = self._index(binding, feed)
            sources.factor[position] = binding.factor

    def _stand_in(self, binding: Binding) -> int:
        """A slot that never changes: the assumed Boolean as the source would send it, or else an invalid value."""
        slot = self._engine.slots()
        entry = self._engine.core.signals.table[slot]
        if isinstance(binding, Assuming):
            entry.value = float(bool(binding.assumed) == (binding.factor > 0))
        else:
            entry.quality = INVALID
        return slot

    def _index(self, binding: Binding, feed: Feed) -> int:
        source = binding.source
        if isinstance(source, StreamSource):
            return self._streams.channels[source.stream, source.channel]
        if isinstance(source, GooseSource):
            return self._subscriptions.values[source.value].slot
        if isinstance(source, Unresolved):
            return self._stand_in(binding)
        if feed is not Feed.SIGNAL and (provider := self._bound_nodes.provider(binding)):
            return self._bound_nodes.providers(feed).index(provider)
        leaf = self._bound_nodes.leaf(source)
        model = self._bound_nodes.model
        assert leaf
        if leaf in self.own:
            return self.own[leaf][0]
        slot = self._engine.slots()
        self._engine.mirror(leaf, slot, Part.VALUE)
        if quality := model.attributes.get(f"{model.owner(leaf.reference).reference}.q"):
            self._engine.mirror(quality, slot, Part.QUALITY)
        return slot
