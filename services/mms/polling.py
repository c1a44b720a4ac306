"""Polling the sockets between the library's turns.

Left to itself the library wakes every millisecond, and it cannot watch the parent.
"""

import os
import select
import stat
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_LONGEST_MS = 20
"""The longest wait. A buffer time, an integrity period or a timed control may end this much late."""
_LINGER_S = 0.02
"""How long after a client's data there is no wait, since a request may take the library several turns."""


def open_sockets() -> Iterator[int]:
    """The descriptors of this process's sockets, since the library does not give out its own."""
    for descriptor in [int(path.name) for path in Path("/proc/self/fd").iterdir()]:
        with suppress(OSError):
            if stat.S_ISSOCK(os.fstat(descriptor).st_mode):
                yield descriptor


class SocketPoller:
    def __init__(self, parent_descriptor: int) -> None:
        self._parent_descriptor = parent_descriptor
        self._busy_until_s = 0.0
        self.find_sockets()

    def find_sockets(self) -> None:
        """Watch the sockets that are open now. Call it when clients may have come or gone."""
        self._sockets = select.poll()
        for descriptor in filter(lambda each: each > 2, open_sockets()):  # a standard stream may be a socket too
            self._sockets.register(descriptor, select.POLLIN)

    def wait(self) -> None:
        """Sleep until the parent or a client says something, or the library is due another turn."""
        if time.monotonic() >= self._busy_until_s:
            ready = self._sockets.poll(_LONGEST_MS)
            if any(descriptor != self._parent_descriptor for descriptor, _ in ready):
                self._busy_until_s = time.monotonic() + _LINGER_S
