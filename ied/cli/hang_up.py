"""SIGHUP, which asks `ied run` to reload its file, and ends the other commands."""

import asyncio
import logging
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ied.models.errors import InputError
from ied.server import heap

if TYPE_CHECKING:
    from ied.server.service import Ied

logger = logging.getLogger("ied")

_STANDARD_OUTPUT = 1


def ending_signals() -> tuple[signal.Signals, ...]:
    """SIGTERM, and SIGHUP unless `nohup` has said to ignore it."""
    return (signal.SIGTERM,) if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN else (signal.SIGTERM, signal.SIGHUP)


@contextmanager
def reload_requests() -> Iterator[asyncio.Event]:
    """An event that SIGHUP sets. If our terminal has closed, the signal is that news, and counts as SIGTERM."""
    asked = asyncio.Event()
    had_terminal = os.isatty(_STANDARD_OUTPUT)

    def hear() -> None:
        if had_terminal and not os.isatty(_STANDARD_OUTPUT):
            signal.raise_signal(signal.SIGTERM)
        else:
            asked.set()

    loop = asyncio.get_running_loop()
    loop.add_signal_handler(signal.SIGHUP, hear)
    try:
        yield asked
    finally:
        loop.remove_signal_handler(signal.SIGHUP)
        signal.signal(signal.SIGHUP, signal.SIG_IGN)


async def keep_reloading(ied: "Ied", asked: asyncio.Event) -> None:
    while await asked.wait():
        asked.clear()
        try:
            if not await ied.reload():
                logger.info("the SCL file is unchanged, so %s runs on as it is", ied.name)
        except Exception as error:
            if not ied.is_running:
                raise
            is_defect = not isinstance(error, InputError | OSError)
            logger.error("not reloaded, and %s runs on as before: %s", ied.name, error, exc_info=is_defect)
        heap.release()
