"""`ied run` as a child process that cannot outlive us."""

import ctypes
import re
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import sleep

from ied.lab.children import child_environment
from models.errors import InputError

_READY = re.compile(r"is ready: MMS on \S+:(\d+)\n")
_COMPILING = re.compile(r"compiling the kernels.*")
_PR_SET_PDEATHSIG = 1
_POLL_S, _STOP_S = 0.05, 10.0


@contextmanager
def running(scd: Path, name: str, interface: str, say: Callable[[str], object]) -> Iterator[tuple[int, int]]:
    """Gives the process id and the MMS port once the IED is ready. Its log and state lie beside the SCD."""
    log, prctl = scd.with_name(f"{name}.log"), ctypes.CDLL(None).prctl
    command = [sys.executable, "-P", "-m", "ied", "run", str(scd), "--ied", name, "--interface", interface]
    with log.open("wb") as output:
        process = subprocess.Popen(
            [*command, "--mms", "127.0.0.1:0", "--state", str(scd.with_name(name))],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=child_environment(),
            process_group=0,  # Ctrl-C reaches only us, and we stop it in order
            preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM)),
        )
    try:
        yield process.pid, _port_when_ready(process, log, say)
    finally:
        process.terminate()
        try:
            process.wait(_STOP_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _port_when_ready(process: "subprocess.Popen[bytes]", log: Path, say: Callable[[str], object]) -> int:
    announced = False
    while True:
        ended, text = process.poll() is not None, log.read_text(errors="replace")
        if ended:
            last = text.strip().rpartition("\n")[2].removeprefix("ied: ")
            raise InputError(f"the IED did not start: {last or f'it ended with status {process.returncode}'}")
        if not announced and (compiling := _COMPILING.search(text)):
            announced = True
            say(compiling[0])
        if ready := _READY.search(text):
            return int(ready[1])
        sleep(_POLL_S)
