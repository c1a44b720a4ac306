"""Every IED of a station in one process, on a virtual clock. They share nothing but GOOSE frames."""

import random
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import Self

import numpy as np

from ied.lab.names import Names
from ied.lab.plant import StationPlant
from ied.lab.station import StatusEvent, UnreachableError, early_trips
from ied.lab.virtual_ied import VirtualIed
from ied.models.data.attributes import Value
from ied.models.data.commands import Command
from ied.models.data.values import read_command, read_value
from ied.relay.driver import EPOCH_NS
from ied.scl.reader.document import Document
from ied.services.store import Store
from ied.testset.injection.feeds import Floats

WARM_UP_S = 1.0
SAMPLING_S = 0.3
"""Of samples before an announced change, and after anything that the fast nodes could notice."""
FINE_S = 0.01
"""The step while protection decides."""
SHORT_S = 0.1
SHORT_FOR_S = 0.5
"""Steps are short for this long after an event."""
MEDIUM_S = 0.5
MEDIUM_FOR_S = 6.0
"""Steps are medium until this long after an event."""
TIMING_S = 1.0
"""The step while a regulator's delay runs."""
CALM_S = 10.0
"""The step while nothing happens."""
CURRENT_DRIFT_PU = 0.05
VOLTAGE_DRIFT_PU = 0.02
FREQUENCY_DRIFT_HZ = 0.02
"""The fast nodes get samples again when the plant has moved by one of these from the last that they saw."""
_MOST_ROUNDS = 20


def _ns(time_s: float) -> int:
    return round(time_s * 1e9)


def _on_grid(time_ns: int) -> int:
    """The start of a time's short step. A pause in the samples between two starts is whole cycles at 50 and 60 Hz."""
    return time_ns - time_ns % _ns(SHORT_S)


