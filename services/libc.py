"""The C library, for kernels only. Functions are linked by name, because Numba cannot cache a function pointer.

Pass memory as `array.ctypes.data`.
"""

from collections.abc import Callable

from numba import types

_int = types.intc
_size = types.intp
_address = types.uintp
_link = types.ExternalFunction

recv: Callable[[int, int, int, int], int] = _link("recv", _size(_int, _address, _size, _int))
send: Callable[[int, int, int, int], int] = _link("send", _size(_int, _address, _size, _int))
poll: Callable[[int, int, int], int] = _link("poll", _int(_address, _size, _int))
memcpy: Callable[[int, int, int], int] = _link("memcpy", _address(_address, _address, _size))
memmove: Callable[[int, int, int], int] = _link("memmove", _address(_address, _address, _size))
memset: Callable[[int, int, int], int] = _link("memset", _address(_address, _int, _size))
memcmp: Callable[[int, int, int], int] = _link("memcmp", _int(_address, _address, _size))
clock_gettime: Callable[[int, int], int] = _link("clock_gettime", _int(_int, _address))
timerfd_settime: Callable[[int, int, int, int], int] = _link("timerfd_settime", _int(_int, _int, _address, _address))
sched_yield: Callable[[], int] = _link("sched_yield", _int())
sched_setscheduler: Callable[[int, int, int], int] = _link("sched_setscheduler", _int(_int, _int, _address))
