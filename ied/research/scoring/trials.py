"""Cases, recorded or simulated, played through a relay for each method."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ied.methods import Choice, choose
from ied.methods.method import VOLTAGES
from ied.methods.recordings import tell_recorded_rate
from ied.models.data.declaration import FAILED
from ied.models.errors import InputError
from ied.models.kernel import compiled
from ied.playback import Player, map_record
from ied.realtime.progress import announcing
from ied.records import conditions
from ied.records.channels.inputs import SLOTS
from ied.relay.loading import choose_ied
from ied.research.scoring.card import Outcome
from ied.research.scoring.labels import Label
from ied.research.scoring.rig import ABSTAIN, START, Run, elements, give_local_clocks
from ied.research.scoring.subject import Stand, Subject
from ied.scl.source import open_document
from ied.services import comtrade

_VOLTAGES = [index for index, slot in enumerate(SLOTS) if slot.startswith("V")]
_STATIONS_KEPT = 32
_choice = cache(choose)
_SHORT_S = 1.5
"""A simulated relay's regulator and thermal model do not act this soon."""


@dataclass(frozen=True)
class Trial:
    name: str
    kind: str
    must_trip: bool
    inception_s: float
    subject: Subject
    samples: NDArray[np.float64]
    record: comtrade.Record | None = None
    at_rate: Callable[[int], NDArray[np.float64]] | None = None
    """The samples at another rate than the relay's, for a method that has its own."""
    event_class: str = ""

    @property
    def has_local_clocks(self) -> bool:
        """Whether its units name no clock. Only such units can be out of step from the start."""
        return not self.record and self.kind == "skew"


def recorded(labels: Iterable[Label]) -> Iterator[Trial]:
    subject = lru_cache(_STATIONS_KEPT)(_subject)
    for label in labels:
        try:
            yield _recorded(label, subject(label.station, label.ied))
        except InputError as error:
            raise InputError(str(error), label.table, label.line) from None


def _subject(path: Path, name: str | None) -> Subject:
    document = open_document(path)
    try:
        name = choose_ied(document, name)
    except InputError as error:
        raise InputError(error.cause.replace("with --ied", "in a column `ied`"), path) from None
    return Subject(document, name, f"{path.name}: {name}")


def _recorded(label: Label, subject: Subject) -> Trial:
    record = comtrade.read(label.record)
    relay = subject.idle
    if label.inception_s > record.times_s[-1]:
        raise InputError(f"event_s is {label.inception_s:g}, but the record ends at {record.times_s[-1]:g} s")
    if record.nominal_hz and abs(record.nominal_hz - relay.nominal_hz) > 5:
        raise InputError(f"the record is for {record.nominal_hz:g} Hz, and the station for {relay.nominal_hz:g} Hz")
    channels = map_record(relay, record, [label.maps], [label.scales])
    for info, mapped in zip(channels.windings, channels.mapped, strict=True):
        if not mapped[:3].all():  # a differential that cannot run would pass every no-trip case
            raise InputError(f"winding {info.name} has no currents; add {info.name}.I to the map")
    samples = channels.samples(relay.streams.rate_hz)
    return Trial(label.name, label.kind, label.must_trip, label.inception_s, subject, samples, record, channels.samples)


def compile_methods(choices: Sequence[Choice]) -> None:
    """Compile the methods' kernels, and announce each that is not in the cache."""
    steps = {each.declaration.step: each.name for each in reversed(choices) if each.declaration}
    for number, (step, name) in enumerate(reversed(steps.items()), 1):
        with announcing(f"compiling the method {name} ({number} of {len(steps)}), on its first use only"):
            compiled(step)


def play(trial: Trial, methods: Sequence[str | Choice], currents_only: bool = False) -> list[Outcome]:
    """Each method's outcome. Only the differential counts: other functions may rightly trip on an external event."""
    subject = trial.subject
    if not elements(subject.idle):
        raise InputError(
            f"{trial.name}: {subject.idle.model.name} has no differential; `ied check` says what is missing"
        )

    @cache
    def samples_at(rate_hz: int) -> NDArray[np.float64]:
        given = trial.samples
        if trial.at_rate and rate_hz != subject.idle.streams.rate_hz:
            given = trial.at_rate(rate_hz)
        samples = given.transpose(1, 0, 2).copy().transpose(1, 0, 2)  # in memory as the kernels read them
        if currents_only:
            samples[:, :, _VOLTAGES] = np.nan
        return samples

    def outcome(choice: Choice, stand: Stand) -> Outcome:
        case = choice.name, trial.name, trial.kind, trial.must_trip, trial.inception_s
        blank = Outcome(*case, None, transformer=subject.title, event_class=trial.event_class)
        rate_hz = stand.idle.streams.rate_hz
        if unfit := stand.unfit[choice.name]:
            return replace(blank, not_applicable=unfit)
        if not trial.at_rate and rate_hz != subject.idle.streams.rate_hz:
            return replace(blank, not_applicable=f"it needs {rate_hz} samples a second")
        run = _run(trial, stand, choice.name, samples_at(rate_hz))._asdict()
        if not (run.pop("ran") or run["failed"]):
            if VOLTAGES in choice.method.needs:
                return replace(blank, not_applicable="it lacked voltages that it needs")
            if choice.declaration:
                return replace(blank, not_applicable="it stayed blocked")
        return replace(blank, **run)

    choices = [_choice(each) if isinstance(each, str) else each for each in methods]
    return [outcome(choice, subject.stand(choice, choices)) for choice in choices]


def _run(trial: Trial, stand: Stand, method: str, samples: NDArray[np.float64]) -> Run:
    """Run one case with one method.

    A record gets a whole relay: it may change taps and groups, and its station may wire any node to a block.
    """
    is_short = samples.shape[1] <= _SHORT_S * stand.idle.streams.rate_hz
    nodes = stand.nodes(method)
    if is_short and not trial.record and (found := stand.rig.run(method, nodes, samples, trial.has_local_clocks)):
        return found
    relay = stand.relay(method)
    if trial.record:
        tell_recorded_rate(relay, trial.record)
    if trial.has_local_clocks:
        give_local_clocks(relay)
    player = Player(relay, Path(trial.name))
    names = elements(relay)
    player.play_samples(samples, changes=conditions.follow(relay, trial.record) if trial.record else ())
    risen = [each for each in player.result.events if each.value]
    trips = [(each.time_s, names[each.ref]) for each in risen if each.ref in names]
    started = any(each.ref == f"{node}.{START}" for each in risen for node in nodes)
    abstained = any(each.ref == f"{node}.{ABSTAIN}" for each in risen for node in nodes)
    own = [node for node in relay.table.nodes if node.reference in nodes]
    ran = any(node.has_run for node in own)
    failed = any(node.status == FAILED for node in own)
    trip_s, element = min(trips) if trips else (None, None)
    return Run(trip_s, element, started, abstained, ran, failed)
