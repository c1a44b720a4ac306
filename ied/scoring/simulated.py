"""Seeded cases from the transient simulator."""

from collections.abc import Iterator
from functools import lru_cache, partial

from ied.scoring.trials import Subject, Trial
from models.transient.cases import cases
from models.transient.handicaps import handicapped
from models.transient.instruments import fault_pu
from scl.document import Document
from scl.station import parse_station
from scl.writer import write_scd

_TRANSFORMERS_KEPT = 64
_SMALL_PU = 1.5


def simulated(count: int, seed: int) -> Iterator[Trial]:
    for case in cases(count, seed):
        subject = _subject(case.station)
        samples = handicapped(case, subject.idle.streams.rate_hz)
        is_small = case.kind == "energise-onto-fault" and fault_pu(case) < _SMALL_PU
        kind = "energise-onto-small-fault" if is_small else case.kind
        yield Trial(
            case.name, kind, case.must_trip, case.inception_s, subject, samples, None, partial(handicapped, case)
        )


@lru_cache(_TRANSFORMERS_KEPT)
def _subject(station: str) -> Subject:
    return Subject(Document.parse(write_scd(parse_station(station))), "T1")
