"""One life of the child process, as its parent sees it."""

import asyncio
import contextlib
import logging
import os
import site
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import cast

from ied.services.mms import claims
from ied.services.mms.messages import Message, dumps, frame
from ied.services.mms.screening import next_message
from ied.services.mms.silence import scheduling

logger = logging.getLogger(__name__)

_BACKLOG_BYTES = 1 << 20
_SILENCE_S = 2.0
_START_S = 120.0
_STOPPED_S = 0.5
_PIPE_BYTES = 1 << 16
_INTERPRETER_VARIABLES = ("LD_LIBRARY_PATH", "PYTHONHOME")
"""All that the child gets of the environment. Where they are set, Python may not start without them."""
_BOOT = "import sys; sys.path[:0] = sys.argv.pop().split(':'); from ied.services.mms.child import main; main()"


class Child(asyncio.Protocol):
    def __init__(self, receive: Callable[[Message], None]) -> None:
        self._receive = receive
        self._buffer = bytearray()
        self._transport: asyncio.Transport | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._loop = asyncio.get_running_loop()
        self._reaped = asyncio.Event()
        self._stopped_s = self._silent_s = self._cpu_s = 0.0
        self._descriptors = contextlib.ExitStack()
        self._claims_file: int | None = None
        self.serving = False
        self.gone = asyncio.Event()

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    async def spawn(self) -> None:
        self._claims_file = claims.create_claims_file()
        self._descriptors.callback(os.close, self._claims_file)
        stderr = self._open_stderr()
        ours, theirs = socket.socketpair()
        launched = threading.Event()
        errors: list[OSError] = []
        arguments = ([theirs.fileno(), self._claims_file], stderr, threading.get_native_id(), launched, errors)
        threading.Thread(target=self._keep, args=arguments, name="mms-child", daemon=True).start()
        launched.wait()  # only as long as a vfork, and a cancellation cannot then lose the process
        theirs.close()
        if errors:
            ours.close()
            raise errors[0]
        await self._loop.create_unix_connection(lambda: self, sock=ours)

    def _open_stderr(self) -> int:
        """A pipe to the log. What does not fit is lost, so the child never waits for a reader."""
        reading, writing = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        self._descriptors.callback(os.close, reading)
        self._descriptors.callback(os.close, writing)
        self._loop.add_reader(reading, _log_output, reading)
        self._descriptors.callback(self._loop.remove_reader, reading)
        self._descriptors.callback(_log_output, reading)
        return writing

    def _keep(
        self, shared: list[int], stderr: int, loop_thread: int, launched: threading.Event, errors: list[OSError]
    ) -> None:
        """Start the child and wait for its end.

        The kernel kills the child when the thread that made it ends, so this thread lasts as long as the child.
        """
        try:
            self._process = subprocess.Popen(
                _command(*shared, os.getpid(), loop_thread),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=stderr,
                pass_fds=shared,
                env={name: os.environ[name] for name in _INTERPRETER_VARIABLES if name in os.environ},
                start_new_session=True,
            )
        except OSError as error:
            errors.append(error)
            return
        finally:
            launched.set()
        self._process.wait()
        with contextlib.suppress(RuntimeError):  # the loop may be closed by now
            self._loop.call_soon_threadsafe(self._reaped.set)

    async def kill(self) -> int | None:
        """Kill the child, which holds nothing worth saving, and return its exit status."""
        self.serving = False
        if self._process:
            self._process.kill()
        if self._transport:
            self._transport.abort()
        if self._process:
            await self._reaped.wait()
        self._claims_file = None
        self._descriptors.close()
        return self._process.returncode if self._process else None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def connection_lost(self, _error: Exception | None) -> None:
        self.serving = False
        self.gone.set()

    def data_received(self, data: bytes) -> None:
        self._stopped_s = self._silent_s = 0.0
        self._buffer += data
        try:
            while (message := next_message(self._buffer)) is not None:
                self._receive(message)
        except Exception as error:
            logger.error("Ending the MMS server, which sent a message that makes no sense: %.200r", error)
            self._buffer.clear()
            if self._transport:
                self._transport.abort()

    def send(self, *message: object) -> None:
        if self._transport and not self._transport.is_closing():
            self._transport.write(frame(dumps(message)))

    def claim(self, number: int) -> bool:
        """Whether a request still stands. If so, the child now waits for its answer, however long that takes."""
        return self._claims_file is not None and not self.gone.is_set() and claims.claim(self._claims_file, number)

    @property
    def congested(self) -> bool:
        return self._transport is not None and self._transport.get_write_buffer_size() > _BACKLOG_BYTES

    def stuck(self, interval_s: float) -> bool:
        """Whether the child is stuck; call it once an interval.

        Time that it spent waiting for a processor or a disk is not held against it.

        Nor is time for which the parent itself was held up, since that makes the calls fewer.
        """
        state, cpu_s = scheduling(Path(f"/proc/{self.pid}/stat").read_text) or ("R", self._cpu_s + interval_s)
        if state in "RD":
            self._silent_s += min(cpu_s - self._cpu_s, interval_s)
        elif state == "S":
            self._silent_s += interval_s
        else:
            self._stopped_s += interval_s
        self._cpu_s = cpu_s
        return self._stopped_s > _STOPPED_S or self._silent_s > (_SILENCE_S if self.serving else _START_S)


def _command(*arguments: int) -> list[str]:
    """The child's command line. It ends with the places for modules that the environment would have given."""
    places = [str(Path(__file__).parents[3]), os.environ.get("PYTHONPATH")]
    if site.ENABLE_USER_SITE:
        places.append(site.getusersitepackages())
    flags = ["-P", "-s", "-Xutf8", *(["-B"] if sys.dont_write_bytecode else [])]
    return [sys.executable, *flags, "-c", _BOOT, *map(str, arguments), ":".join(filter(None, places))]


def _log_output(pipe: int) -> None:
    with contextlib.suppress(BlockingIOError):
        logger.error("The MMS server says: %s", os.read(pipe, _PIPE_BYTES).decode(errors="replace").rstrip())
