"""Makes the library's timeouts follow the monotonic clock, and its time stamps the system clock.

The library reads the system clock for both. A step back would prolong selections, reservations and buffer times, and a
step forward would end them. It has no setting for this, but it calls its own functions through the dynamic linker's
table, where four entries are replaced: the clock, and the three functions that turn a reading into a time or back.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from ied.services.mms.library import Pointer, lib
from ied.services.mms.patching import redirect

_READING = 1 << 60
"""An offset that is added to every reading.

It tells a reading from a time since 1970, which the library also handles in logs.
"""
_TIME_BITS = 44
"""The bits of a reading that hold its time. Those above count the child's lives."""
_LIVES = 1 << 16
_MILLISECOND_NS = 10**6
_STEP_MS = 5
"""The smallest step of the system clock that counts.

A smaller one may be no more than the time between reading the two clocks.
"""
_REMEMBERED_STEPS = 100


class SteadyClock:
    """The library's clock.

    Buffered reports make their EntryID of a reading. So readings start from the system's time, and lie above those of
    the children before this one, whose number is its `life`.
    """

    def __init__(self, life: int = 0) -> None:
        self._epoch = _READING + (life % _LIVES << _TIME_BITS)
        self._held = 0
        self._offsets = [(0, -self._epoch)]
        """From which reading on the system clock was how far ahead. A buffered report keeps its time over a step."""
        self._origin_ns = (self._epoch * _MILLISECOND_NS) + time.time_ns() - time.monotonic_ns()

    def install(self) -> None:
        """Make the library use this clock. Call it before the server is made."""
        redirect("Hal_getTimeInMs", "U64(void)", self.read)
        redirect("MmsValue_setBinaryTime", "void(P, U64)", self._set_entry_time)
        redirect("MmsValue_setUtcTimeMsEx", "P(P, U64, U8)", self._set_time_stamp)
        redirect("MmsValue_getUtcTimeInMs", "U64(P)", self._operate_time)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Stop the clock, so that `read` gives the very reading that the library makes a report with."""
        earlier, self._held = self._held, self.read()
        try:
            yield
        finally:
            self._held = earlier

    @contextmanager
    def held_at(self, system_ms: int, later_ms: int = 0) -> Iterator[None]:
        """Stop it at a past time, or this much later. A time ahead of the system's clock counts as now."""
        self._held = min(self._epoch + system_ms, self.read()) + later_ms
        try:
            yield
        finally:
            self._held = 0

    def read(self) -> int:
        if self._held:
            return self._held
        before_ns = time.monotonic_ns()
        system_ms = time.time_ns() // _MILLISECOND_NS
        now_ns = time.monotonic_ns()
        reading = (self._origin_ns + now_ns) // _MILLISECOND_NS
        offset_ms = system_ms - reading
        if now_ns - before_ns < _MILLISECOND_NS and abs(offset_ms - self._offsets[-1][1]) > _STEP_MS:
            self._offsets = [*self._offsets[-_REMEMBERED_STEPS:], (reading, offset_ms)]
        return reading

    def system_ms(self, time_ms: int) -> int:
        """The system's time at a reading. Any other time is one already."""
        if time_ms < _READING:
            return time_ms
        offsets = (offset_ms for since, offset_ms in reversed(self._offsets) if since <= time_ms)
        return time_ms + next(offsets, self._offsets[0][1])

    def _set_entry_time(self, value: Pointer, time_ms: int) -> None:
        lib.MmsValue_setBinaryTime(value, self.system_ms(time_ms))

    def _set_time_stamp(self, value: Pointer, time_ms: int, quality: int) -> Pointer:
        return lib.MmsValue_setUtcTimeMsEx(value, self.system_ms(time_ms), quality)

    def _operate_time(self, value: Pointer) -> int:
        """The reading at which a time-activated control is due. An operTm of zero means at once."""
        time_ms: int = lib.MmsValue_getUtcTimeInMs(value)
        return time_ms - self._offsets[-1][1] if time_ms else 0


def life_of(reading: int) -> int:
    return reading >> _TIME_BITS
