"""Playing a script on a lab, and what came of it."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ied.lab.names import Unit
from ied.lab.profiles import Profiles
from ied.lab.scenario import clock
from ied.lab.script import Cue, Script, current_a
from ied.lab.station import Station, StatusEvent, UnreachableError
from ied.lab.verdicts import TIME_TOLERANCE_S, Judge, Verdict
from ied.lab.view import attempt, voltage_kv
from ied.models.data.commands import Refused
from ied.models.errors import InputError

LOOKS = 1000
"""How often a run is looked at, within the limits below, and besides at every time that its scenario names."""
SHORTEST_STRIDE_S = 0.1
LONGEST_STRIDE_S = 10.0


class TracePoint(NamedTuple):
    time_s: float
    tap: float
    voltage_kv: float
    low_kv: float
    high_kv: float
    current_a: float
    circulating_a: float


@dataclass
class Outcome:
    time_s: float = 0.0
    verdicts: list[Verdict] = field(default_factory=list)
    steps: list[tuple[float, str]] = field(default_factory=list)
    events: list[StatusEvent] = field(default_factory=list)
    trips: list[tuple[float, str]] = field(default_factory=list)
    """The trips as times and transformers, as are `tap_steps`."""
    tap_steps: list[tuple[float, str]] = field(default_factory=list)
    trace: dict[str, list[TracePoint]] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        return all(each.passed for each in self.verdicts)


class Run:
    def __init__(self, script: Script, station: Station) -> None:
        self._script = script
        self._station = station
        self._units = script.names.units
        self._duration_s = script.scenario.duration
        self._cues = deque(script.cues)
        self._profiles = Profiles(station.plant)
        self._judges = [(Judge(each.expectation, each.wanted, self._duration_s), each) for each in script.probes]
        self._tripping = {leaf: name for name, unit in self._units.items() for leaf in unit.trips}
        self._taps = dict(station.plant.network.taps)
        self._outcome = Outcome(trace={name: [] for name in self._units})

    def play(self, looked: Callable[[], object] = lambda: None, longest_stride_s: float = LONGEST_STRIDE_S) -> Outcome:
        """Play the script, and call `looked` after every poll. A poll at the time of a step follows that step."""
        edges_s = {time_s for judge, _ in self._judges for time_s in (judge.start_s, judge.end_s)}
        stops_s = sorted({0.0, self._duration_s, *edges_s, *(cue.step.at for cue in self._cues)})
        usual_s = min(self._duration_s / LOOKS, longest_stride_s)
        time_s = 0.0
        self._arrive(time_s)
        for stop_s in stops_s:
            while time_s < stop_s:
                wanted_s = min(usual_s, self._profiles.longest_stride_s(time_s))
                stride_s = max(round(wanted_s / SHORTEST_STRIDE_S), 1) * SHORTEST_STRIDE_S
                time_s = min(round((math.floor(time_s / stride_s + TIME_TOLERANCE_S) + 1) * stride_s, 6), stop_s)
                self._station.advance(time_s, lead_in=bool(self._cues) and self._cues[0].step.at <= time_s)
                self._arrive(time_s)
                looked()
        return self.outcome()

    def outcome(self) -> Outcome:
        """The outcome so far, also of a run that was interrupted."""
        outcome = self._outcome
        return Outcome(**{**vars(outcome), "verdicts": outcome.verdicts + [each.verdict for each, _ in self._judges]})

    def _arrive(self, time_s: float) -> None:
        moved_s = self._moves_since_last_look(time_s)
        self._outcome.time_s = time_s
        while self._cues and self._cues[0].step.at <= time_s:
            self._take(self._cues.popleft())
        self._profiles.apply(time_s)
        self._note_events(time_s)
        for name, position in self._station.plant.network.taps.items():
            self._outcome.tap_steps += [(moved_s.get(("tap", name), time_s), name)] * abs(position - self._taps[name])
            self._taps[name] = position
        for name, unit in self._units.items():
            self._outcome.trace[name].append(self._trace(time_s, name, unit))
        for judge, probe in self._judges:
            if judge.watches(time_s):
                if probe.look:
                    since_s = moved_s.get((judge.expectation.kind, judge.expectation.subject))
                    judge.see(time_s, attempt(probe.look, self._station), since_s)
                elif time_s >= judge.end_s:
                    judge.count(self._outcome.tap_steps if judge.expectation.tap_steps else self._outcome.trips)

    def _moves_since_last_look(self, time_s: float) -> dict[tuple[str, str], float]:
        """The plant's `moved_s`, on the run's clock. Live, the plant's clock only moves from look to look."""
        plant = self._station.plant
        moves = {key: round(time_s - plant.time_s + moved_s, 6) for key, moved_s in plant.moved_s.items()}
        return {key: moved_s for key, moved_s in moves.items() if moved_s > self._outcome.time_s + TIME_TOLERANCE_S}

    def _take(self, cue: Cue) -> None:
        """Carry out a step. One that cannot be carried out fails the run, unless the scenario expects that."""
        step = cue.step
        trouble = ""
        self._outcome.steps.append((step.at, cue.text))
        for quantity in cue.quantities:
            self._profiles.begin(step, quantity)
        try:
            if cue.act:
                cue.act(self._station)
        except (Refused, UnreachableError, InputError) as error:
            trouble = str(error)
        if trouble or step.refused:
            claim = f"{cue.text} is {'refused' if step.refused else 'accepted'} at {clock(step.at)}"
            self._outcome.verdicts.append(Verdict(claim, bool(trouble) == step.refused, trouble or "accepted"))

    def _note_events(self, time_s: float) -> None:
        fresh = self._station.events[len(self._outcome.events) :]
        self._outcome.events += fresh
        for event in fresh:
            if event.value and event.ref in self._tripping:
                self._outcome.trips.append((event.time_s, self._tripping[event.ref]))
            for judge, probe in self._judges:
                if probe.leaf == event.ref and event.time_s < min(time_s, judge.end_s) - TIME_TOLERANCE_S:
                    judge.see(event.time_s, event.value)

    def _trace(self, time_s: float, name: str, unit: Unit) -> TracePoint:
        plant = self._station.plant
        low_kv = math.nan
        high_kv = math.nan
        if unit.regulator:
            target = "ActSpt" if self._script.names.has(f"{unit.regulator}.ActSpt") else "BndCtr"
            centre_v, width = (attempt(self._station.read, f"{unit.regulator}.{each}") for each in (target, "BndWid"))
            if isinstance(centre_v, float) and isinstance(width, float) and centre_v:
                low_kv, high_kv = (centre_v / 1e3 * (1 + side * width / 200) for side in (-1, 1))
        measured = current_a(plant, unit.winding), plant.circulating_a(unit.winding)
        tap = plant.network.taps.get(name, math.nan)
        return TracePoint(time_s, tap, voltage_kv(plant, unit.winding), low_kv, high_kv, *measured)
