"""The live lab's processes, none of which outlives it."""

import ctypes
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ied.models.errors import InputError

_PR_SET_PDEATHSIG = 1
_STOP_S = 10.0


def child_environment() -> dict[str, str]:
    """Our environment, without the variables for flags and secrets: they are meant for a single `ied run`."""
    return {key: value for key, value in os.environ.items() if not key.startswith("IED_") or key == "IED_CACHE_DIR"}


class Child:
    """A Python module as a process. Start it from a thread that lasts: it ends when that thread does."""

    def __init__(
        self, name: str, arguments: Sequence[str], log: Path, variables: Mapping[str, str] | None = None
    ) -> None:
        self.name = name
        self._log = log
        prctl = ctypes.CDLL(None).prctl
        with log.open("ab") as output:
            self._start = output.tell()
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", *arguments],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env={"OPENBLAS_NUM_THREADS": "1", **child_environment(), **(variables or {})},
                process_group=0,  # Ctrl-C reaches only the lab, which stops its children in order
                preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM)),
            )

    def said(self, pattern: str) -> re.Match[str] | None:
        return re.search(pattern, self._output())

    def check(self) -> None:
        if self.process.poll() is not None:
            last = self._output().strip().rpartition("\n")[2].removeprefix("ied: ")
            raise InputError(f"{self.name} has stopped: {last or f'it ended with status {self.process.returncode}'}")

    def tell(self, line: bytes) -> None:
        assert self.process.stdin
        with suppress(BrokenPipeError):  # `check` says why
            self.process.stdin.write(line)

    def hang_up(self) -> None:
        assert self.process.stdin
        self.process.stdin.close()

    def kill(self) -> None:
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self.hang_up()

    def _output(self) -> str:
        return self._log.read_bytes()[self._start :].decode(errors="replace")


def wait_for_end(children: Iterable[Child]) -> None:
    """Wait for children that have been told to stop, and kill those that do not."""
    deadline_s = time.monotonic() + _STOP_S
    for child in children:
        with suppress(subprocess.TimeoutExpired):
            child.process.wait(max(deadline_s - time.monotonic(), 0))
        child.kill()
