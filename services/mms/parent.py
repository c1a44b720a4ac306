"""The child's line to its parent."""

import itertools
import marshal
import os
import pickle
import select
import socket
import time
from collections import deque
from typing import Any

from services.mms.messages import ANSWER_TIMEOUT_S, UNAVAILABLE, Message, frame, unframe


class Parent:
    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._poll = select.poll()
        self._poll.register(connection, select.POLLIN)
        self._buffer = bytearray()
        self._numbers = itertools.count()
        self.inbox: deque[Message] = deque()

    def fileno(self) -> int:
        return self._connection.fileno()

    def tell(self, *message: Any) -> None:
        try:
            self._connection.sendall(frame(marshal.dumps(message)))
        except OSError:
            os._exit(0)

    def receive(self, timeout_s: float) -> None:
        """Move what has arrived into the inbox."""
        if not self._poll.poll(timeout_s * 1000):
            return
        try:
            data = self._connection.recv(1 << 16)
        except OSError:
            data = b""
        if not data:
            os._exit(0)  # not an exception, which a callback would swallow
        self._buffer += data
        while (payload := unframe(self._buffer)) is not None:
            self.inbox.append(pickle.loads(payload))

    def ask(self, request: str, *arguments: Any) -> tuple[int, Any]:
        """The outcome and the result. Updates that arrive meanwhile stay in the inbox, so the parent never waits."""
        number, deadline = next(self._numbers), time.monotonic() + ANSWER_TIMEOUT_S
        self.tell("ask", number, deadline, request, arguments)
        while (left_s := deadline - time.monotonic()) > 0:
            seen = len(self.inbox)
            self.receive(left_s)
            for kind, *rest in itertools.islice(self.inbox, seen, None):
                if kind == "answer" and rest[0] == number:
                    return rest[1], rest[2]
        return UNAVAILABLE, None
