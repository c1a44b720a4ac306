"""A user's method that waits, on the real-time thread, for as long as someone has locked the file STALLING_LOCK."""

import ctypes
import os
from fcntl import LOCK_SH, LOCK_UN

flock = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.c_int)(("flock", ctypes.CDLL(None)))
FILE = os.open(os.environ["STALLING_LOCK"], os.O_RDONLY)


def step(state, sample):
    flock(FILE, LOCK_SH)
    flock(FILE, LOCK_UN)
    return False
