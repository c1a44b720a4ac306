"""Plays cases against a target, and keeps one of each kind of finding."""

import logging
import shutil
import signal
import sys
import traceback
import warnings
from contextlib import ExitStack, suppress
from random import Random

from numba.core.compiler_lock import global_compiler_lock

from ied.models.errors import InputError

_MOST_CPU_S = 10


class Hang(BaseException):
    """Not an Exception, so that no reader can take it for bad input."""


def _give_up(*_):
    if not global_compiler_lock.is_locked():
        raise Hang(f"more than {_MOST_CPU_S} s of processor time")


def _attempt(read, path):
    """NumPy's warnings count, and so does an exception in a compiled step, which Numba only prints."""
    unraised = []
    with ExitStack() as stack:
        stack.callback(setattr, sys, "unraisablehook", sys.unraisablehook)
        sys.unraisablehook = lambda caught: unraised.append(caught.exc_value)
        stack.callback(logging.disable, logging.NOTSET)
        logging.disable()
        stack.enter_context(warnings.catch_warnings(action="error", category=RuntimeWarning))
        stack.callback(signal.signal, signal.SIGVTALRM, signal.signal(signal.SIGVTALRM, _give_up))
        stack.callback(signal.setitimer, signal.ITIMER_VIRTUAL, 0)
        signal.setitimer(signal.ITIMER_VIRTUAL, _MOST_CPU_S, _MOST_CPU_S)
        read(path)
    if unraised:
        raise unraised[0]


def _patiently(read, path):
    """The first time, compiling may be what takes so long."""
    try:
        _attempt(read, path)
    except Hang:
        _attempt(read, path)


def fuzz(target, seed, cases, folder):
    """How many cases were accepted, and the findings as text. The files of each stay in `folder`."""
    samples, accepted, findings = target.samples(), 0, {}
    for number in range(cases if samples else 0):
        random = Random(f"{seed}/{number}")
        files = dict(random.choice(samples))
        for _ in range(random.choice((1, 1, 2, 4))):
            name = random.choice([*files, next(iter(files))])
            files[name] = target.mutate(random, files[name])
        case = folder / f"{seed}-{number}"
        case.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (case / name).write_bytes(content)
        try:
            with suppress(InputError):
                _patiently(target.read, case / next(iter(files)))
                accepted += 1
        except (Exception, Hang) as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            if (kind := (type(error), place.filename, place.lineno)) not in findings:
                findings[kind] = f"{case}\n{''.join(traceback.format_exception(error, limit=-4))[:3000]}"
                continue
        shutil.rmtree(case)
    return accepted, list(findings.values())
