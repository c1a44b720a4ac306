"""Telling the user that the first start compiles, and staying responsive while it does."""

import asyncio
import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, TypeVar

from numba.core import event

logger = logging.getLogger(__name__)

T = TypeVar("T")


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, message: str) -> None:
        self.message = message
        self.announced = False

    def on_start(self, _event: Any) -> None:
        if not self.announced:
            self.announced = True
            logger.warning("%s", self.message)

    def on_end(self, _event: Any) -> None:
        pass


@contextmanager
def announcing(
    message: str = "compiling the kernels; this takes up to a minute, on the first start only",
) -> Iterator[None]:
    """Log the message once, if any kernel that is used inside is not in the cache."""
    with event.install_listener("numba:compile", _Announcer(message)):
        yield


async def in_background(work: Callable[[], T]) -> T:
    """Run `work` on a thread.

    Unlike `asyncio.to_thread`, it does not hold up the exit of a process that has been told to stop.
    """
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="compiler", daemon=True).start()
    return await asyncio.wrap_future(future)
