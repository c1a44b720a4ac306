"""The system calls that the serving child may make, as a seccomp filter. Any other fails with EPERM.

So it cannot run a program, fork, trace or signal a process, make a socket, connect, or change a file.
"""

import errno
import fcntl
import os
import socket
import struct
import sys

_MACHINES = {"x86_64": (0, 0xC000003E), "aarch64": (1, 0xC00000B7)}
"""Each machine's column in the tables below, and its AUDIT_ARCH."""
_ALLOWED = {
    # Open descriptors
    "read": (0, 63), "pread64": (17, 67), "write": (1, 64), "writev": (20, 66), "lseek": (8, 62), "close": (3, 57),
    "dup": (32, 23), "poll": (7, None), "ppoll": (271, 73), "select": (23, None), "pselect6": (270, 72),
    # Looking at files
    "stat": (4, None), "lstat": (6, None), "fstat": (5, 80), "newfstatat": (262, 79), "statx": (332, 291),
    "getdents64": (217, 61), "readlink": (89, None), "readlinkat": (267, 78), "getcwd": (79, 17),
    # Clients
    "accept": (43, 202), "accept4": (288, 242), "recvfrom": (45, 207), "shutdown": (48, 210),
    "getsockname": (51, 204), "getpeername": (52, 205), "getsockopt": (55, 209),
    # Memory
    "brk": (12, 214), "mmap": (9, 222), "munmap": (11, 215), "mremap": (25, 216), "mprotect": (10, 226),
    "madvise": (28, 233),
    # Threads and signals
    "futex": (202, 98), "set_robust_list": (273, 99), "rseq": (334, 293), "sched_yield": (24, 124),
    "getpid": (39, 172), "gettid": (186, 178), "exit": (60, 93), "exit_group": (231, 94),
    "rt_sigaction": (13, 134), "rt_sigprocmask": (14, 135), "rt_sigreturn": (15, 139), "restart_syscall": (219, 128),
    # Time and chance
    "clock_gettime": (228, 113), "gettimeofday": (96, 169), "time": (201, None), "clock_nanosleep": (230, 115),
    "nanosleep": (35, 101), "getrandom": (318, 278),
}  # fmt: skip
_OPENAT, _SENDTO, _SETSOCKOPT, _FCNTL, _CLONE = (257, 56), (44, 206), (54, 208), (72, 25), (56, 220)
_CLONE3 = 435
_CLONE_THREAD = 0x10000
_CHANGING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC
_COMMANDS = (fcntl.F_DUPFD_CLOEXEC, fcntl.F_GETFD, fcntl.F_SETFD, fcntl.F_GETFL, fcntl.F_SETFL, fcntl.F_SETLK)
"""Of fcntl. Some others have the kernel send a signal."""

_INSTRUCTION = struct.Struct("HBBI")
_LOAD, _IF_EQUAL, _IF_ANY_BIT, _RETURN = 0x20, 0x15, 0x45, 0x06
_NUMBER_AT, _MACHINE_AT, _ARGUMENTS_AT = 0, 4, 16
_ALLOW = [_INSTRUCTION.pack(_RETURN, 0, 0, 0x7FFF0000)]
_DENY, _UNKNOWN = ([_INSTRUCTION.pack(_RETURN, 0, 0, 0x50000 | code)] for code in (errno.EPERM, errno.ENOSYS))


def program() -> list[bytes]:
    """The filter's instructions, in classic BPF."""
    machine = os.uname().machine
    if machine not in _MACHINES or sys.maxsize < 2**32:
        raise OSError(errno.ENOSYS, f"no filter for this Python on {machine}")
    column, audit_arch = _MACHINES[machine]
    rules = {numbers[column]: _ALLOW for numbers in _ALLOWED.values()} | {
        _OPENAT[column]: _argument(2) + _when(_IF_ANY_BIT, _CHANGING, _DENY) + _ALLOW,
        _SENDTO[column]: _argument(3) + _when(_IF_ANY_BIT, socket.MSG_FASTOPEN, _DENY) + _ALLOW,  # which connects
        _SETSOCKOPT[column]: _argument(1) + _one_of(socket.IPPROTO_TCP),
        _FCNTL[column]: _argument(1) + _one_of(*_COMMANDS),
        _CLONE[column]: _argument(0) + _when(_IF_ANY_BIT, _CLONE_THREAD, _ALLOW) + _DENY,
        _CLONE3: _UNKNOWN,  # its flags cannot be seen, and this answer makes the C library use clone
    }
    by_number = _load(_NUMBER_AT)
    for number, rule in rules.items():
        if number is not None:
            by_number += _when(_IF_EQUAL, number, rule)
    return _load(_MACHINE_AT) + _when(_IF_EQUAL, audit_arch, by_number) + _DENY


def _load(offset: int) -> list[bytes]:
    return [_INSTRUCTION.pack(_LOAD, 0, 0, offset)]


def _argument(index: int) -> list[bytes]:
    """Load the lower half of an argument."""
    return _load(_ARGUMENTS_AT + 8 * index)


def _when(test: int, value: int, then: list[bytes]) -> list[bytes]:
    return [_INSTRUCTION.pack(test, 0, len(then), value), *then]


def _one_of(*values: int) -> list[bytes]:
    return [instruction for value in values for instruction in _when(_IF_EQUAL, value, _ALLOW)] + _DENY
