"""Once a second: what is wrong with a live IED's host, as alarms of its physical device."""

import asyncio
import time
from contextlib import suppress

from ied.models.errors import InputError
from ied.relay.relay import Relay
from ied.server.wire import Wire

NOTICE_S = 5.0
"""How long the alarm lasts for something that is over as soon as it has happened."""
_POLL_S = 1.0
_LEAST_STEP_S = 0.1


class Housekeeping:
    def __init__(self, relay: Relay, wire: Wire) -> None:
        self._alarms = relay.alarms
        self._wire = wire
        self._endings: dict[str, asyncio.TimerHandle] = {}

    async def run(self) -> None:
        dropped = 0
        clock_offset_s = _clock_offset_s()
        while True:
            await asyncio.sleep(_POLL_S)
            before = dropped
            dropped = self._wire.dropped()
            self._alarms["capacity"] = "frames are being dropped for lack of capacity" if dropped > before else ""
            self._alarms["link"] = self._wire.mend()
            before_s = clock_offset_s
            clock_offset_s = _clock_offset_s()
            if abs(step_s := clock_offset_s - before_s) > _LEAST_STEP_S:
                self.notice("clock", f"the system clock has stepped by {step_s:+.1f} s")
            with suppress(InputError, OSError):  # the interface has gone, which has its own alarm
                await self._wire.explain_missing_streams()

    def notice(self, subject: str, words: str) -> None:
        if ending := self._endings.get(subject):
            ending.cancel()
        self._alarms[subject] = words
        self._endings[subject] = asyncio.get_running_loop().call_later(NOTICE_S, self._alarms.pop, subject)


def _clock_offset_s() -> float:
    """The system clock less the monotonic one.

    Slewing moves both alike. A reading that was interrupted is taken again.
    """
    while True:
        first_s = time.monotonic()
        system_s = time.time()
        if time.monotonic() - first_s < _LEAST_STEP_S / 10:
            return system_s - first_s
