"""One IED, with no thread, socket or clock of its own. The server runs one live, and a `Driver` offline."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from ied.models.control.topology.station import Station
from ied.models.data.analogue import converted
from ied.models.data.attributes import Attribute, DataObject, Trigger
from ied.models.data.bindings import Binding, GooseSource, LocalSource
from ied.models.data.blocks import GooseControl
from ied.models.data.commands import Command, Refused
from ied.models.data.declaration import BLOCKED, Declaration, Feed
from ied.models.data.diagram import Diagram
from ied.models.data.fallbacks import Unresolved
from ied.models.data.inputs import Measurement, Phasors, Signal
from ied.models.data.quality import GOOD, INVALID, OLD_DATA, QUESTIONABLE
from ied.models.data.tree import IedModel, LogicalDevice
from ied.models.data.values import read_value
from ied.models.monitoring.supervision import PHYSICAL
from ied.models.signal.signals import prepare
from ied.realtime.core import IN_USE, SNAPSHOTS_PER_S
from ied.realtime.engine import Counters, Engine, Snapshot
from ied.relay.binding import BoundNodes, Hosted
from ied.relay.checkpoints import RelayCheckpoint, SavedObjects
from ied.relay.controls import Controls, Ended
from ied.relay.events import Event, is_worth_keeping, status_events
from ied.relay.fast import FastTable
from ied.relay.group_selection import GroupSelection
from ied.relay.instance import Instance
from ied.relay.modes import MODE, Modes, marked
from ied.relay.persistence import Persistence
from ied.relay.points import Point, Points
from ied.relay.publications import Publications
from ied.relay.readings import measurement, take_readings
from ied.relay.retained_outputs import RetainedOutputs
from ied.relay.schedule import Schedule
from ied.relay.settings import Changes, SettingBook
from ied.relay.slow import SlowInstance
from ied.relay.streams import Streams
from ied.relay.subscriptions import Subscriptions
from ied.relay.supervision import Supervision

logger = logging.getLogger(__name__)

_MOST_PASSES = 12
_TICK_S = 1 / SNAPSHOTS_PER_S
_MOST_AHEAD_S = 0.5
"""The slow nodes run no further ahead of their steps, so that a jump of the clock cannot use up a delay."""
_OVERFLOW_ALARM_S = 10.0
_OVERFLOW = "the event loop was held up: samples or lesser events from the real-time thread were lost"
_LOCAL_MAC = bytes.fromhex("020000000001")


class Relay:
    """An IED's nodes, data tree and two loops. Compile its `table`, `start` it, and then feed `fast` and `slow`."""

    def __init__(
        self,
        model: IedModel,
        nominal_hz: float | None = None,
        overrides: Mapping[str, object] | None = None,
        persistence: Persistence | None = None,
        direct: bool = False,
        diagram: Diagram | None = None,
        guests: Mapping[str, Declaration] | None = None,
        rate_hz: int | None = None,
    ) -> None:
        self.model = model
        self.persistence = persistence or Persistence()
        self.time_ns = self.tick = 0
        """Of the latest sample; whoever drives the relay moves `time_ns` on before anything else happens."""
        self.counters = Counters()
        self.alarms: dict[str, str] = {}
        """What is wrong outside any node, by subject."""
        self.snapshot_listeners: list[Callable[[Snapshot], None]] = []
        self.time_quality_listeners: list[Callable[[bool], None]] = []
        self.is_behind: Callable[[], bool] = lambda: False
        """Whether the data tree has yet to catch up with the real-time thread, after a hold-up of the event loop."""
        self.frame_listeners: list[Callable[[bytes], None]] = []
        self.group_listeners: list[Callable[[LogicalDevice], None]] = []
        """Told when the relay itself has changed a setting group."""
        self.slow_changed: Callable[[], object] = lambda: None
        """Set by the driver, and called when the slow loop may have something to publish."""
        self.bound_nodes = BoundNodes(model, diagram, guests)
        self.points = Points(model)
        self.settings = SettingBook(self.bound_nodes, self.persistence)
        self.settings.restore()
        self._retained = RetainedOutputs(self.bound_nodes, self.points, self.persistence)
        self.settings.override(overrides or {})

        windings = [self.settings.values(hosted) for hosted in self.bound_nodes.windings]
        self.nominal_hz: float = windings[0].nominal_hz if windings else nominal_hz or 50.0
        self.phasors = [Phasors() for _ in windings]
        self.fast = Engine(self)
        self.slow = Engine(self)
        self.subscriptions = Subscriptions(self.bound_nodes, self.fast, self.slow)
        self.streams = Streams(self.bound_nodes, self.fast, self.nominal_hz, direct, rate_hz)
        self.table = FastTable(self.bound_nodes, self.points, self.fast, self.streams, self.subscriptions)
        core = self.fast.core
        prepare(core.signals, self.streams.rate_hz, self.nominal_hz)
        self.refresh = int(core.signals.refresh)
        core.snapshot_ticks = self.streams.rate_hz // SNAPSHOTS_PER_S
        core.ticks = self.has_fast_loop = bool(self.table.nodes or self.streams.subscribed)

        station = Station(self.bound_nodes.diagram)
        self.slow_nodes = [
            SlowInstance(hosted, self.points, self.connect, station)
            for hosted in self.bound_nodes.running
            if not hosted.declaration.fast
        ]
        self._schedule = Schedule(self.slow_nodes)
        self._group_selection = GroupSelection(model, self.slow_nodes)
        self.instances: dict[str, Instance] = {each.reference: each for each in (*self.table.nodes, *self.slow_nodes)}
        self.supervision = Supervision(model, self.slow_nodes, self.streams, self.subscriptions)
        self.modes = Modes(model, self.points, self.instances)
        self.controls = Controls(model, self.points, self.modes, self.instances, lambda: self.time_ns)
        self._physical = [each.node for each in self.slow_nodes if each.hosted.declaration is PHYSICAL]
        self._publications = Publications(self.fast, self.slow)
        self.synchronised = False
        """Whether time stamps are traceable to UTC. Without a stream they never are."""
        self._simulation = False
        self._overflows = 0
        self._overflow_s = 0.0
        self._snapshot_tick = 0
        self._stepped_ns = 0
        self._ahead_s = 0.0
        """The time that the slow nodes have been given since their last step."""
        self._follows_snapshots = True
        self._defers_settling = False
        self._is_unsettled = False

    def connect(self, binding: Binding) -> Signal | Measurement:
        """An input as a slow node reads it."""
        source = binding.source
        if isinstance(source, GooseSource | Unresolved):
            signal = self.subscriptions.signal(binding)
            signal.source = source.value.reference if isinstance(source, GooseSource) else source.reference
            return signal
        assert isinstance(source, LocalSource)
        if (provider := self.bound_nodes.provider(binding)) and provider.declaration.provides is Feed.WINDING:
            phasors = self.phasors[self.bound_nodes.windings.index(provider)]
            return measurement(provider, phasors, self.bound_nodes, self.settings, self.points)
        leaf = self.bound_nodes.leaf(source)
        point = leaf and self.points.get(leaf.reference)
        assert point
        point.feeds = True
        return Signal(point.leaf, point.quality, binding.factor)

    def publish_only_what_is_read(self, slow_nodes_only: bool = False) -> None:
        """Leave out the measurands that nothing reads: they are most of the work, and offline nobody browses."""
        sent = {
            leaf
            for device in self.model.devices
            for block in device.goose
            if block.data_set
            for leaf in block.data_set.leaves()
        }

        def is_read(point: Point) -> bool:
            return (
                point.leaf.fc != "MX"
                or point.feeds
                or self.fast.mirrors(point.leaf)
                or not sent.isdisjoint(point.leaves)
            )

        for each in self.slow_nodes:
            each.publish_only(is_read)
        if slow_nodes_only:
            return
        unread = {slot for point, slot in self.table.measurands.items() if not is_read(point)}
        self.fast.gauges = [(slot, gauge) for slot, gauge in self.fast.gauges if slot not in unread]

    def leave_steps_to_driver(self) -> None:
        """Take neither time nor phasors from the fast loop, and let that stand still while it has no samples."""
        self._follows_snapshots = False
        self.fast.core.ticks = False

    def checkpoint(self) -> RelayCheckpoint:
        """Save both loops, the data tree, the settings, the slow nodes and the lists of listeners."""
        if self.persistence.lasts or self.controls.is_busy:
            raise RuntimeError("a relay with a store, or with a control under way, has no checkpoint")
        return RelayCheckpoint(self.fast.checkpoint(), self.slow.checkpoint(), SavedObjects(self))

    def restore(self, checkpoint: RelayCheckpoint) -> None:
        """Return to a checkpoint of this relay. No listener hears of the changes."""
        self.fast.restore(checkpoint.fast)
        self.slow.restore(checkpoint.slow)
        checkpoint.objects.restore()

    def override(self, settings: Mapping[str, object]) -> None:
        """Change settings and modes of a running relay as `--set` does before the start: nothing is stored."""
        self.settings.override(settings)
        for instance in self.instances.values():
            self._configure(instance.hosted)
        self.modes.update(self.time_ns)
        self.settle()

    def forget_measurements(self) -> None:
        for phasors in self.phasors:
            phasors.current_quality = phasors.neutral_current_quality = INVALID
            phasors.voltage_quality = phasors.neutral_voltage_quality = INVALID

    def distrust_fast_loop(self) -> None:
        """Make all that the fast loop has reported invalid, until its next snapshot."""
        self.forget_measurements()
        self._set_time_quality(False)
        self.subscriptions.distrust(self.fast)
        for status in self.streams.status.values():
            status[IN_USE] = 0.0
        for node in self.table.nodes:
            node.distrust(self.time_ns)
        self.fast.resynchronise()
        self.model.commit()
        self.step(0.0)

    def start(self, time_ns: int, mac_of: Callable[[GooseControl], bytes] = lambda _: _LOCAL_MAC) -> None:
        self.time_ns = self._stepped_ns = self.fast.core.signals.time_ns = time_ns
        for instance in self.instances.values():
            self._configure(instance.hosted)
        self.modes.start(time_ns)
        for node in self.table.nodes:
            node.take_status(BLOCKED, GOOD, time_ns)
        self.fast.core.signals.table["time_ns"][: self.fast.core.entry_count] = time_ns  # type: ignore[call-overload]
        self._retained.restore(self.slow_nodes)
        for each in self.slow_nodes:
            each.node.start()
        self._step_nodes(0.0)
        self.model.commit()
        self.fast.follow(self.model.attributes.values())
        self._publications.start(self.model, self.table, mac_of)
        self.model.listeners.append(self._follow_tree)
        self.settings.listeners.append(self._configure)
        self._retained.note_start()
        self.settle()

    def _configure(self, hosted: Hosted) -> None:
        instance = self.instances[hosted.reference]
        instance.configure(self.settings.values(hosted))
        self.settings.show_time_limits(hosted)
        if isinstance(instance, SlowInstance):
            self.supervision.configure(instance, self.fast)

    def _follow_tree(self, changed: list[Attribute]) -> None:
        for engine in (self.fast, self.slow):
            engine.follow(changed)
        self.persistence.log(filter(is_worth_keeping, status_events(self.model, changed, self.time_ns)))
        self._retained.follow(changed, self.modes.behaviours)

    def settle(self, most_ahead_s: float = _MOST_AHEAD_S) -> None:
        """Step the slow nodes up to `time_ns`, or a timer that starts now would count from their last step."""
        dt_s = max(min((self.time_ns - self._stepped_ns) / 1e9, most_ahead_s) - self._ahead_s, 0.0)
        self._ahead_s += dt_s
        self._settle(dt_s)

    def _settle(self, dt_s: float) -> None:
        """Step the slow nodes until they agree, and pass on everything that has changed."""
        self._step_nodes(dt_s)
        self.alarms["group"] = self._group_selection.follow(self._adapt)
        simulation = any(node.outputs.simulation for node in self._physical)
        if simulation != self._simulation:
            self._simulation = simulation
            for engine in (self.fast, self.slow):
                engine.patch(engine.address("accept_simulated"), bytes([simulation]))
        self._pass_on()
        self.controls.advance(dt_s)
        self._retained.flush()

    def _step_nodes(self, dt_s: float) -> None:
        self.supervision.update()
        self.alarms["state"] = self.persistence.trouble
        for node in self._physical:
            node.outputs.overflow = self._overflow_s > 0
            node.reason = "; ".join(filter(None, self.alarms.values()))
        for _ in range(_MOST_PASSES):
            again = self._schedule.run(dt_s, self.time_ns)
            self._check_health()
            for node in self._physical:
                again |= node.outputs.health != self.modes.worst
                node.outputs.health = self.modes.worst
            if not again:
                return
            dt_s = 0.0
            self._pass_on()  # so that a pulse shorter than a step shows both its edges

    def _check_health(self) -> None:
        if news := [each for each in self.instances.values() if each.has_news]:
            for each in news:
                each.has_news = False
            self.modes.check_health(self.time_ns)

    def _pass_on(self) -> None:
        self.model.commit()
        self.fast.deliver()
        if self.slow.deliver():
            self.slow_changed()

    def step(self, dt_s: float) -> None:
        """Let time pass for the slow nodes: `dt_s` since the last step, less what they have had of it."""
        self.supervision.show_counts(self.counters, self.slow.counters)
        self.supervision.follow_counts(dt_s)
        self._overflow_s -= dt_s
        self.alarms["overflow"] = _OVERFLOW if self._overflow_s > 0 else ""
        had_s = min(self._ahead_s, dt_s)
        self._stepped_ns = self.time_ns
        self._ahead_s = self._ahead_s - had_s
        self._settle(dt_s - had_s)
        self.modes.log_changes()
        self._retained.advance(dt_s)

    def save(self) -> None:
        self._retained.save()

    @contextmanager
    def at_one_instant(self, time_ns: int) -> Iterator[None]:
        """Let the slow nodes answer all the frames that are taken within the block at once, at its end."""
        self.time_ns = time_ns
        self._defers_settling = True
        self._is_unsettled = False
        try:
            yield
        finally:
            self._defers_settling = False
        if self._is_unsettled:
            self.settle()

    def events_ended(self, tick: int, time_ns: int) -> None:
        if self._defers_settling:
            self._is_unsettled = True
            return
        self.tick = tick or self.tick
        self.time_ns = time_ns
        self.model.commit()
        # The slow loop has no tick, and live it goes by the host's clock, from which that of the samples may differ.
        self.settle(_TICK_S if self.has_fast_loop and not tick else _MOST_AHEAD_S)

    def frame_sent(self, frame: bytes) -> None:
        for listener in self.frame_listeners:
            listener(frame)

    def snapshot_taken(self, snapshot: Snapshot) -> None:
        if not self._follows_snapshots:
            return
        dt_s = (snapshot.tick - self._snapshot_tick) / self.streams.rate_hz
        self.tick = self._snapshot_tick = snapshot.tick
        if dt_s > _MOST_AHEAD_S:  # snapshots were lost, and one reading must not stand for all that time
            self.forget_measurements()
            self.step(dt_s - _TICK_S)
            dt_s = _TICK_S
        self.time_ns = snapshot.time_ns
        self.counters = snapshot.counters
        if snapshot.overflows != self._overflows:
            self._overflows = snapshot.overflows
            self._overflow_s = _OVERFLOW_ALARM_S
        self._set_time_quality(snapshot.synchronised)
        take_readings(self.phasors, snapshot.readings)
        if self.is_behind():  # currents of the past still heat the thermal model, but no tap may follow such a voltage
            for phasors in self.phasors:
                phasors.voltage_quality |= QUESTIONABLE | OLD_DATA
        for listener in self.snapshot_listeners:
            listener(snapshot)
        self.step(dt_s)

    def _set_time_quality(self, synchronised: bool) -> None:
        if synchronised != self.synchronised:
            self.synchronised = synchronised
            for engine in (self.fast, self.slow):
                engine.set_time_quality(synchronised, self.time_ns)
            for listener in self.time_quality_listeners:
                listener(synchronised)

    def write(self, changes: Changes, group: int = 0) -> None:
        """Change settings, dead bands or substitutions. Raises InputError or PermissionError."""
        self.settings.write(changes, group)
        suffix = f"#{group}" if group else ""
        self.persistence.log(
            Event(self.time_ns, leaf.reference + suffix, value, GOOD) for leaf, value in changes.items()
        )
        for leaf in changes:
            shapes = leaf.fc in ("SV", "BL") or leaf.name in ("db", "dbRef")
            if shapes and (point := self.points.get(self.model.owner(leaf.reference).reference)):
                point.refresh(self.time_ns)
        self.settle()

    def activate(self, device: LogicalDevice, group: int) -> None:
        self._group_selection.check(device, group)
        self._activate(device, group)
        self.settle()

    def _activate(self, device: LogicalDevice, group: int) -> None:
        self.settings.activate(device, group)
        self.persistence.log([Event(self.time_ns, f"{device.name}/LLN0.SGCB.ActSG", group, GOOD)])

    def _adapt(self, device: LogicalDevice, group: int) -> None:
        self._activate(device, group)
        for listener in self.group_listeners:
            listener(device)

    def drive(self, leaf: Attribute, value: object, quality: int = GOOD) -> None:
        """Give a value to a status or measurand that no node computes."""
        reference = leaf.reference.partition(".")[0]
        instance = self.instances.get(reference)
        point = self.points.showing(leaf)
        computed = instance and any(point in points for name, points in instance.points.items() if name != "local")
        if computed or self.model.owner(leaf.reference).name in (MODE, "Beh"):
            raise PermissionError(f"{leaf.reference} is computed by the IED")
        parsed = read_value(leaf, value)
        if isinstance(instance, SlowInstance) and point in instance.points.get("local", ()):
            instance.node.outputs.local = parsed
            instance.awake = True
        elif point and leaf.name not in ("q", "t"):
            number = parsed if point.leaf is leaf else converted(self.model, leaf, float(parsed), point.leaf)
            point.show(number, marked(quality, self.modes.behaviours[reference]), self.time_ns)
            if point.time and Trigger.DATA_UPDATE in leaf.triggers and leaf.value == parsed:
                self.model.set(point.time, self.time_ns)
        else:
            self.model.set(leaf, parsed)
        self.settle()

    def operate(self, control: DataObject, command: Command, ended: Ended) -> None:
        """Start a control, which later calls `ended`. Raises `Refused`."""
        self.settle()  # the time until now is no part of the control's
        action = self.controls.action(control, command)
        point = self.points.get(control.reference)
        retained = point.leaf if point and point.leaf in self._retained.leaves else None

        def keep_and_end(refusal: Refused | None) -> None:
            if retained:  # changed or not: the value in force may have come from --set
                self._retained.note(retained, retained.value)
            ended(refusal)

        self.controls.start(action, keep_and_end)
        self._schedule.wake_all()
        if retained and retained in self.table.own and command.value is not None:
            self._retained.note(retained, command.value)  # the client is answered before the thread follows
        logger.info("%s operated with %s by %s", control.reference, command.value, command.originator.literal)
        self.settle()
        if retained:
            self.persistence.sync()

    def enable_goose(self, block: GooseControl, enabled: bool) -> None:
        self._publications.enable(block, enabled)
        self.alarms["goose"] = self._publications.trouble
        self.settle()

    def goose_enabled(self, block: GooseControl) -> bool:
        return self._publications.is_enabled(block)
