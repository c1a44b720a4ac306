"""Logging that never waits: a thread writes the lines, so that a reader who has stopped holds up nobody else."""

import logging
import os
import select
import stat
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import NamedTuple

from ied.services.backlog import Backlog

TRIP_LOGGER = "ied.trips"
MOST_LINES = 5000
"""The most lines that wait for the reader. Beyond that the oldest are lost, but not those of `TRIP_LOGGER`."""
LAST_WORDS_S = 1.0
"""How long the end of a run waits for the reader."""


class _Line(NamedTuple):
    octets: bytes
    is_trip: bool


class LogWriter(logging.Handler):
    """A handler that writes to its own copy of a file descriptor, and says there how many lines were lost."""

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self._descriptor = os.dup(descriptor)
        self._lines: Backlog[_Line] = Backlog(MOST_LINES, lambda line: line.is_trip)
        self._changed = threading.Condition()
        self._is_finished = False
        self._thread = threading.Thread(target=self._keep_writing, name="log", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self.write(self._encode(record), record.name == TRIP_LOGGER)
        except Exception:
            self.handleError(record)

    def write(self, octets: bytes, is_trip: bool = False) -> None:
        with self._changed:
            self._lines.append(_Line(octets, is_trip))
            self._changed.notify()

    def finish(self) -> bool:
        """Write what waits, and say whether the reader took it in time."""
        with self._changed:
            self._is_finished = True
            self._changed.notify()
        self._thread.join(LAST_WORDS_S)
        return not self._thread.is_alive()

    def _encode(self, record: logging.LogRecord) -> bytes:
        return f"{self.format(record)}\n".encode(errors="backslashreplace")

    def _keep_writing(self) -> None:
        told = 0
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._lines or self._is_finished)
                if not self._lines:
                    break
                line = self._lines.popleft()
                lost = self._lines.dropped - told
            if lost:
                told += lost
                words = "%d lines of the log were lost, because it was not being read"
                self._write_all(self._encode(logging.LogRecord("ied", logging.WARNING, "", 0, words, (lost,), None)))
            self._write_all(line.octets)
        os.close(self._descriptor)

    def _write_all(self, octets: bytes) -> None:
        """Write straight to the descriptor.

        Python's own streams would hold a lock while they wait, and the interpreter needs that lock to exit.
        """
        with suppress(OSError):  # the reader has gone, or the disk is full
            while octets:
                try:
                    octets = octets[os.write(self._descriptor, octets) :]
                except BlockingIOError:
                    select.select([], [self._descriptor], [])


class _Diversion:
    """A filter that hands a stream handler's records to a `LogWriter`, in that handler's format."""

    def __init__(self, handler: logging.Handler, descriptor: int) -> None:
        self.users = 0
        self.writer = LogWriter(descriptor)
        self.writer.setFormatter(handler.formatter)

    def filter(self, record: logging.LogRecord) -> bool:
        self.writer.emit(record)
        return False


_diversions_lock = threading.Lock()


@contextmanager
def logging_without_waiting() -> Iterator[None]:
    """Keep a host program's plain handlers that write to a pipe or a terminal from waiting, while an IED runs."""
    with ExitStack() as stack:
        for handler in _handlers():
            if (descriptor := _descriptor_that_can_block(handler)) is not None:
                stack.callback(partial(_restore, handler, _divert(handler, descriptor)))
        yield


def _handlers() -> list[logging.Handler]:
    found = [handler for name in ("", "ied") for handler in logging.getLogger(name).handlers]
    return [*found, logging.lastResort] if logging.lastResort else found


def _descriptor_that_can_block(handler: logging.Handler) -> int | None:
    is_plain = type(handler) is logging.StreamHandler or handler is logging.lastResort
    if is_plain and isinstance(handler, logging.StreamHandler):
        with suppress(AttributeError, OSError, ValueError):
            descriptor: int = handler.stream.fileno()
            return None if stat.S_ISREG(os.fstat(descriptor).st_mode) else descriptor
    return None


def _divert(handler: logging.Handler, descriptor: int) -> _Diversion:
    """Divert a handler's records. The IEDs of one process share the diversion."""
    with _diversions_lock:
        shared = (each for each in handler.filters if isinstance(each, _Diversion))
        diversion = next(shared, None) or _Diversion(handler, descriptor)
        diversion.users += 1
        handler.addFilter(diversion)
        return diversion


def _restore(handler: logging.Handler, diversion: _Diversion) -> None:
    with _diversions_lock:
        diversion.users -= 1
        if not diversion.users:
            handler.removeFilter(diversion)
            diversion.writer.finish()
