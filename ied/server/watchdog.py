"""Notices that the real-time thread has stalled, and speaks for it until it runs again."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator

from ied.realtime.engine import Snapshot
from ied.realtime.thread import RealTimeThread
from ied.relay.relay import Relay
from ied.server.wire import Wire
from ied.services.web.figures import Figure

logger = logging.getLogger(__name__)

STALL_S = 2.0
STALLED = "the real-time thread has stalled: there is no protection"
_POLL_S = 0.25
_STEP_S = 0.1
_LEAST_POLLS = 3
"""The fewest polls that show a stall.

After the whole process was held up, the event loop may be the first to run again.
"""
_ANNOUNCING_S = 0.5


class Watchdog:
    """The real-time thread's watchdog. `now` gives the relay with its time brought up to date."""

    def __init__(self, now: Callable[[], Relay], wire: Wire, thread: RealTimeThread) -> None:
        self._now = now
        self._wire = wire
        self._thread = thread
        self.stalled = False
        self._stalls = 0
        self._since_s = 0.0
        self._relay = now()
        self._relay.snapshot_listeners.append(self._note_snapshot)

    async def watch(self) -> None:
        """Poll the thread's heartbeat.

        While it is stalled, the clock drives the slow nodes in place of its snapshots.
        """
        beat = self._thread.beat
        misses = 0
        beaten_s = looked_s = time.monotonic()
        while True:
            await asyncio.sleep(_STEP_S if self.stalled else _POLL_S)
            dt_s = time.monotonic() - looked_s
            looked_s = time.monotonic()
            if self._thread.beat != beat:
                beat = self._thread.beat
                misses = 0
                beaten_s = looked_s
            else:
                misses += 1
            if self.stalled:
                self._now().step(dt_s)
            elif misses >= _LEAST_POLLS and looked_s - beaten_s >= STALL_S:
                self._since_s = beaten_s
                self._raise_alarm()
                await self._announce(beat)

    def figures(self) -> Iterator[Figure]:
        yield Figure("ied_stalled", "1 while the real-time thread is stalled.", {(): float(self.stalled)})
        yield Figure("ied_stalls_total", "Stalls of the real-time thread.", {(): self._stalls})

    def _raise_alarm(self) -> None:
        logger.error(STALLED)
        self.stalled = True
        self._stalls = self._stalls + 1
        self._thread.set_priority(False)  # if it spins, it would leave this loop a twentieth of its core
        self._relay.alarms["thread"] = STALLED
        self._now().distrust_fast_loop()

    async def _announce(self, beat: int) -> None:
        """Publish one more state of the thread's GOOSE, which is invalid, and then let it expire.

        Subscribers that read the quality know at once, and those that do not will time out.
        """
        stand_in = self._wire.stand_in()
        end_ns = time.monotonic_ns() + _ANNOUNCING_S * 1e9
        while self._thread.beat == beat and time.monotonic_ns() < end_ns:
            due_ns = stand_in.send(time.monotonic_ns(), self._relay.time_ns)
            await asyncio.sleep((min(due_ns, end_ns) - time.monotonic_ns()) / 1e9)

    def _note_snapshot(self, _snapshot: Snapshot) -> None:
        if self.stalled:
            logger.warning("the real-time thread runs again, after %.1f s", time.monotonic() - self._since_s)
            self.stalled = False
            self._relay.alarms["thread"] = ""
            self._thread.set_priority(True)
