"""A live IED: a relay with its links, its real-time thread, its MMS server and its state."""

from __future__ import annotations

import asyncio
import logging
import tempfile
import time
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator, Mapping, Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Self

from ied.methods import Named
from ied.methods.building import Chosen
from ied.models.data.attributes import Attribute, Trigger
from ied.models.data.commands import Command
from ied.models.data.quality import GOOD
from ied.models.data.tree import IedModel
from ied.models.data.values import Wanted, condition, read_command, read_value
from ied.models.errors import InputError
from ied.models.monitoring.recorder import RECORDER
from ied.realtime.engine import Snapshot
from ied.realtime.progress import in_background
from ied.realtime.thread import RealTimeThread
from ied.relay.controls import Handler
from ied.relay.events import Event, EventQueue, status_events
from ied.relay.loading import choose_ied, in_file
from ied.relay.relay import Relay
from ied.scl.source import Source, read_source
from ied.server.backend import Backend
from ied.server.housekeeping import Housekeeping
from ied.server.log_writer import logging_without_waiting
from ied.server.metrics import Metrics
from ied.server.operations import Operations
from ied.server.panel.live import Live
from ied.server.panel.panel import Panel
from ied.server.preparation import Configuration, Prepared
from ied.server.recorder import DisturbanceRecorder
from ied.server.reloading import Inheritance, edited, prepare, quiet_moment, rehearse, succeed
from ied.server.served_scl import offer_scl
from ied.server.telemetry import forward_events, supervise
from ied.server.trip_log import TripLog
from ied.server.watchdog import STALLED, Watchdog
from ied.server.wire import DEFAULT_INTERFACE, Wire
from ied.services.mms.preflight import check_tls, reserved
from ied.services.mms.server import MmsOptions, MmsServer
from ied.services.mqtt.options import Broker, MqttOptions
from ied.services.mqtt.publisher import Publisher
from ied.services.store import Store
from ied.services.web.figures import Figure, Histogram

logger = logging.getLogger(__name__)

_STEP_S = 0.1
_UNREAD_EVENTS = 10_000


