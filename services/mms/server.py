"""Serves a model over MMS from a child process, so that a crash or a hang in C cannot stop protection."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from functools import partial
from typing import Any, Self

from ied.models.data.attributes import Attribute
from ied.models.data.tree import IedModel, LogicalDevice
from ied.models.errors import InputError
from ied.services.mms.backlog import Backlog
from ied.services.mms.contract import Backend, GroupChecker, MmsOptions, TlsOptions
from ied.services.mms.journal import Journal
from ied.services.mms.messages import ANSWER_TIMEOUT_S, Message, Setup, dumps
from ied.services.mms.preflight import check_model, check_tls, reserved
from ied.services.mms.process import Child
from ied.services.mms.requests import Requests
from ied.services.mms.screening import MalformedError
from ied.services.store import MAX_LOG_ENTRIES, LogEntry, LogStore, Store

__all__ = ["Backend", "GroupChecker", "MmsOptions", "MmsServer", "TlsOptions"]

logger = logging.getLogger(__name__)

_WRITABLE = ("SP", "SG", "SV", "CF", "DC", "BL")
_WATCH_S = 0.2
_LAUNCH_WATCH_S = 0.02
_RETRY_S = 1.0
_REFUSAL_LOG_S = 10.0
"""The least time between two log lines on refused clients, which may try again without pause."""
_HELD_UP_S = 0.5
"""A gap between heartbeats that shows that news of the plant may be waiting for the loop."""
_CATCH_UP_S = 0.2
"""Time for the loop to take that news in. A command must be judged by it, and its time limit not be spent on it."""


class MmsServer:
    """The MMS server.

    Use it as an async context manager, or call `start` and `stop`. Every method belongs to the loop's thread.
    """

    def __init__(self, model: IedModel, backend: Backend, options: MmsOptions, store: LogStore | None = None) -> None:
        self._model = model
        self._backend = backend
        self._options = options
        self._given_store = store
        self._port = contextlib.ExitStack()
        self._store: LogStore
        self._requests: Requests
        self._journal: Journal
        self._child: Child | None = None
        self._supervisor: asyncio.Task[None] | None = None
        self._pickled_model = b""
        self._writable: set[str] = set()
        self._backlog = Backlog(model)
        self._logs = [f"{node.reference}${name}" for node in model.nodes.values() for name in node.logs]
        self._goose: dict[str, bool] = {}
        self._failure = ""
        self._clients = 0
        self._turned_s = self._caught_up_s = 0.0
        self._log_failing = False
        self.on_silence: Callable[[], object] = lambda: None
        """Called when a client is dropped because it did not associate."""
        self.is_behind: Callable[[], bool] = lambda: False
        """Whether the tree is still catching up after a stall. Requests wait meanwhile."""
        self.restarts = 0
        self.refused = 0
        """How many connections were refused because every place was taken."""
        self._refusal_log_due_s = 0.0
        self.selected: set[str] = set()
        """The controls that a client has selected."""

    @property
    def port(self) -> int:
        return self._options.port

    @property
    def running(self) -> bool:
        """Whether clients are being served, which is false while a child is being replaced."""
        return self._child is not None and self._child.serving

    @property
    def clients(self) -> int:
        return self._clients if self.running else 0

    @property
    def pid(self) -> int | None:
        return self._child.pid if self._child else None

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.stop()

    async def start(self, in_background: bool = False) -> None:
        """Start the child, and return once clients can connect. `in_background`, it is tried until it does start."""
        check_model(self._model)
        self._options = self._port.enter_context(reserved(self._options))
        if not self._options.read_only:
            leaves = (leaf for node in self._model.nodes.values() for leaf in node.leaves() if leaf.fc in _WRITABLE)
            self._writable = {leaf.reference for leaf in leaves if self._backend.writable(leaf)}
        self._pickled_model = dumps(self._model)
        self._store = self._given_store or Store(None)
        self._journal = Journal(self._model, self._given_store)
        self._model.listeners.append(self._forward)
        try:
            child = None if in_background else await self._launch()
        except BaseException:
            await self.stop()
            raise
        self._supervisor = asyncio.create_task(self._supervise(child), name="mms-supervisor")

    async def stop(self, keep_journal: bool = False) -> None:
        """End the child. With `keep_journal`, the model's further changes are kept for the store's next server."""
        self._port.close()
        if self._forward not in self._model.listeners:
            return
        if not keep_journal:
            self._model.listeners.remove(self._forward)
        if supervisor := self._supervisor:
            self._supervisor = None
            supervisor.cancel()
            await asyncio.wait([supervisor])
        if child := self._child:
            self._child = None
            await child.kill()
        if self._given_store is None and isinstance(self._store, Store):
            self._store.close()

    def group_changed(self, device: LogicalDevice) -> None:
        """Show `device.setting_control.active`, after a change that no MMS client made."""
        if self._child and device.setting_control:
            self._send(self._child, "group", device.name, device.setting_control.active)

    def updated(self, leaf: Attribute) -> None:
        """Tell clients that a leaf was given the value that it had, which only the trigger dupd reports."""
        self._forward([leaf])

    def set_time_quality(self, synchronised: bool) -> None:
        """Set the quality of time stamps from now on. Until told, the clock counts as not synchronised."""
        self._backlog.is_synchronised = synchronised

    def _forward(self, changed: list[Attribute]) -> None:
        child = self._child
        keeps_up = child is not None and not child.congested
        if child and keeps_up:
            self._release(child)
        self._backlog.add(changed, congested=not keeps_up)
        self._journal.note(changed, self._backlog.synchronised)
        if child and keeps_up:
            self._release(child)

    def _release(self, child: Child) -> None:
        if child is self._child:
            for message in self._backlog.release(self._journal.number):
                child.send(*message)

    def _send(self, child: Child, *message: object) -> None:
        self._release(child)
        child.send(*message)

    def _goose_states(self) -> dict[str, bool]:
        blocks = (block for device in self._model.devices for block in device.goose)
        return {block.reference: bool(self._backend.goose_enabled(block)) for block in blocks}

    def _setup(self) -> Setup:
        model = self._model
        self._goose = self._goose_states()
        values = {reference: leaf.value for reference, leaf in model.attributes.items() if not leaf.children}
        self._backlog.release(self._journal.number)  # the values and the journal hold all of it
        return Setup(
            options=self._options,
            model=self._pickled_model,
            values=values,
            groups={device.name: device.setting_control.active for device in model.devices if device.setting_control},
            writable=self._writable,
            goose=self._goose,
            synchronised=self._backlog.synchronised,
            logs={log: self._store.log_span(log) for log in self._logs},
            history=self._journal.history(),
        )

    async def _launch(self) -> Child:
        check_tls(self._options.tls)
        child = Child(lambda message: self._receive(child, message))
        self._child = child
        self._failure = ""
        self._requests = Requests(
            self._model,
            self._backend,
            self._store,
            partial(self._send, child),
            writable=self._writable,
            read_only=self._options.read_only,
        )
        try:
            await child.spawn()
        except OSError:
            await child.kill()
            raise
        child.send("setup", self._setup())
        while not child.serving:
            if child.gone.is_set() or child.stuck(_LAUNCH_WATCH_S):
                status = await child.kill()
                raise InputError(self._failure or f"the MMS server did not start (exit status {status})")
            await asyncio.sleep(_LAUNCH_WATCH_S)
        return child

    async def _supervise(self, child: Child | None) -> None:
        child = child or await self._relaunch()
        while True:
            await self._watch(child)
            ended = child.gone.is_set()
            status = await child.kill()
            logger.warning("The MMS server %s; restarting it", f"ended with status {status}" if ended else "hung")
            self.restarts += 1
            for reference in list(self.selected):
                self._on_selected(reference, False)
            child = await self._relaunch()

    async def _watch(self, child: Child) -> None:
        while not child.gone.is_set() and not child.stuck(_WATCH_S):
            self._note_turn()
            if not child.congested:
                self._send(child, "alive")  # any message is a heartbeat, so a backlog needs none
                if (goose := self._goose_states()) != self._goose:
                    self._goose = goose
                    child.send("goose", goose)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_WATCH_S):
                    await child.gone.wait()

    def _note_turn(self) -> None:
        now_s = time.monotonic()
        if self._turned_s and now_s > self._turned_s + _HELD_UP_S:
            self._caught_up_s = now_s + _CATCH_UP_S
        self._turned_s = now_s

    async def _relaunch(self) -> Child:
        reported = ""
        while True:
            try:
                return await self._launch()
            except (InputError, OSError) as error:
                if str(error) != reported:
                    reported = str(error)
                    logger.error("Cannot restart the MMS server, and will keep trying: %s", error)
            await asyncio.sleep(_RETRY_S)

    def _receive(self, child: Child, message: Message) -> None:
        match message:
            case ("beat", clients):
                child.serving = True
                self._clients = clients
            case ("ask", number, deadline, request, arguments):
                arguments = self._requests.screen(request, arguments)
                deadline = min(time.monotonic() + ANSWER_TIMEOUT_S, deadline)
                self._note_turn()
                delay_s = max(self._caught_up_s - self._turned_s, 0.0)
                asyncio.get_running_loop().call_later(
                    delay_s, self._answer, child, number, deadline, request, arguments
                )
            case ("selected", reference, selected) if reference in self._model.objects:
                self._on_selected(reference, selected and not self._options.read_only)
            case ("log", log, entries, journal_number) if log in self._logs:
                self._on_log(child, log, entries)
                if journal_number is not None:
                    self._journal.note_logged(log, journal_number)
            case ("block", reference, settings, purged):
                self._journal.note_settings(reference, settings, purged)
            case ("sent", reference, reports):
                self._journal.note_sent(reference, reports)
            case ("silent", peer):
                logger.info("Dropped the MMS client %.21s, which did not associate", peer)
                self.on_silence()
            case ("assigned", block, client, address, peer):
                logger.warning("Refused %s: a ClientLN assigns %s to %s at %s", peer, block, client, address)
            case ("refused", count, peer) if count > 0:
                self._on_refused(count, peer)
            case ("failed", reason):
                self._failure = reason
            case ("unconfined", layers):
                if not self.restarts:
                    logger.warning("The MMS server is confined without %.300s", ", ".join(layers))
            case ("waiting",):
                pass  # that it spoke shows that it has not hung
            case _:
                raise MalformedError(f"a message {message[0]!r} that does not fit the model")

    def _answer(self, child: Child, number: int, deadline: float, request: str, arguments: tuple[Any, ...]) -> None:
        """Answer a child's request.

        The deadline keeps an old command from being carried out when the child was held up as well.
        """

        def claim() -> bool:
            return time.monotonic() < deadline and child.claim(number)

        if self.is_behind() and time.monotonic() < deadline:
            asyncio.get_running_loop().call_later(
                _CATCH_UP_S, self._answer, child, number, deadline, request, arguments
            )
        elif child is self._child:
            self._send(child, "answer", number, *self._requests.answer(request, arguments, claim))

    def _on_refused(self, count: int, peer: str) -> None:
        self.refused += count
        if time.monotonic() >= self._refusal_log_due_s:
            self._refusal_log_due_s = time.monotonic() + _REFUSAL_LOG_S
            text = "Refused the MMS client %.21s: all %d places are taken (see --max-clients); %d refused so far"
            logger.warning(text, peer, self._options.max_clients, self.refused)

    def _on_selected(self, reference: str, selected: bool) -> None:
        (self.selected.add if selected else self.selected.discard)(reference)
        if leaf := self._model.attributes.get(f"{reference}.stSeld"):
            self._model.set(leaf, selected)
            self._model.commit()

    def _on_log(self, child: Child, log: str, entries: list[LogEntry]) -> None:
        try:
            self._store.add_log_entries(log, entries)
            if entries[-1][0] > MAX_LOG_ENTRIES:
                child.send("oldest", log, *self._store.log_span(log)[:2])
        except OSError as error:
            if not self._log_failing:
                logger.error("Log entries are being lost: %s", error)
            self._log_failing = True
        else:
            self._log_failing = False
