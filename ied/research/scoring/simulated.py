"""Seeded cases from the transient simulator."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import count as count_from

from ied.models.simulation.transient.cases import cases
from ied.models.simulation.transient.description import Case
from ied.models.simulation.transient.instrument_errors import with_instrument_errors
from ied.models.simulation.transient.instruments import fault_pu
from ied.research.scoring.subject import Subject
from ied.research.scoring.trials import Trial
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd

_TRANSFORMERS_KEPT = 64
_SMALL_PU = 1.5
_INRUSH_S = 1.0


def simulated(count: int, seed: int) -> Iterator[Trial]:
    numbers = count_from(1)

    @lru_cache(_TRANSFORMERS_KEPT)
    def subject_of(station: str) -> Subject:
        return Subject(Document.parse(write_scd(parse_station(station))), "T1", f"simulated-{next(numbers):02}")

    for case in map(_whole, cases(count, seed)):
        subject = subject_of(case.station)
        samples = with_instrument_errors(case, subject.idle.streams.rate_hz)
        is_small = case.kind == "energise-onto-fault" and fault_pu(case) < _SMALL_PU
        kind = "energise-onto-small-fault" if is_small else case.kind
        yield Trial(
            case.name,
            kind,
            case.must_trip,
            case.inception_s,
            subject,
            samples,
            None,
            partial(with_instrument_errors, case),
            _event_class(case),
        )


def _whole(case: Case) -> Case:
    """The case, lengthened if it is inrush: a block may let go long after the inrush began."""
    if not case.kind.endswith("inrush"):
        return case
    return replace(case, duration_s=max(case.duration_s, case.inception_s + _INRUSH_S))


def _event_class(case: Case) -> str:
    if case.must_trip:
        return "internal terminal" if case.faults[-1].place == "terminal" else "internal winding"
    if case.kind.endswith("inrush"):
        return "inrush"
    return "external" if case.faults else "no fault"
