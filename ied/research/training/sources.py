"""Where examples come from. A transformer is held out whole, or not at all."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from pathlib import Path
from random import Random

from ied.models.methods.learned.front_end import Floats
from ied.models.simulation.transient.cases import Case, cases
from ied.models.simulation.transient.instrument_errors import with_instrument_errors
from ied.relay.loading import choose_ied
from ied.research.scoring.labels import Label
from ied.research.scoring.trials import recorded
from ied.research.training.examples import Example, Tracer
from ied.scl.reader.document import Document
from ied.scl.source import open_document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd

_ONE_IN = 4
_MERGING_UNIT_HZ = (4000, 4800)


@dataclass(frozen=True)
class Source:
    """One case, from which examples are made."""

    example: Callable[[int | None], Example]
    """At this rate, or else at its stream's."""
    is_held_out: bool
    recorded_hz: float = float("inf")


@lru_cache(8)
def _station(text: str, rate_hz: int) -> Tracer:
    return Tracer(Document.parse(write_scd(parse_station(text))), "T1", rate_hz)


def traced(station: str, kind: str, must_trip: bool, inception_s: float, samples: Floats, rate_hz: int) -> Example:
    tracer = _station(station, rate_hz)
    return Example(kind, must_trip, inception_s, rate_hz, tracer.relay.nominal_hz, tracer.trace(samples))


def simulated(count: int, seed: int) -> Iterator[Source]:
    """Simulated cases. Their seed is negative, so that `ied score` never draws these transformers."""
    by_station: dict[str, list[Case]] = {}
    for case in cases(count, -1 - seed):
        by_station.setdefault(case.station, []).append(case)
    rng = Random(seed)
    turns = {50.0: 0, 60.0: 0}
    held_out = rng.sample(list(by_station), len(by_station) // _ONE_IN)
    for station, own in by_station.items():
        nominal_hz = own[0].transformer.nominal_hz
        turns[nominal_hz] += station not in held_out
        stream_hz = _MERGING_UNIT_HZ[(turns[nominal_hz] - 1) % 2]
        yield from (Source(cache(partial(_simulate, case, stream_hz)), station in held_out) for case in own)


def _simulate(case: Case, stream_hz: int, rate_hz: int | None) -> Example:
    rate_hz = rate_hz or stream_hz
    return traced(
        case.station, case.kind, case.must_trip, case.inception_s, with_instrument_errors(case, rate_hz), rate_hz
    )


def labelled(labels: Sequence[Label], seed: int) -> Iterator[Source]:
    held_out = _held_out(labels, seed)
    tracer = lru_cache(8)(_tracer)
    for label, trial in zip(labels, recorded(labels), strict=True):
        assert trial.record and trial.at_rate

        def example(
            rate_hz: int | None, label: Label = label, at_rate: Callable[[int], Floats] = trial.at_rate
        ) -> Example:
            own = tracer(label.station, label.ied, rate_hz)
            stream = own.relay.streams.rate_hz, own.relay.nominal_hz
            return Example(label.kind, label.must_trip, label.inception_s, *stream, own.trace(at_rate(stream[0])))

        yield Source(cache(example), _transformer(label) in held_out, trial.record.rate_at(label.inception_s))


def _tracer(path: Path, name: str | None, rate_hz: int | None) -> Tracer:
    document = open_document(path)
    return Tracer(document, choose_ied(document, name), rate_hz)


def _transformer(label: Label) -> tuple[Path, str | None]:
    return label.station.resolve(), label.ied


def _held_out(labels: Sequence[Label], seed: int) -> set[tuple[Path, str | None]]:
    """The transformers to hold out: about a quarter, if both sides can then have both verdicts."""
    transformers = list(dict.fromkeys(map(_transformer, labels)))
    Random(seed).shuffle(transformers)
    for count in range(max(1, len(transformers) // _ONE_IN), len(transformers) // 2 + 1):
        chosen = set(transformers[:count])
        if len({(_transformer(label) in chosen, label.must_trip) for label in labels}) == 4:
            return chosen
    return set()
