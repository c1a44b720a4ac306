"""The real-time thread, and the socket pair through which the event loop talks to it."""

import asyncio
import logging
import os
import select
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

import numba
import numpy as np

from ied.realtime import outbox, serving
from ied.realtime.engine import Engine
from ied.realtime.scheduling import PRIORITY, ask_for_short_turns, may_have_priority, open_timer
from ied.services.link import Link

logger = logging.getLogger(__name__)

_DATAGRAMS_PER_CALL = 64
_STOP_S = 2.0
_LONGEST_CATCH_UP_S = 2.0
_HELD_UP_NS = 2_000_000_000
"""The lag at which the event loop counts as held up: twenty snapshots, which no busy host is late by."""
_ABANDONED: list[object] = []


def compile_loop(engine: Engine) -> None:
    arguments = engine.core, np.zeros(1, serving.POLL_ENTRY), np.zeros(1, np.intc)
    serving.serve.compile(tuple(map(numba.typeof, arguments)))  # type: ignore[attr-defined]


class RealTimeThread:
    """The thread that runs the loop. From `start` to `stop`, the engine's records belong to it alone."""

    def __init__(self, engine: Engine, links: Sequence[Link]) -> None:
        self._engine = engine
        self._ours, self._theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._ours.setblocking(False)
        self._timer = open_timer()
        self._has_priority = may_have_priority()
        self._mappings = [link.mapping for link in links]  # an abandoned thread may yet read them
        descriptors = self._theirs.fileno(), self._timer, *(link.fileno() for link in links)
        self._sockets = np.array([(each, select.POLLIN, 0) for each in descriptors], serving.POLL_ENTRY)
        self._thread = threading.Thread(target=self._run, name="real-time", daemon=True)
        self._heard_all_ns = time.monotonic_ns()

    def _run(self) -> None:
        if not self._has_priority:
            ask_for_short_turns()
        serving.serve(self._engine.core, self._sockets, np.array([PRIORITY], np.intc))

    def start(self) -> None:
        if not self._has_priority:
            logger.warning("real-time priority was refused, so a busy host can delay a trip: grant CAP_SYS_NICE")
        self._engine.post = self._post
        self._heard_all_ns = time.monotonic_ns()
        asyncio.get_running_loop().add_reader(self._ours, self._hear)
        self._thread.start()

    @property
    def beat(self) -> int:
        """A heartbeat that changes at every turn of the loop. It is one aligned word, so any thread may read it."""
        return int(self._engine.core.now_ns)

    @property
    def is_far_ahead(self) -> bool:
        """Whether the event loop has been held up, and has yet to hear what the thread said meanwhile."""
        return self.beat - self._heard_all_ns > _HELD_UP_NS

    def set_priority(self, real_time: bool) -> None:
        policy, priority = (os.SCHED_FIFO, PRIORITY) if real_time else (os.SCHED_OTHER, 0)
        assert self._thread.native_id
        with suppress(OSError):
            os.sched_setscheduler(self._thread.native_id, policy, os.sched_param(priority))

    def stop(self) -> None:
        """End the thread.

        A stalled one is left behind, with its records but without the links, which are about to close.
        """
        asyncio.get_running_loop().remove_reader(self._ours)
        self._hear_the_rest()  # a trip may wait behind a hold-up
        self._engine.post = lambda _: True
        self._ours.close()
        self._thread.join(_STOP_S)
        if self._thread.is_alive():
            self._engine.core.port_count = 0
            _ABANDONED.append(self)
        else:
            self._theirs.close()
            os.close(self._timer)
            self._mappings.clear()

    def _post(self, message: bytes) -> bool:
        try:
            return self._ours.send(message) == len(message)
        except BlockingIOError:
            return False

    def _hear(self) -> None:
        """Take the thread's messages.

        After a hold-up the event loop first catches up, so that it answers no client with stale values.
        """
        if self.is_far_ahead:
            self._hear_the_rest()
        else:
            self._read()

    def _hear_the_rest(self) -> None:
        end_s = time.monotonic() + _LONGEST_CATCH_UP_S
        while not self._read() and (left_s := end_s - time.monotonic()) > 0:
            select.select([self._ours], [], [], left_s)

    def _read(self) -> bool:
        """Pass on what has come, and say whether that was all."""
        beat = self.beat
        was_all_sent = self._engine.core.outbox.waiting_snapshots <= 1  # the newest may be on its way
        received: list[bytes] = []
        try:
            while len(received) < _DATAGRAMS_PER_CALL:
                received.append(self._ours.recv(outbox.DATAGRAM_SIZE))
        except BlockingIOError:
            pass
        self._engine.hear(b"".join(received))
        if not was_all_sent or len(received) == _DATAGRAMS_PER_CALL:
            return False
        self._heard_all_ns = beat
        self._engine.renew_copies()
        return True
