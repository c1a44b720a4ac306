"""Privileges for an interpreter that is not root, in a container that may be granted any of them or none.

A file whose capabilities are marked effective cannot be executed unless the container has them all. So the
interpreter's are only permitted, and each of its processes, the MMS child included, makes effective what it was given.
"""

import ctypes
import os
import struct
import sys

NET_BIND_SERVICE, NET_ADMIN, NET_RAW, SYS_NICE = 10, 12, 13, 23
_FILE_REVISION_2 = 0x02000000
_PROCESS_VERSION_3 = 0x20080522


def permit(executable: str) -> None:
    """What `setcap ...=p` does, without needing that program in the image."""
    permitted = sum(1 << number for number in (NET_BIND_SERVICE, NET_ADMIN, NET_RAW, SYS_NICE))
    os.setxattr(executable, "security.capability", struct.pack("<5I", _FILE_REVISION_2, permitted, 0, 0, 0))


def make_effective() -> None:
    """Called before any thread starts, since a thread takes its capabilities from the one that made it."""
    libc = ctypes.CDLL(None)
    header = (ctypes.c_uint32 * 2)(_PROCESS_VERSION_3, 0)
    sets = (ctypes.c_uint32 * 6)()  # effective, permitted, inheritable; then the same for capabilities 32 to 63
    if libc.capget(header, sets) == 0:
        sets[0] = sets[1]
        libc.capset(header, sets)


if __name__ == "__main__":
    permit(sys.argv[1])
