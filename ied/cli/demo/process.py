"""`ied run` as a child process that cannot outlive us."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import sleep

from ied.lab.children import Child, wait_for_end

_POLL_S = 0.05


@contextmanager
def running(scd: Path, name: str, interface: str, say: Callable[[str], object]) -> Iterator[tuple[int, int]]:
    """Gives the process id and the MMS port once the IED is ready. Its log and state lie beside the SCD."""
    flags = "--ied", name, "--interface", interface, "--mms", "127.0.0.1:0", "--state", str(scd.with_name(name))
    child = Child(name, ["ied", "run", str(scd), *flags], scd.with_name(f"{name}.log"))
    try:
        yield child.process.pid, _port_when_ready(child, say)
    finally:
        child.process.terminate()
        wait_for_end([child])


def _port_when_ready(child: Child, say: Callable[[str], object]) -> int:
    announced = False
    while True:
        child.check()
        if not announced and (compiling := child.said(r"compiling the kernels.*")):
            announced = True
            say(compiling[0])
        if ready := child.said(r"is ready: MMS on \S+:(\d+)\n"):
            return int(ready[1])
        sleep(_POLL_S)
