"""Cases, recorded or simulated, played through a relay for each method."""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ied import conditions
from ied.channels.inputs import SLOTS
from ied.loading import choose_ied, load_relay
from ied.methods import method_settings
from ied.playback import Player, map_record
from ied.relay.relay import Relay
from ied.scoring.card import Outcome
from ied.scoring.labels import Label
from ied.scoring.rig import FirstTrip, Rig, elements
from models.errors import InputError
from scl.document import Document
from scl.station import load_station
from scl.writer import write_scd
from services import comtrade

_VOLTAGES = [index for index, slot in enumerate(SLOTS) if slot.startswith("V")]
_STATIONS_KEPT = 32
_SHORT_S = 1.0
"""A simulated relay's regulator and thermal model do not act this soon."""


class Subject:
    """One transformer's relay."""

    def __init__(self, document: Document, name: str | None) -> None:
        self._document, self._name = document, choose_ied(document, name)
        self.idle = load_relay(document, self._name, direct=True)
        """It tells the rate and the windings, and only `rig` plays it."""
        self._diagram = document.diagram()

    @cached_property
    def rig(self) -> Rig:
        return Rig(self.idle)

    @cached_property
    def _model(self) -> bytes:
        """Unpickling gives a fresh tree in a third of the time that reading the SCL takes."""
        return pickle.dumps(self._document.model(self._name))

    def relay(self, method: str) -> Relay:
        model = pickle.loads(self._model)
        return Relay(model, self.idle.nominal_hz, method_settings(model, method), direct=True, diagram=self._diagram)


@dataclass(frozen=True)
class Trial:
    name: str
    kind: str
    must_trip: bool
    inception_s: float
    subject: Subject
    samples: NDArray[np.float64]
    record: comtrade.Record | None = None


def recorded(labels: Iterable[Label]) -> Iterator[Trial]:
    subject = lru_cache(_STATIONS_KEPT)(_subject)
    for label in labels:
        try:
            yield _recorded(label, subject(label.station, label.ied))
        except InputError as error:
            raise InputError(str(error), label.table, label.line) from None


def _subject(path: Path, name: str | None) -> Subject:
    is_station = path.suffix.lower() == ".toml"
    document = Document.parse(write_scd(load_station(path)), path) if is_station else Document.load(path)
    try:
        name = choose_ied(document, name)
    except InputError as error:
        raise InputError(error.cause.replace("with --ied", "in a column `ied`"), path) from None
    return Subject(document, name)


def _recorded(label: Label, subject: Subject) -> Trial:
    record, relay = comtrade.read(label.record), subject.idle
    if label.inception_s > record.times_s[-1]:
        raise InputError(f"event_s is {label.inception_s:g}, but the record ends at {record.times_s[-1]:g} s")
    if record.nominal_hz and abs(record.nominal_hz - relay.nominal_hz) > 5:
        raise InputError(f"the record is for {record.nominal_hz:g} Hz, and the station for {relay.nominal_hz:g} Hz")
    channels = map_record(relay, record, [label.maps], [label.scales])
    for info, mapped in zip(channels.windings, channels.mapped, strict=True):
        if not mapped[:3].all():  # a differential that cannot run would pass every no-trip case
            raise InputError(f"winding {info.name} has no currents; add {info.name}.I to the map")
    samples = channels.samples(relay.streams.rate_hz)
    return Trial(label.name, label.kind, label.must_trip, label.inception_s, subject, samples, record)


def play(trial: Trial, methods: Sequence[str], currents_only: bool = False) -> list[Outcome]:
    """Only the differential counts: other functions may rightly trip on an external event."""
    relay = trial.subject.idle
    if not elements(relay):
        raise InputError(f"{trial.name}: {relay.model.name} has no differential; `ied check` says what is missing")
    samples = trial.samples.transpose(1, 0, 2).copy().transpose(1, 0, 2)  # in memory as the kernels read them
    if currents_only:
        samples[:, :, _VOLTAGES] = np.nan
    return [
        Outcome(
            method, trial.name, trial.kind, trial.must_trip, trial.inception_s, *_first_trip(trial, method, samples)
        )
        for method in methods
    ]


def _first_trip(trial: Trial, method: str, samples: NDArray[np.float64]) -> FirstTrip:
    """A record gets a whole relay: it may change taps and groups, and its station may wire any node to a block."""
    subject = trial.subject
    is_short = samples.shape[1] <= _SHORT_S * subject.idle.streams.rate_hz
    if is_short and not trial.record and (found := subject.rig.first_trip(method, samples)):
        return found
    relay = subject.relay(method)
    player, names = Player(relay, Path(trial.name)), elements(relay)
    player.play_samples(samples, changes=conditions.follow(relay, trial.record) if trial.record else ())
    trips = [(each.time_s, names[each.ref]) for each in player.result.events if each.value and each.ref in names]
    return min(trips) if trips else (None, None)
