"""Playing numbered cases in several processes."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager

from ied.research.scoring.card import Outcome

Work = Callable[[int], list[Outcome]]

_CASES_AT_ONCE = 10
_work: list[Work] = []
"""In a worker, its one function. It is inherited, since relays and compiled methods cannot be pickled."""


@contextmanager
def shared_out(work: Work, count: int, jobs: int) -> Iterator[Iterator[list[Outcome]]]:
    """The outcomes of the cases from 0 to `count`, in that order. Enter it before any thread is started."""
    if jobs == 1:
        yield map(work, range(count))
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _start, (work,))
    try:
        yield pool.map(_play, range(count), chunksize=_CASES_AT_ONCE)
    finally:
        pool.shutdown(cancel_futures=True)


def _start(work: Work) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the run
    _work.append(work)


def _play(number: int) -> list[Outcome]:
    return _work[0](number)
