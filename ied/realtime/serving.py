"""The loop on live links: waiting, reading the clocks, and taking frames and patches as they come."""

import os
import select
import socket
import time

import numpy as np
from numpy.typing import NDArray

from ied.models.kernel import kernel
from ied.realtime.busy_polling import plan_busy_polling
from ied.realtime.core import LATENCY_BOUNDS_US, MAILBOX_SIZE, Core
from ied.realtime.frame_batching import plan_batch
from ied.realtime.loop import IDLE_WAKE_NS, apply, keep_time, publish, take_frame
from ied.realtime.outbox import flush, variable
from ied.services import libc
from ied.services.ethernet import SV, ethertype
from ied.services.link import clear_error, next_frame, receive

POLL_ENTRY = np.dtype([("fd", "i4"), ("events", "i2"), ("ready", "i2")])
_FIRST_PORT = 2
_DATAGRAMS_PER_TURN = 256
_START = variable(0)
_MONOTONIC = time.CLOCK_MONOTONIC
_REALTIME = time.CLOCK_REALTIME
_DONT_WAIT = int(socket.MSG_DONTWAIT)
_FIFO = os.SCHED_FIFO
_ORDINARY = os.SCHED_OTHER
_READABLE = select.POLLIN
_ERROR = select.POLLERR
_FOREVER = -1
_ABSOLUTE = 1


@kernel
def _read_clocks(core: Core) -> None:
    parts = core.outbox.integers
    libc.clock_gettime(_MONOTONIC, parts.ctypes.data)
    libc.clock_gettime(_REALTIME, parts[2:].ctypes.data)
    core.now_ns = parts[0] * 1_000_000_000 + parts[1]
    core.utc_ns = parts[2] * 1_000_000_000 + parts[3]


@kernel
def _note_latency(core: Core) -> None:
    """Count the latency of the frame that has just completed a sample.

    The C library reads this clock without a system call.
    """
    parts = core.outbox.integers
    libc.clock_gettime(_MONOTONIC, parts.ctypes.data)
    latency_ns = parts[0] * 1_000_000_000 + parts[1] - core.now_ns
    bucket = 0
    for bound_us in LATENCY_BOUNDS_US:
        bucket += latency_ns > 1000 * bound_us
    core.latencies.counts[bucket] += 1
    core.latencies.total_ns += latency_ns


@kernel
def _drain(core: Core, number: int) -> bool:
    """Take a port's frames, and say whether none is left. A flood must not shut out the mailbox."""
    port = core.ports[number]
    for _ in range(_DATAGRAMS_PER_TURN):
        size = receive(port, core.incoming)
        end = _START
        if size <= 0:
            return True
        while end < size:
            start, end = next_frame(port, core.incoming, size, end)
            frame = core.incoming[start:end]
            tick = core.signals.tick
            take_frame(core, frame)
            if core.signals.tick != tick and ethertype(frame) == SV:
                _note_latency(core)
    return False


@kernel
def _poll_busily(core: Core, timeout_ns: int) -> None:
    """Take frames as they come, until they complete a sample. Other IEDs' threads get their turns on this core."""
    tick = core.signals.tick
    until_ns = core.now_ns + timeout_ns
    while core.signals.tick == tick and core.now_ns < until_ns:
        libc.sched_yield()
        _read_clocks(core)
        for number in range(core.port_count):
            _drain(core, number)


@kernel
def _set_timer(core: Core, descriptor: int, due_ns: int) -> None:
    """Set the timer to ring at `due_ns`, which also silences it."""
    parts = core.outbox.integers
    parts[0] = 0
    parts[1] = 0
    parts[2] = due_ns // 1_000_000_000
    parts[3] = due_ns % 1_000_000_000
    libc.timerfd_settime(descriptor, _ABSOLUTE, parts.ctypes.data, 0)


@kernel
def serve(core: Core, sockets: NDArray[np.void], priority: NDArray[np.intc]) -> None:
    """Run until the mailbox is closed. `sockets` are the mailbox, a timer, and then the ports.

    Real-time priority is held only in here: a thread that waited for a busy GIL with it would starve the holder.
    A timeout for `poll` would set and cancel a hardware timer at every sample, which is slow in a virtual machine.
    The timer is therefore only ever brought forward, and may ring for nothing.
    """
    mailbox = sockets[0]
    timer = sockets[1]
    timer_ns = 0
    batch_ns = 0
    polling_ns = 0
    has_priority = libc.sched_setscheduler(0, _FIFO, priority.ctypes.data) == 0
    while True:
        timeout = _FOREVER if timer_ns and not polling_ns else 0
        libc.poll(sockets.ctypes.data, _FIRST_PORT if batch_ns else sockets.size, timeout)
        _read_clocks(core)
        drained = True
        for number in range(core.port_count):
            events = sockets[_FIRST_PORT + number]["ready"]
            if events & _ERROR:
                clear_error(core.ports[number])
            # After a stall, frames may have come since `poll` returned, so ask again before anything times out.
            if events or batch_ns or core.now_ns - core.idle_ns > IDLE_WAKE_NS:
                drained &= _drain(core, number)
        if mailbox["ready"]:
            size = libc.recv(mailbox["fd"], core.mail.ctypes.data, MAILBOX_SIZE, _DONT_WAIT)
            if size == 0 or mailbox["ready"] != _READABLE:
                break
            apply(core, size)
        due_ns = keep_time(core) if drained else publish(core, core.signals.time_ns)
        batched_ns = batch_ns
        batch_ns = plan_batch(core) if drained else 0
        due_ns = min(max(due_ns, core.now_ns), core.now_ns + (batch_ns or IDLE_WAKE_NS))
        if due_ns < timer_ns or timer_ns <= core.now_ns:
            timer_ns = due_ns
            _set_timer(core, timer["fd"], due_ns)
        flush(core.outbox, mailbox["fd"])
        # Without priority, Linux would repay busy polling by making the thread wait when it matters.
        polling_ns = plan_busy_polling(core, batched_ns) if has_priority else 0
        _poll_busily(core, polling_ns)
    priority[0] = 0
    libc.sched_setscheduler(0, _ORDINARY, priority.ctypes.data)
