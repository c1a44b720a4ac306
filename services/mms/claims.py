"""Settles, for each request, whether the parent carries it out or the child refuses it for being late.

Both processes hold one empty file. A request's number is a byte of it, and whichever process locks that byte first has
the request. Neither ever waits for a lock, so the outcome does not depend on when either is held up.
"""

import ctypes
import fcntl
import os

_CHILD_LIVES = 0
"""The byte that the child locks for as long as it runs. Requests count from 1."""
_MFD_CLOEXEC = 1


def create_claims_file() -> int:
    """Make the claims file and return its descriptor.

    It is in memory, so a full disk does not matter. Some builds of Python lack `os.memfd_create`.
    """
    descriptor: int = ctypes.CDLL(None, use_errno=True).memfd_create(b"mms-claims", _MFD_CLOEXEC)
    if descriptor < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return descriptor


def enrol_child(descriptor: int) -> None:
    """Mark the child as alive. The child calls this before its first request."""
    _lock(descriptor, _CHILD_LIVES)


def withdraw(descriptor: int, number: int) -> bool:
    """Whether the child may refuse the request. If not, the parent has begun it, and will answer."""
    return _lock(descriptor, number)


def claim(descriptor: int, number: int) -> bool:
    """Whether the parent may carry the request out. A dead child's locks are gone, and so is its client."""
    fcntl.lockf(descriptor, fcntl.LOCK_UN, number)  # the child has finished with all earlier requests
    return _lock(descriptor, number) and not _lock(descriptor, _CHILD_LIVES)


def _lock(descriptor: int, byte: int) -> bool:
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
    except (BlockingIOError, PermissionError):
        return False
    return True
