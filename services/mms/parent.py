"""The child's line to its parent. Nothing here waits for the parent to read."""

import itertools
import os
import pickle
import select
import socket
import time
from collections import deque
from typing import Any

from ied.services.mms import claims
from ied.services.mms.messages import ANSWER_TIMEOUT_S, UNAVAILABLE, Answer, Message, frame, to_parent, unframe
from ied.services.mms.silence import LoopWatch

_POLL_S = 0.05
_WAITING_BEAT_S = 0.5
"""How often a child that waits for an answer says so, lest the parent take it for hung."""


class Parent:
    def __init__(self, connection: socket.socket, claims_file: int, watch: LoopWatch) -> None:
        self._connection = connection
        self._claims_file = claims_file
        self._watch = watch
        claims.enrol_child(claims_file)
        self._poll = select.poll()
        self._poll.register(connection, select.POLLIN)
        self._buffer = bytearray()
        self._unsent = bytearray()
        self._beat_due_s = 0.0
        self._numbers = itertools.count(1)
        self.inbox: deque[Message] = deque()

    def fileno(self) -> int:
        return self._connection.fileno()

    @property
    def stalled(self) -> bool:
        """Whether the parent's event loop has gone silent."""
        return self._watch.stalled

    @property
    def congested(self) -> bool:
        """Whether the parent has yet to read what it was told, so that whatever can wait should."""
        return bool(self._unsent)

    def tell(self, *message: Any) -> None:
        self._unsent += frame(to_parent(message))
        self._send()

    def _send(self) -> None:
        try:
            if self._unsent:
                del self._unsent[: self._connection.send(self._unsent, socket.MSG_DONTWAIT)]
        except BlockingIOError:
            pass
        except OSError:
            os._exit(0)

    def receive(self, timeout_s: float) -> None:
        """Move what has arrived into the inbox."""
        self._send()
        self._poll.modify(self._connection, select.POLLIN | (select.POLLOUT if self._unsent else 0))
        if not any(events & ~select.POLLOUT for _, events in self._poll.poll(timeout_s * 1000)):
            self._watch.heard_nothing()
            return
        try:
            data = self._connection.recv(1 << 16)
        except OSError:
            data = b""
        if not data:
            os._exit(0)  # not an exception, which a callback would swallow
        self._watch.heard()
        self._buffer += data
        while (payload := unframe(self._buffer)) is not None:
            self.inbox.append(pickle.loads(payload))

    def ask(self, request: str, *arguments: Any) -> Answer:
        """The answer to a request that changes nothing, and that the parent therefore never claims."""
        return self.request(request, *arguments)[1] or (UNAVAILABLE, None)

    def request(self, request: str, *arguments: Any) -> tuple[int, Answer | None]:
        """Send a request, and return its number and its answer.

        None means that the answer is late, but that the parent is carrying it out.
        """
        number = next(self._numbers)
        self.receive(0)
        if self.stalled:
            return number, (UNAVAILABLE, None)
        deadline = time.monotonic() + ANSWER_TIMEOUT_S
        self._beat_due_s = time.monotonic() + _WAITING_BEAT_S
        self.tell("ask", number, deadline, request, arguments)
        while time.monotonic() < deadline and not self.stalled:
            if answer := self.listen_for(number):
                return number, answer
        if claims.withdraw(self._claims_file, number):
            return number, (UNAVAILABLE, None)
        return number, None

    def listen_for(self, number: int) -> Answer | None:
        """Wait a moment for an answer. Updates that arrive meanwhile stay in the inbox, so the parent never waits."""
        if time.monotonic() > self._beat_due_s and not self.congested:
            self._beat_due_s = time.monotonic() + _WAITING_BEAT_S
            self.tell("waiting")
        seen = len(self.inbox)
        self.receive(_POLL_S)
        for kind, *rest in itertools.islice(self.inbox, seen, None):
            if kind == "answer" and rest[0] == number:
                return rest[1], rest[2]
        return None
