"""One life of the child process, as its parent sees it."""

import asyncio
import contextlib
import marshal
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import cast

from services.mms.messages import Message, dumps, frame, unframe

_BACKLOG_BYTES = 1 << 20
_SILENCE_S = 2.0
_START_S = 120.0
_STOPPED_S = 0.5
_TICKS_PER_S = os.sysconf("SC_CLK_TCK")


class Child(asyncio.Protocol):
    def __init__(self, receive: Callable[[Message], None]) -> None:
        self._receive = receive
        self._buffer = bytearray()
        self._transport: asyncio.Transport | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._loop = asyncio.get_running_loop()
        self._reaped = asyncio.Event()
        self._stopped_s = self._silent_s = self._cpu_s = 0.0
        self.serving = False
        self.gone = asyncio.Event()

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    async def spawn(self) -> None:
        ours, theirs = socket.socketpair()
        launched = threading.Event()
        errors: list[OSError] = []
        threading.Thread(target=self._keep, args=(theirs, launched, errors), name="mms-child", daemon=True).start()
        launched.wait()  # only as long as a vfork, and a cancellation cannot then lose the process
        theirs.close()
        if errors:
            ours.close()
            raise errors[0]
        await self._loop.create_unix_connection(lambda: self, sock=ours)

    def _keep(self, connection: socket.socket, launched: threading.Event, errors: list[OSError]) -> None:
        """The kernel kills the child when the thread that made it ends, so this thread lasts as long as the child."""
        path = os.pathsep.join(filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]))
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "services.mms.child", str(connection.fileno()), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[connection.fileno()],
                env={**os.environ, "PYTHONPATH": path},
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
        """The child holds nothing worth saving. Returns its exit status."""
        self.serving = False
        if self._process:
            self._process.kill()
        if self._transport:
            self._transport.abort()
        if self._process:
            await self._reaped.wait()
        return self._process.returncode if self._process else None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def connection_lost(self, _error: Exception | None) -> None:
        self.serving = False
        self.gone.set()

    def data_received(self, data: bytes) -> None:
        self._stopped_s = self._silent_s = 0.0
        self._buffer += data
        while (payload := unframe(self._buffer)) is not None:
            self._receive(marshal.loads(payload))

    def send(self, *message: object) -> None:
        if self._transport and not self._transport.is_closing():
            self._transport.write(frame(dumps(message)))

    @property
    def congested(self) -> bool:
        return self._transport is not None and self._transport.get_write_buffer_size() > _BACKLOG_BYTES

    def stuck(self, interval_s: float) -> bool:
        """Called once an interval. Time that the child spent waiting for a processor or a disk is not held against it.

        Nor is time for which the parent itself was held up, since that makes the calls fewer.
        """
        try:
            fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
            state, cpu_s = fields[0], (int(fields[11]) + int(fields[12])) / _TICKS_PER_S
        except (OSError, IndexError):
            state, cpu_s = "R", self._cpu_s + interval_s
        if state in "RD":
            self._silent_s += min(cpu_s - self._cpu_s, interval_s)
        elif state == "S":
            self._silent_s += interval_s
        else:
            self._stopped_s += interval_s
        self._cpu_s = cpu_s
        return self._stopped_s > _STOPPED_S or self._silent_s > (_SILENCE_S if self.serving else _START_S)