class Ied:
    """`async with Ied.from_scl("station.scd", "T1") as ied:` runs one IED on the current event loop."""

    def __init__(
        self,
        source: Source,
        name: str | None,
        interface: str | Sequence[str],
        mms: MmsOptions | None,
        state: Path | None,
        settings: Mapping[str, object],
        mqtt: MqttOptions | None = None,
        http: tuple[str, int] | None = None,
        method: Named | None = None,
        shadows: Sequence[Named] = (),
        http_token: str | None = None,
        http_hosts: Sequence[str] = (),
    ) -> None:
        self._broker = Broker(mqtt) if mqtt else None
        self._source = source
        document, content = read_source(source)
        self.name = choose_ied(document, name)
        self._configuration = Configuration(
            document, content, self.name, interface, settings, Chosen.named(method, shadows)
        )
        self._configuration.interfaces()
        self._mms_options = mms
        self._state = state
        self._lasting = AsyncExitStack()
        """What outlasts a reload: the ports and the state."""
        self._stack = AsyncExitStack()
        """What ends with the relay."""
        self._clients = AsyncExitStack()
        self._telemetry = AsyncExitStack()
        self._reloading = asyncio.Lock()
        self._mms: MmsServer | None = None
        self._mqtt: Publisher | None = None
        self._http = http
        self._panel = Panel(self.name, http[0], http_token, mms, http_hosts) if http else None
        self._operations: Operations | None = None
        self._metrics: Metrics | None = None
        self._watchdog: Watchdog | None = None
        self._running = False
        self._readers: list[EventQueue] = []
        self._waiters: list[Callable[[], None]] = []
        self._prepared: Prepared
        self._relay: Relay
        self._wire: Wire

    @classmethod
    def from_scl(
        cls,
        source: Source,
        name: str | None = None,
        *,
        interface: str | Sequence[str] = DEFAULT_INTERFACE,
        mms: str | MmsOptions | None = None,
        mqtt: str | MqttOptions | None = None,
        http: str | None = None,
        http_token: str | None = None,
        http_hosts: Sequence[str] = (),
        state: str | PathLike[str] | None = None,
        settings: Mapping[str, object] | None = None,
        method: Named | None = None,
        shadows: Sequence[Named] = (),
    ) -> Self:
        """An IED from an SCL file.

        `mms` is "HOST:PORT", where port 0 picks a free one; without it there is no MMS server.

        `http` is likewise, `http_token` and `http_hosts` are like `--http-token` and `--http-host`, and `mqtt` is a
        broker's URL.
        Without `state` nothing outlasts the run. `settings`, `method` and `shadows` are like `--set`, `--method`
        and `--shadow`.
        """
        if isinstance(mms, str):
            mms = MmsOptions(*parse_endpoint(mms, "--mms"))
        if isinstance(mqtt, str):
            mqtt = MqttOptions(mqtt)
        directory = Path(state) if state is not None else None
        endpoint = parse_endpoint(http, "--http") if http is not None else None
        return cls(
            source,
            name,
            interface,
            mms,
            directory,
            settings or {},
            mqtt,
            endpoint,
            method,
            shadows,
            http_token,
            http_hosts,
        )

    async def __aenter__(self) -> Self:
        try:
            await self._start()
        except BaseException:
            await self._lasting.aclose()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._lasting.aclose()

    async def _start(self) -> None:
        stack = self._lasting
        stack.enter_context(logging_without_waiting())
        if self._http and self._panel:
            operations = Operations(
                *self._http, self._why_unhealthy, self._why_unready, self._figures, self._panel.site
            )
            self._operations = await stack.enter_async_context(operations)
        if self._mms_options:
            check_tls(self._mms_options.tls)
            self._mms_options = stack.enter_context(reserved(self._mms_options))
        store = stack.enter_context(Store(self._state)) if self._state else None
        self._directory = self._state or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ied-")))
        self._persistence = persistence = Inheritance(store)
        if store:
            stack.enter_context(persistence.writing_behind())
        self._prepared = Prepared(self._configuration, persistence)
        stack.callback(lambda: self._prepared.close())
        stack.push_async_callback(self._stack.aclose)
        await in_background(self._prepared.compile)
        await self._run(self._prepared)

    async def reload(self, source: Source | None = None) -> bool:
        """Run the SCL file as it is now, or another one, and return whether it differs from the one that ran.

        A file that cannot run raises `InputError`, and the old one runs on. Afterwards `model` is a new tree.
        """
        async with self._reloading:
            if not self._running:
                raise RuntimeError("only a running IED can reload")
            source = self._source if source is None else source
            new = await in_background(partial(edited, self._configuration, source))
            if new:
                await in_background(partial(rehearse, self._as_set_now(new), self._persistence, self._mms_options))
                await quiet_moment(self._relay)
                await self._change_over(new)
                logger.info("%s has reloaded its SCL file", self.name)
            self._source = source
            return new is not None

    def _as_set_now(self, configuration: Configuration) -> Configuration:
        return replace(configuration, settings=self._persistence.still_set(self._relay, configuration.settings))

    async def _change_over(self, new: Configuration) -> None:
        """Replace the relay. All that is slow comes before the old real-time thread stops or after the new starts."""
        persistence = self._persistence
        old = self._prepared
        new = self._as_set_now(new)
        state = persistence.built_in()
        prepared = await in_background(partial(prepare, new, persistence))
        async with AsyncExitStack() as unused:
            unused.push_async_callback(in_background, old.close)
            self._prepared = prepared
            async with self._stack:
                await self._telemetry.aclose()
                await self._clients.aclose()
            persistence.take_memories(old.relay)
            previous = self._as_set_now(self._configuration)
            try:
                if persistence.built_in() != state or self._as_set_now(new) != new:  # as by a last-moment trip
                    unused.push_async_callback(in_background, prepared.close)
                    self._prepared = prepare(self._as_set_now(new), persistence)
                await self._run(self._prepared, old.relay)
            except Exception:
                await self._stack.aclose()
                unused.push_async_callback(in_background, self._prepared.close)
                self._prepared = prepare(previous, persistence)
                await self._run(self._prepared, old.relay, is_fallback=True)
                raise

    async def _run(self, prepared: Prepared, predecessor: Relay | None = None, is_fallback: bool = False) -> None:
        """Start a relay and its services. A fallback protects even if its MMS server cannot start."""
        stack = self._stack
        loop = asyncio.get_running_loop()
        directory, persistence = self._directory, self._persistence
        self._configuration = prepared.configuration
        self._relay = relay = prepared.relay
        self._wire = wire = prepared.wire
        self._watchdog = None
        for line in prepared.built.whereabouts():
            logger.info("%s", line)
        for line in prepared.built.left_out:
            logger.warning("%s", line)
        stack.callback(persistence.listeners.clear)
        stack.callback(wire.disconnect)
        with in_file(prepared.configuration.document):
            relay.start(time.time_ns(), wire.mac_of)
        if predecessor:
            succeed(relay, predecessor)
        stack.callback(relay.save)
        relay.model.listeners.append(self._note_events)
        relay.snapshot_listeners.append(self._note_snapshot)
        TripLog(relay)
        if self._operations:
            self._metrics = Metrics(relay, lambda: self.counters, lambda: self._mms)
        self.records_directory = directory / "files" / "COMTRADE"
        self.records_directory.mkdir(parents=True, exist_ok=True)
        for instance in relay.slow_nodes:
            if instance.hosted.declaration is RECORDER:
                recorder = DisturbanceRecorder(relay, instance, self.records_directory, loop.call_soon_threadsafe)
                stack.callback(recorder.close)
        if self._broker:
            telemetry = await stack.enter_async_context(self._telemetry)
            self._mqtt = await telemetry.enter_async_context(Publisher(relay.model, self._broker))
            telemetry.callback(relay.model.listeners.remove, forward_events(relay, self._mqtt))
            self._spawn(supervise(relay, self._mqtt), telemetry)
        wire.connect()
        if relay.has_fast_loop:
            thread = RealTimeThread(relay.fast, list(wire.fast_links.values()))
            thread.start()
            stack.callback(thread.stop)
            relay.is_behind = lambda: thread.is_far_ahead
            self._watchdog = Watchdog(self._now, wire, thread)
        self._spawn(self._watchdog.watch() if self._watchdog else self._keep_stepping())
        offer_scl(directory / "files", prepared.served_scl)
        house = Housekeeping(relay, wire)
        self._spawn(house.run())
        if self._operations:
            self._operations.on_crowding = partial(house.notice, "http", "too many HTTP clients: some were dropped")
        self._spawn(self._keep_compiling())
        stack = await stack.enter_async_context(self._clients)
        if self._panel:
            self._open_panel(self._panel)
        self._tell_waiters()
        answering = self._operations.serve() if self._operations else None
        if self._mms_options:
            options = replace(self._mms_options, files=directory / "files")
            mms = MmsServer(relay.model, Backend(self._now), options, persistence)
            mms.on_silence = partial(house.notice, "mms", "an MMS client that did not associate was dropped")
            mms.is_behind = relay.is_behind
            await mms.start(in_background=is_fallback)
            stack.push_async_callback(mms.stop, keep_journal=True)  # the relay may yet trip before it stops
            self._mms = mms
            mms.set_time_quality(relay.synchronised)
            relay.time_quality_listeners.append(mms.set_time_quality)
            stack.callback(relay.time_quality_listeners.clear)
            relay.group_listeners.append(self._mms.group_changed)
            stack.callback(relay.group_listeners.clear)
        if answering:
            await answering
        self._running = True
        stack.callback(setattr, self, "_running", False)

    def _open_panel(self, panel: Panel) -> None:
        sources = self._now, lambda: self._mms, lambda: self.counters, self._why_unhealthy
        panel.live = Live(*sources, self.records_directory, panel.access.read_only)
        self._clients.callback(setattr, panel, "live", None)
        self._spawn(panel.live.trends.keep(), self._clients)

    def _why_unhealthy(self) -> str:
        return STALLED if self._watchdog and self._watchdog.stalled else ""

    def _why_unready(self) -> str:
        if not self._running:
            return "the IED is starting or stopping"
        return self._why_unhealthy() or ("the MMS server is restarting" if self._mms and not self._mms.running else "")

    def _figures(self) -> Iterator[Figure | Histogram]:
        yield Figure("ied_ready", "1 while /readyz succeeds.", {(self.name,): float(not self._why_unready())}, ("ied",))
        if self._watchdog:
            yield from self._watchdog.figures()
        if self._metrics:
            yield from self._metrics.figures()

    async def _keep_compiling(self) -> None:
        """Compile each node that was off at the start when it is switched on. Protection goes on meanwhile."""
        while True:
            node = await self._prepared.switched_on.get()
            try:
                await in_background(node.compile)
            except Exception:
                logger.exception("%s cannot be compiled and stays blocked", node.reference)
                continue
            node.take_step(node.compile())
            self._now().settle()

    def _spawn(self, work: Coroutine[Any, Any, None], stack: AsyncExitStack | None = None) -> None:
        task = asyncio.create_task(work)

        async def stop() -> None:
            task.cancel()
            with suppress(asyncio.CancelledError):
                await task

        (stack or self._stack).push_async_callback(stop)

    def _now(self) -> Relay:
        self._relay.time_ns = self._wire.sample_time_ns()
        return self._relay

    def _note_snapshot(self, snapshot: Snapshot) -> None:
        self._wire.follow_samples(snapshot.time_ns)

    def _note_events(self, changed: list[Attribute]) -> None:
        for event in status_events(self._relay.model, changed, self._relay.time_ns):
            for reader in self._readers:
                reader.put(event)
        self._tell_waiters()

    def _tell_waiters(self) -> None:
        for look in self._waiters:
            look()

    async def _keep_stepping(self) -> None:
        """Step the slow nodes by the clock, for an IED with no thread whose snapshots would drive them."""
        stepped_s = time.monotonic()
        while True:
            await asyncio.sleep(_STEP_S)
            dt_s = time.monotonic() - stepped_s
            stepped_s = time.monotonic()
            self._now().step(dt_s)

    @property
    def model(self) -> IedModel:
        """The live data tree. Read it freely; change it only through this object."""
        return self._relay.model

    @property
    def is_running(self) -> bool:
        return self._running

    @property
    def mms_port(self) -> int | None:
        return self._mms.port if self._mms else None

    @property
    def http_port(self) -> int | None:
        return self._operations.port if self._operations else None

    @property
    def panel_url(self) -> str | None:
        """The address of the front panel. It holds the token if that was made up."""
        if not (self._http and self._panel and self._operations):
            return None
        return self._panel.access.link(self._http[0], self._operations.port)

    @property
    def alarms(self) -> dict[str, str]:
        """Why each blocked or alarmed node is so, by its reference."""
        return {reference: reason for reference, reason in self._relay.modes.reasons.items() if reason}

    @property
    def counters(self) -> dict[str, int]:
        """Frames taken, malformed, foreign, not sent, and dropped by the host; MQTT's losses; MMS's refusals."""
        slow = self._relay.slow.counters
        totals = {name: count + getattr(slow, name) for name, count in self._relay.counters._asdict().items()}
        totals["mms_refused"] = self._mms.refused if self._mms else 0
        return {**totals, "dropped": self._wire.dropped(), "mqtt_dropped": self._mqtt.dropped if self._mqtt else 0}

    def read(self, reference: str) -> Any:
        """An attribute's value, or a data object's principal one."""
        return self._relay.settings.find(reference).value

    def write(self, reference: str, value: object, *, quality: int = GOOD, group: int = 0) -> None:
        """Change a setting as a client would, or give a value to a node that the IED does not run."""
        relay = self._now()
        leaf = relay.settings.find(reference)
        if leaf.fc in ("ST", "MX"):
            before = leaf.value
            relay.drive(leaf, value, quality)
            if self._mms and leaf.value == before and Trigger.DATA_UPDATE in leaf.triggers:
                self._mms.updated(leaf)
        else:
            relay.write({leaf: read_value(leaf, value)}, group)

    def activate_group(self, device_name: str, group: int) -> None:
        for device in self.model.devices:
            if device.name == device_name:
                self._now().activate(device, group)
                if self._mms:
                    self._mms.group_changed(device)
                return
        raise InputError(f"{self.name} has no logical device {device_name}")

    async def operate(self, reference: str, value: bool | int | float | str | Command) -> None:
        """Carry out a control, and return when the plant has followed. Raises `Refused`."""
        control = self._relay.settings.find_control(reference)
        if isinstance(value, Command):
            command = replace(value, value=read_command(control, value.value))
        else:
            command = Command(read_command(control, value))
        await Backend(self._now).operate(control, command)

    def on_control(self, reference: str, handler: Handler) -> None:
        """Decide what a control of a node that the IED does not run will do. The handler may raise `Refused`."""
        self._relay.controls.handlers[self._relay.settings.find_control(reference).reference] = handler

    async def wait_for(self, reference: str, wanted: Wanted = True) -> Any:
        """Return the value once it is as wanted, even if only for a moment. Limit it with `asyncio.timeout`."""
        leaf = self._relay.settings.find(reference)
        matches = condition(leaf, wanted)
        reached: asyncio.Future[Any] = asyncio.get_running_loop().create_future()

        def look() -> None:
            now = self.model.attributes.get(leaf.reference)  # a reload brings a new tree
            if reached.done():
                return
            if now is None:
                reached.set_exception(InputError(f"{self.name} no longer has {reference}"))
            elif matches(now.value):
                reached.set_result(now.value)

        self._waiters.append(look)
        try:
            look()
            return await reached
        finally:
            self._waiters.remove(look)

    def event_log(self) -> list[Event]:
        """10,000 trips and latest changes of status and settings, oldest first, over all runs. It needs `state`."""
        return self._relay.persistence.events()

    async def events(self) -> AsyncIterator[Event]:
        """Every change of a status value from now on. A reader that falls far behind loses the oldest, trips last."""
        reader = EventQueue(_UNREAD_EVENTS)
        self._readers.append(reader)
        try:
            while True:
                yield await reader.get()
        finally:
            self._readers.remove(reader)


def relay_of(ied: Ied) -> Relay:
    """The IED's relay, for this package's test bench.

    It is no part of the public API. Use it on the IED's event loop only.
    """
    return ied._relay


def parse_endpoint(text: str, flag: str) -> tuple[str, int]:
    """Host and port from HOST:PORT, :PORT or PORT. The host is 127.0.0.1 unless given."""
    host, _, port = text.strip().rpartition(":")
    if not (port.isascii() and port.isdecimal() and int(port) < 65_536):
        raise InputError(f"{flag} {text!r}: write HOST:PORT, such as 127.0.0.1:10102")
    return host.strip("[]") or "127.0.0.1", int(port)
