"""Seeded cases from the transient simulator."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from random import Random

from ied.models.simulation.transient import cases as usual
from ied.models.simulation.transient.catalogue import HIDDEN_FAULTS, draw
from ied.models.simulation.transient.description import Case
from ied.models.simulation.transient.failures import FAILURES
from ied.models.simulation.transient.fleet import FLEET_SIZE, made_up
from ied.models.simulation.transient.instrument_errors import with_instrument_errors
from ied.models.simulation.transient.instruments import fault_pu
from ied.research.scoring.subject import Subject
from ied.research.scoring.trials import Trial
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd

SMALL_CT_PU = (2.5, 6.0)
"""The symmetrical current that saturates a small CT, over its winding's rated current."""
_SMALL_CT_SHARE = 0.2
_TINY_PU = 0.5
_SMALL_PU = 1.5
"""Faults on energising are tiny below the first current, and small from there to the second."""
_STARVED_PU = 0.3
"""Shorted turns draw less than this if the external fault has taken away the voltage that drives them."""
_INRUSH_S = 1.0
_FAILURE = "failure"
_LAP = (*usual.KINDS, *HIDDEN_FAULTS, _FAILURE, _FAILURE)
"""The kinds that take turns. Two failures make half the cases healthy, and their own kinds take turns too."""


class Simulated:
    """The trials of a seed, by number. A case is the same whichever others are played."""

    def __init__(self, seed: int, healthy_only: bool = False) -> None:
        self._seed = seed
        self._turns = [turn for turn, kind in enumerate(_LAP) if not healthy_only or kind in (*usual.HEALTHY, _FAILURE)]
        self._stations = [made_up(number, seed)[1] for number in range(FLEET_SIZE)]
        self._subjects: dict[str, Subject] = {}

    def case(self, number: int) -> Case:
        lap, place = divmod(number, len(self._turns))
        turn = self._turns[place]
        if turn < len(usual.KINDS):
            case = usual.numbered(lap * len(usual.KINDS) + turn, self._seed, list(usual.KINDS))
        else:
            case = self._added(lap, turn)
        return _with_small_cts(_whole(case))

    def trial(self, number: int) -> Trial:
        case = self.case(number)
        subject = self._subject(case.station)
        return Trial(
            case.name,
            _kind(case),
            case.must_trip,
            case.inception_s,
            subject,
            with_instrument_errors(case, subject.idle.streams.rate_hz),
            None,
            partial(with_instrument_errors, case),
            _event_class(case),
        )

    def _added(self, lap: int, turn: int) -> Case:
        """A case of a kind that `cases` does not draw."""
        kind = _LAP[turn]
        if kind == _FAILURE:
            kind = list(FAILURES)[(lap * _LAP.count(_FAILURE) + turn) % len(FAILURES)]
        name = f"{kind}-{self._seed}-{lap}"
        rng = Random(name)
        unit, station = made_up(rng.randrange(FLEET_SIZE), self._seed)
        return replace(draw(kind, unit, rng), name=name, station=station)

    def _subject(self, station: str) -> Subject:
        if station not in self._subjects:
            title = f"simulated-{self._stations.index(station) + 1:02}"
            self._subjects[station] = Subject(Document.parse(write_scd(parse_station(station))), "T1", title)
        return self._subjects[station]


def simulated(count: int, seed: int) -> Iterator[Trial]:
    return map(Simulated(seed).trial, range(count))


def _whole(case: Case) -> Case:
    """The case, lengthened if it is inrush: a block may let go long after the inrush began."""
    if not case.kind.endswith("inrush"):
        return case
    return replace(case, duration_s=max(case.duration_s, case.inception_s + _INRUSH_S))


def _with_small_cts(case: Case) -> Case:
    """The case, in a fifth of which one winding has small CTs, or all have."""
    rng = Random(f"small CTs {case.seed}")
    if rng.random() >= _SMALL_CT_SHARE:
        return case
    ends = range(len(case.cts))
    cts = list(case.cts)
    for end in rng.choice([ends, *([each] for each in ends)]):
        winding = case.transformer.windings[end]
        limit_a = rng.uniform(*SMALL_CT_PU) * winding.rated_a
        cts[end] = replace(cts[end], limit_factor=limit_a / winding.point.ct_primary_a)
    return replace(case, cts=tuple(cts))


def _kind(case: Case) -> str:
    """The case's kind, with the faults that inrush or an external fault may hide divided by their current."""
    if case.kind == "external-then-turns" and fault_pu(case) < _STARVED_PU:
        return "external-then-tiny-turns"
    if case.kind not in ("energise-onto-fault", "energise-onto-arc"):
        return case.kind
    size_pu = fault_pu(case)
    if size_pu < _TINY_PU:
        return "energise-onto-tiny-fault"
    return "energise-onto-small-fault" if size_pu < _SMALL_PU else case.kind


def _event_class(case: Case) -> str:
    if case.must_trip:
        return "internal terminal" if case.faults[-1].place == "terminal" else "internal winding"
    if case.failure:
        return "instrument failure"
    if case.kind.endswith("inrush"):
        return "inrush"
    return "external" if case.faults else "no fault"
