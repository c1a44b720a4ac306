"""What the real-time thread asks of Linux: its priority, and an alarm clock."""

import ctypes
import os
import platform
import struct
import threading
import time

PRIORITY = 20
"""The thread's priority, which is below that of the kernel's interrupt threads that deliver the frames."""
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}
_ATTRIBUTES = struct.Struct("IIQiIQQQ")
_SHORTEST_SLICE_NS = 100_000
_libc = ctypes.CDLL(None, use_errno=True)


def may_have_priority() -> bool:
    """Whether Linux grants real-time priority. A thread of its own tries it, so that the caller's stays as it is."""
    answers = []

    def ask() -> None:
        try:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
            answers.append(True)
        except OSError:
            answers.append(False)

    thread = threading.Thread(target=ask)
    thread.start()
    thread.join()
    return answers[0]


def ask_for_short_turns() -> None:
    """Ask for a short time slice for the calling thread.

    From Linux 6.12, such a thread may interrupt the others when it wakes.

    That needs no privilege, and older kernels ignore it.
    """
    if number := _SCHED_SETATTR.get(platform.machine()):
        niceness = os.getpriority(os.PRIO_PROCESS, 0)
        attributes = _ATTRIBUTES.pack(_ATTRIBUTES.size, os.SCHED_OTHER, 0, niceness, 0, _SHORTEST_SLICE_NS, 0, 0)
        _libc.syscall(ctypes.c_long(number), ctypes.c_long(0), attributes, ctypes.c_long(0))


def open_timer() -> int:
    """The descriptor of a timer on the monotonic clock."""
    descriptor: int = _libc.timerfd_create(time.CLOCK_MONOTONIC, os.O_CLOEXEC)
    if descriptor < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return descriptor
