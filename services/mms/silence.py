"""Tells a process that has stopped talking from one that only waits for a processor."""

import os
import time
from collections.abc import Callable

_TICKS_PER_S = os.sysconf("SC_CLK_TCK")
_STAT_BYTES = 4096
_STALL_S = 2.0
"""Silence of the event loop that makes its data stale. It is ten heartbeats, and the real-time thread's limit too."""
_STARVED_S = 5.0
"""The silence after which the data is stale even if the loop lacks nothing but a processor."""
_LOOK_S = 0.1
_LONGEST_GAP_S = 0.5
"""The longest gap between polls. A longer one means that the watcher was held up too, as when a container is paused."""


def scheduling(read_stat: Callable[[], str]) -> tuple[str, float] | None:
    """The state letter of a process or thread, and its processor time in seconds. Both are in its file `stat`."""
    try:
        fields = read_stat().rpartition(")")[2].split()
        return fields[0], (int(fields[11]) + int(fields[12])) / _TICKS_PER_S
    except (OSError, IndexError):
        return None


class LoopWatch:
    """The child's view of whether the parent's event loop still turns."""

    def __init__(self, task: str) -> None:
        """`task` is the path of the loop's thread under /proc, where a confined child can open nothing."""
        try:
            self._stat = os.open(f"/proc/{task}/stat", os.O_RDONLY)
        except OSError:
            self._stat = -1
        self.heard()

    def heard(self) -> None:
        self._looked_s = time.monotonic()
        self._cpu_s: float | None = None
        self._silent_s = 0.0
        self._held_s = 0.0
        """The part of the silence in which the loop computed, slept or waited for a disk."""

    def heard_nothing(self) -> None:
        now_s = time.monotonic()
        if now_s < self._looked_s + _LOOK_S:
            return
        interval_s = min(now_s - self._looked_s, _LONGEST_GAP_S)
        self._looked_s = now_s
        self._silent_s += interval_s
        state, cpu_s = scheduling(lambda: os.pread(self._stat, _STAT_BYTES, 0).decode("latin-1")) or ("S", 0.0)
        if state != "R":
            self._held_s += interval_s
        elif self._cpu_s is not None:
            self._held_s += min(cpu_s - self._cpu_s, interval_s)
        self._cpu_s = cpu_s

    @property
    def stalled(self) -> bool:
        return self._held_s >= _STALL_S or self._silent_s >= _STARVED_S
