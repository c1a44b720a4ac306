"""Seeded cases from the transient simulator."""

from collections.abc import Iterator
from functools import lru_cache

from ied.scoring.trials import Subject, Trial
from models.transient.cases import cases, simulate
from scl.document import Document
from scl.station import parse_station
from scl.writer import write_scd

_TRANSFORMERS_KEPT = 64


def simulated(count: int, seed: int) -> Iterator[Trial]:
    for case in cases(count, seed):
        subject = _subject(case.station)
        samples = simulate(case, subject.idle.streams.rate_hz)
        yield Trial(case.name, case.kind, case.must_trip, case.inception_s, subject, samples)


@lru_cache(_TRANSFORMERS_KEPT)
def _subject(station: str) -> Subject:
    return Subject(Document.parse(write_scd(parse_station(station))), "T1")
