"""Feeds a monitor from a capture or a link."""

import select
import time
from collections.abc import Callable, Iterable

from ied.services import goose, sv
from ied.services.capture import CaptureWriter
from ied.services.link import Link
from ied.testset.watch.monitor import Monitor

_BATCH = 256
_WAIT_S = 0.02
_REFRESH_S = 0.5


def read(
    monitor: Monitor,
    frames: Iterable[tuple[int, bytes]],
    duration_s: float,
    writer: CaptureWriter | None,
    stopped: Callable[[], bool],
) -> None:
    end_ns = None
    for time_ns, frame in frames:
        if end_ns is None:
            end_ns = time_ns + duration_s * 1e9
        if time_ns > end_ns or stopped():
            return
        monitor.expire(time_ns)
        monitor.take(frame, time_ns)
        if writer:
            writer.write(time_ns, frame)


def load_decoders() -> None:
    """Load the decoders before the link opens, or frames would pile up meanwhile."""
    sv.parse(bytes(64))
    goose.parse(bytes(64))


def listen(
    monitor: Monitor,
    link: Link,
    duration_s: float,
    writer: CaptureWriter | None,
    stopped: Callable[[], bool],
    refresh: Callable[[], None],
) -> None:
    epoch_ns = time.time_ns() - time.monotonic_ns()  # so that setting the clock expires nobody
    refresh_s = time.monotonic()
    end_s = refresh_s + duration_s
    ending = False
    while not ending:
        select.select([link], [], [], _WAIT_S)
        ending = stopped() or time.monotonic() >= end_s
        asked_ns = epoch_ns + time.monotonic_ns()
        frames = link.receive(_BATCH * 64 if ending else _BATCH)
        now_ns = epoch_ns + time.monotonic_ns()
        for frame in frames:
            monitor.take(frame, now_ns)
            if writer:
                writer.write(now_ns, frame)
        if len(frames) < _BATCH:  # nothing expires while its next frame may be waiting
            monitor.expire(asked_ns)
        if ending or time.monotonic() >= refresh_s:
            monitor.dropped = link.dropped()
            refresh()
            refresh_s = time.monotonic() + _REFRESH_S
