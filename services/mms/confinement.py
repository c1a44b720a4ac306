"""Takes from the child all that it does not need once it listens, since a fault in C may let a client run code in it.

Each layer is for good, and holds for the calling thread and the threads that it starts later.
"""

import ctypes
import os
import resource
import struct
from pathlib import Path

from ied.services.mms import seccomp

_libc = ctypes.CDLL(None, use_errno=True)

_PR_SET_SECCOMP = 22
_PR_CAPBSET_DROP = 24
_PR_SET_NO_NEW_PRIVS = 38
_SECCOMP_MODE_FILTER = 2
_CAPABILITY_VERSION_3 = 0x20080522
_MOST_CAPABILITIES = 64

_LANDLOCK_CREATE_RULESET, _LANDLOCK_ADD_RULE, _LANDLOCK_RESTRICT_SELF = 444, 445, 446
_ASK_VERSION = 1
_RULE_PATH_BENEATH = 1
_READ_FILE, _READ_DIR = 1 << 2, 1 << 3
_FILE_RIGHTS = {1: 13, 2: 14, 3: 15, 5: 16}
"""How many rights over files Landlock knows, from each version of its ABI on. Each right is a bit."""
_TCP_SINCE, _BIND_AND_CONNECT = 4, 0b11
_SCOPES_SINCE, _ABSTRACT_SOCKETS_AND_SIGNALS = 6, 0b11


def confine(files: Path | None) -> list[str]:
    """Leave this process its open descriptors, and reading beneath `files`. Returns the layers that are missing.

    Call it before any thread starts.
    """
    os.environ.clear()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a core would hold the password and the key
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
    layers = {
        "no_new_privs": _forgo_new_privileges,
        "Landlock": lambda: restrict_files(files),
        "dropping capabilities": _drop_capabilities,
        "seccomp": filter_calls,
    }
    missing = []
    for name, apply in layers.items():
        try:
            apply()
        except OSError as error:
            missing.append(f"{name} ({error.strerror})")
    return missing


def _forgo_new_privileges() -> None:
    _call(_libc.prctl, _PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)


def _drop_capabilities() -> None:
    """Empty every set. The ambient set follows the permitted one.

    Without CAP_SETPCAP the bounding set stays, but it gives nothing to a process that can gain no new privileges.
    """
    for number in range(_MOST_CAPABILITIES):
        _libc.prctl(_PR_CAPBSET_DROP, ctypes.c_ulong(number))
    _call(_libc.capset, struct.pack("Ii", _CAPABILITY_VERSION_3, 0), bytes(struct.calcsize("6I")))


def restrict_files(files: Path | None) -> None:
    """Apply Landlock, which also keeps this process from the memory and the environment of every other."""
    version = _call(_libc.syscall, _LANDLOCK_CREATE_RULESET, 0, 0, _ASK_VERSION)
    rights = max(count for since, count in _FILE_RIGHTS.items() if since <= version)
    network = _BIND_AND_CONNECT if version >= _TCP_SINCE else 0
    scopes = _ABSTRACT_SOCKETS_AND_SIGNALS if version >= _SCOPES_SINCE else 0
    handled = struct.pack("3Q", (1 << rights) - 1, network, scopes)
    ruleset = _call(_libc.syscall, _LANDLOCK_CREATE_RULESET, handled, len(handled), 0)
    try:
        if files is not None:
            directory = os.open(files, os.O_PATH)
            rule = struct.pack("=Qi", _READ_FILE | _READ_DIR, directory)
            _call(_libc.syscall, _LANDLOCK_ADD_RULE, ruleset, _RULE_PATH_BENEATH, rule, 0)
            os.close(directory)
        _call(_libc.syscall, _LANDLOCK_RESTRICT_SELF, ruleset, 0)
    finally:
        os.close(ruleset)


def filter_calls() -> None:
    instructions = seccomp.program()
    code = ctypes.create_string_buffer(b"".join(instructions))
    program = struct.pack("HP", len(instructions), ctypes.addressof(code))
    _call(_libc.prctl, _PR_SET_SECCOMP, _SECCOMP_MODE_FILTER, program, 0, 0)


def _call(function: "ctypes._NamedFuncPointer", *arguments: int | bytes) -> int:
    result: int = function(*(ctypes.c_long(each) if isinstance(each, int) else each for each in arguments))
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result
