"""What the child's services share: the library's server, and the stream of the parent's messages."""

import time
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ied.models.data.attributes import Value
from ied.services.mms.clock import SteadyClock
from ied.services.mms.library import Pointer, lib
from ied.services.mms.messages import Answer, Setup
from ied.services.mms.model_builder import ModelBuilder
from ied.services.mms.parent import Parent
from ied.services.mms.updates import Updates

_LONGEST_HOLD_S = 7.0
"""How long an overdue answer may keep other clients from being served, before they are disconnected."""


class Session:
    """The child's shared state.

    Everything runs on one thread, callbacks included, so nothing here needs a lock of its own.
    """

    def __init__(
        self, server: Pointer, builder: ModelBuilder, setup: Setup, parent: Parent, clock: SteadyClock
    ) -> None:
        self.server = server
        self.builder = builder
        self.setup = setup
        self.parent = parent
        self.clock = clock
        self.model = builder.model
        self.nodes = {builder.nodes[reference]: reference for reference in self.model.nodes}
        """The reference of each logical node, by the library's pointer."""
        self.options = setup.options
        self.updates = Updates(server, builder, setup.options.dynamic_data_sets)
        self.handlers: dict[str, Callable[..., None]] = {"values": self._take_values}
        self.awaited: dict[int, Callable[[Answer], None]] = {}
        """Who wants the late answer to a request, by its number."""
        self.disconnect_all_but: Callable[[Pointer], None] = lambda _client: None
        self.applied = 0
        """The journal entry up to which reports and logs have been given every change."""
        self.after_sending: list[Callable[[], None]] = []

    def take_message(self, locked: bool = False) -> None:
        """Act on the parent's next message.

        `locked` says that the library holds the model lock already, as it does while it serves a write.
        """
        if self.updates.is_stale:
            with self._model_lock(locked):
                self.updates.restore_qualities()
        kind, *arguments = self.parent.inbox.popleft()
        if kind == "answer":
            number, outcome, result = arguments
            if take_answer := self.awaited.pop(number, None):
                take_answer((outcome, result))
        elif kind != "alive":
            with self._model_lock(locked):
                self.handlers[kind](*arguments)

    def take_messages(self, locked: bool) -> None:
        while self.parent.inbox:
            self.take_message(locked)

    def notice_stall(self) -> None:
        """Invalidate all qualities if the parent has stalled, until its next message.

        Call it before each turn of the library, since the last may have refused a client because of the stall.
        """
        if not self.parent.stalled:
            return
        self.take_messages(locked=False)  # they are from before the stall, and would make the qualities good again
        if not self.updates.is_stale:
            with self._model_lock(locked=False):
                self.updates.invalidate_qualities()

    def change(self, client: Pointer, request: str, *arguments: Any, locked: bool = True) -> Answer:
        """Ask for a change and take in its effects, so that the client's next read shows them.

        Once the parent has begun, only it knows the outcome, and the library can serve nobody until it has that.
        """
        number, answer = self.parent.request(request, *arguments)
        patience_ends_s = time.monotonic() + _LONGEST_HOLD_S
        while answer is None and time.monotonic() < patience_ends_s:
            answer = self.parent.listen_for(number)
        if answer is None:
            self.disconnect_all_but(client)  # or they would go on trusting their last report
        while answer is None:
            answer = self.parent.listen_for(number)
        self.take_messages(locked)
        return answer

    def run_periodic_tasks(self) -> None:
        """Have the library make and send the reports that are due, and carry on with controls."""
        with self.clock.held():
            lib.IedServer_performPeriodicTasks(self.server)
        for listener in self.after_sending:
            listener()

    def replay(self, number: int, before: dict[str, Value], changed: dict[str, Value], synchronised: list[str]) -> None:
        """Apply a journal entry. One whose values no longer fit the SCL file's types is left out."""
        with self._model_lock(locked=False), suppress(TypeError, ValueError, AttributeError, OverflowError):
            self.updates.show(before, synchronised)
            self._take_values(changed, synchronised, number)

    def _take_values(self, values: dict[str, Value], synchronised: Container[str], number: int | None) -> None:
        self.updates.apply(values, synchronised)
        self.applied = number or self.applied

    @contextmanager
    def _model_lock(self, locked: bool) -> Iterator[None]:
        with self.clock.held():
            if not locked:
                lib.IedServer_lockDataModel(self.server)
            try:
                yield
            finally:
                if not locked:
                    lib.IedServer_unlockDataModel(self.server)