class VirtualStation:
    """A `Station`. Slow nodes get the plant's phasors, and fast nodes get samples whenever those could matter."""

    def __init__(self, document: Document, settings: Mapping[str, object] | None = None) -> None:
        self.plant = plant = StationPlant(document)
        self.events: list[StatusEvent] = []
        self.mms_ports: dict[str, int] = {}
        self.http_ports: dict[str, int] = {}
        self.frame_listeners: list[Callable[[int, bytes], None]] = []
        """Given UTC in nanoseconds and each GOOSE frame that is sent."""
        self.step_listeners: list[Callable[[], None]] = []
        """Called before each step, during which the plant stays as it is."""
        self._document = document
        self._names = Names(document)
        self._settings = self._names.by_ied(settings or {})
        self._stores = {name: Store(None) for name in self._names.ieds}
        self._ieds: dict[str, VirtualIed] = {}
        self._routes: dict[bytes, list[tuple[str, bool]]] = {}
        self._cut: set[str] = set()
        self._loss = 0.0
        self._random = random.Random(0)
        self._now_ns = self._active_ns = self._sample_until_ns = EPOCH_NS - _ns(WARM_UP_S)
        rated_v = abs(plant.solution.ratios_v)[:, None]
        rated_va = [[plant.network.plates[name].rated_va] for name in (end.split(".")[0] for end in plant.network.ends)]
        self._drift = np.repeat(
            np.hstack([CURRENT_DRIFT_PU / 3 / rated_v * rated_va, VOLTAGE_DRIFT_PU * rated_v]), 4, 1
        )
        self._sampled = self._checked = plant.solution
        self._sampled_hz = plant.frequency_hz
        self._measured: tuple[object, float] = None, 0.0

    def __enter__(self) -> Self:
        for name in self._stores:
            self._boot(name, self._settings[name])
        self._exchange()
        self.plant.settle()
        self.advance(0.0)
        self.events[:] = early_trips(self.events)
        return self

    def __exit__(self, *_: object) -> None:
        for store in self._stores.values():
            store.close()

    @property
    def time_s(self) -> float:
        return (self._now_ns - EPOCH_NS) / 1e9

    @property
    def running(self) -> Mapping[str, bool]:
        return {name: name in self._ieds for name in self._stores}

    def advance(self, to_s: float, lead_in: bool = False) -> None:
        end_ns = EPOCH_NS + _ns(to_s)
        if lead_in:
            self._run_to(_on_grid(end_ns - _ns(SAMPLING_S)))
            self._sample_until(end_ns)
        self._run_to(end_ns)

    def read(self, reference: str) -> Value:
        return self._reach(reference).read(reference)

    def write(self, reference: str, value: object) -> None:
        relay = self._reach(reference).relay
        leaf = relay.settings.find(reference)
        relay.write({leaf: read_value(leaf, value)})
        self._disturb()

    def operate(self, reference: str, value: object, check_interlock: bool = True) -> None:
        relay = self._reach(reference).relay
        control = relay.settings.find_control(reference)
        command = Command(read_command(control, value), check_interlock=check_interlock)
        relay.operate(control, command, lambda refusal: None)
        self._disturb()

    def kill(self, ied: str) -> None:
        if ied in self._ieds:
            self._ieds.pop(ied).end()
        self._disturb()

    def restart(self, ied: str) -> None:
        self.kill(ied)
        self._boot(ied, self.plant.with_present_taps(self._settings[ied]))
        self._disturb()

    def cut(self, ied: str) -> None:
        self._cut.add(ied)
        self._disturb()

    def restore(self, ied: str) -> None:
        self._cut.discard(ied)
        self._disturb()

    def lose_goose(self, share: float, seed: int = 0) -> None:
        self._loss = share
        self._random = random.Random(seed)

    def _reach(self, reference: str) -> VirtualIed:
        if (name := self._names.owner(reference)) not in self._ieds:
            raise UnreachableError(f"{name} is not running")
        return self._ieds[name]

    def _boot(self, name: str, settings: Mapping[str, object]) -> None:
        self._ieds[name] = ied = VirtualIed(self._document, name, settings, self._stores[name], self.events)
        ied.start(self._now_ns)
        self._measured = None, 0.0
        routes: dict[bytes, dict[tuple[str, bool], None]] = defaultdict(dict)
        for subscriber, each in self._ieds.items():
            for engine in (each.relay.fast, each.relay.slow):
                for address in filter(None, (block.address for block in engine.subscribed)):
                    routes[address.mac][subscriber, engine is each.relay.fast] = None
        self._routes = {mac: list(subscribers) for mac, subscribers in routes.items()}

    def _disturb(self) -> None:
        self._active_ns = self._now_ns
        self._sample_until(self._now_ns + _ns(SAMPLING_S))
        self._exchange()

    def _sample_until(self, time_ns: int) -> None:
        self._sample_until_ns = max(self._sample_until_ns, -_on_grid(-time_ns))

    def _run_to(self, end_ns: int) -> None:
        while self._now_ns < end_ns:
            step_ns = _ns(self._plan_step_s())
            count = len(self.events)
            self._step(min((self._now_ns // step_ns + 1) * step_ns, end_ns))
            if len(self.events) > count:
                self._active_ns = self._now_ns

    def _plan_step_s(self) -> float:
        """Decide whether the next step has samples, and how long it is."""
        ieds = self._ieds.values()
        deciding = self._now_ns <= self._sample_until_ns and any(each.is_deciding for each in ieds)
        if self._has_drifted() or deciding or any(each.wants_samples for each in ieds):
            self._sample_until(self._now_ns + _ns(SAMPLING_S))
            for each in ieds:
                each.wants_samples = False
        elif self._now_ns == self._sample_until_ns and self._is_settling:
            self._sample_until(self._now_ns + _ns(SHORT_S))
        if self._now_ns < self._sample_until_ns:
            return FINE_S if deciding or self.plant.network.faults else SHORT_S
        quiet_s = (self._now_ns - self._active_ns) / 1e9
        if quiet_s < MEDIUM_FOR_S:
            return SHORT_S if quiet_s < SHORT_FOR_S else MEDIUM_S
        is_timing = self._loss or any(each.is_timing for each in ieds)
        return TIMING_S if is_timing else CALM_S

    @property
    def _is_settling(self) -> bool:
        """Whether a transient still decays. The waveforms move on only while a relay takes them."""
        return self.plant.waveforms.is_settling and any(each.relay.table.nodes for each in self._ieds.values())

    def _has_drifted(self) -> bool:
        solution = self.plant.solution
        frequency_hz = self.plant.frequency_hz
        drifted = abs(frequency_hz - self._sampled_hz) > FREQUENCY_DRIFT_HZ or (
            solution is not self._checked
            and (
                solution.state.faults != self._sampled.state.faults
                or bool((abs(solution.windings - self._sampled.windings) > self._drift).any())
            )
        )
        self._checked = solution
        if drifted:
            self._sampled = solution
            self._sampled_hz = frequency_hz
        return drifted

    def _step(self, to_ns: int) -> None:
        from_ns = self._now_ns
        plant = self.plant
        for listener in self.step_listeners:
            listener()
        if from_ns < self._sample_until_ns:
            for name, each in self._ieds.items():
                if each.relay.table.nodes:
                    each.play(from_ns, to_ns, partial(self._samples, name))
        elif self._loss:  # each repeat is a chance to be heard, so none may be skipped
            while from_ns < (due_ns := self._next_due_ns(to_ns)) < to_ns:
                self._now_ns = max(due_ns, self._now_ns + 1)
                self._exchange()
        self._now_ns = to_ns
        plant.advance(self.time_s + WARM_UP_S)
        is_new = plant.solution is not self._measured[0] or plant.frequency_hz != self._measured[1]
        self._measured = plant.solution, plant.frequency_hz
        for name, each in self._ieds.items():
            if is_new:
                each.driver.measure(plant.phasors(name))
            each.driver.step(to_ns)
        self._exchange()

    def _next_due_ns(self, default: int) -> int:
        return min((each.driver.due_ns for each in self._ieds.values()), default=default)

    def _samples(self, ied: str, times_s: Floats) -> Floats:
        if ied not in self.plant.relays:
            return np.empty((len(times_s), 0))
        return self.plant.relay_samples(ied, times_s + WARM_UP_S)

    def _exchange(self) -> None:
        """Exchange GOOSE. Nothing expires until all that is on its way has arrived."""
        self._deliver()
        for each in self._ieds.values():
            each.expire(self._now_ns)
        if any(each.sent for each in self._ieds.values()):
            self._deliver()

    def _deliver(self) -> None:
        senders = list(self._ieds)
        for _ in range(_MOST_ROUNDS):
            inboxes: dict[str, list[tuple[bool, bytes]]] = defaultdict(list)
            for name in senders:
                self._ieds[name].send(self._now_ns)
                self._route(name, inboxes)
            for name, frames in inboxes.items():
                self._ieds[name].take(frames, self._now_ns)
            if not (senders := list(inboxes)):
                return

    def _route(self, sender: str, inboxes: dict[str, list[tuple[bool, bytes]]]) -> None:
        """Queue an IED's frames for their subscribers. The plant hears all: it stands for the IED's own wiring."""
        sent = self._ieds[sender].sent
        for frame in sent:
            self.plant.take_frame(frame)
            for listener in self.frame_listeners:
                listener(self._now_ns, frame)
            for name, is_fast in () if sender in self._cut else self._routes.get(frame[:6], ()):
                if name in self._ieds and name not in self._cut and self._random.random() >= self._loss:
                    inboxes[name].append((is_fast, frame))
        sent.clear()
