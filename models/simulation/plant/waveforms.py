"""The station's instantaneous currents and voltages: one run of the transient model through every change."""

import copy
import math
from typing import Self

import numpy as np

from ied.models.equipment.transformer import Core
from ied.models.simulation.plant.circuit import Path, StationCircuit
from ied.models.simulation.plant.network import Network, State
from ied.models.simulation.plant.neutral_cts import NeutralCts
from ied.models.simulation.transient.running import Running
from ied.models.simulation.transient.stepping import Floats

_LEAST_STEPS_HZ = 4000
_PAUSE_S = 0.002
"""A shorter stretch without samples is only the space between two of them."""
_LONGEST_ARC_S = 0.1
"""A current that has had no zero by then is chopped."""
_LONGEST_INRUSH_S = 10.0
"""Saturation that lasts longer is taken to be steady."""
_INRUSH_GAP_S = 0.04
_SHED = 0.2
"""A load that falls by more than this share is partly switched off, at current zeros."""


class Waveforms:
    """A run that starts in the network's steady state at `time_s`, and steps in time with samples at `rate_hz`.

    Call `follow` before each stretch of `samples`. Time stands still where no samples are asked for, so those on
    either side of a pause join without a step.
    """

    def __init__(self, network: Network, nominal_hz: float, rate_hz: int, time_s: float, frequency_hz: float) -> None:
        self._station = StationCircuit(network)
        self._frequency_hz = frequency_hz
        self._steps_hz = rate_hz * math.ceil(_LEAST_STEPS_HZ / rate_hz)
        self._step = math.tau * nominal_hz / self._steps_hz
        self._next = math.ceil(round(time_s * self._steps_hz, 3))
        self._angle = self._next * self._turn
        self._state = state = network.solve().state
        self._loads = self._station.loads(state)
        self._arcs: dict[str, Path] = {}
        self._arcing_s = self._saturated_s = 0.0
        self._unsaturated_s = math.inf
        windings = (each for drawn in network.diagram.transformers for each in network.plates[drawn.name].windings)
        self._neutral_cts = NeutralCts(windings, nominal_hz, self._steps_hz)
        self._running = self._built()
        self._recent = self._running.settle(self._angle, self._turn)
        """The meters at the steps before `_next`."""

    @property
    def _turn(self) -> float:
        return math.tau * self._frequency_hz / self._steps_hz

    @property
    def is_settling(self) -> bool:
        """A current has yet to be interrupted, or inrush flows."""
        return bool(self._arcs) or 0 < self._saturated_s < _LONGEST_INRUSH_S

    def copy(self) -> Self:
        """A copy of the run that continues independently."""
        clone = copy.copy(self)
        clone._running = self._running.copy()
        clone._neutral_cts = copy.copy(self._neutral_cts)
        return clone

    def follow(self, time_s: float, state: State, frequency_hz: float) -> None:
        """Apply a state and a frequency from that time on, or from the last sample taken, if that is later."""
        step = math.ceil(round(time_s * self._steps_hz, 3))
        pause = math.ceil(_PAUSE_S * self._steps_hz)
        if step > self._next + pause:
            self._next = step
        self._run_to(step)
        self._recent = self._recent[-(self._next - step + pause) :]
        self._frequency_hz = frequency_hz
        if state is not self._state and state != self._state:
            self._change(state)

    def samples(self, times_s: Floats) -> Floats:
        """The samples [sample, winding, 8], ordered as `Solution.windings`, at rising times since the last `follow`."""
        steps = np.round(times_s * self._steps_hz, 3)
        if len(steps):
            self._run_to(math.ceil(steps[-1]) + 1)
        rows = np.maximum(steps - (self._next - len(self._recent)), 0)
        before = rows.astype(int)
        values: Floats = self._recent[before]
        if (between := rows - before).any():
            values += between[:, None] * (self._recent[np.ceil(rows).astype(int)] - values)
        return values.reshape(len(rows), self._recent.shape[1] // 8, 8)

    def _run_to(self, end: int) -> None:
        stretches = [self._recent]
        while self._next < end:
            count = min(end - self._next, self._steps_hz // 50) if self._arcs else end - self._next
            meters = self._running.run(self._angle + self._turn * np.arange(count))
            self._neutral_cts.measure(meters[:, 3::8])
            stretches.append(meters)
            self._next = self._next + count
            self._angle = (self._angle + self._turn * count) % math.tau
            self._count(count / self._steps_hz)
            if self._arcs and (self._running.opened >= self._arcs.keys() or self._arcing_s > _LONGEST_ARC_S):
                self._arcs = {}
                self._change(self._state)
        if len(stretches) > 1:
            self._recent = np.concatenate(stretches)

    def _count(self, stretch_s: float) -> None:
        self._arcing_s += stretch_s
        self._unsaturated_s = 0.0 if self._running.flux_pu > Core.knee_pu else self._unsaturated_s + stretch_s
        self._saturated_s = self._saturated_s + stretch_s if self._unsaturated_s < _INRUSH_GAP_S else 0.0

    def _change(self, state: State) -> None:
        """Whatever opens goes on as an arc until its current is zero. Loads stay as they are until then."""
        station = self._station
        stored = self._running.stored
        old, new = (station.poles(each) | station.faults(each) for each in (self._state, state))
        burning = {name: path for name, path in self._arcs.items() if name not in self._running.opened}
        arcs = {name: path for name, path in (old | burning).items() if name not in new}
        # A transformer has one split coil at most, and the newer fault gets it.
        splits = {path.start for path in new.values() if path.split}
        arcs = {name: path for name, path in arcs.items() if not (path.split and path.start in splits)}
        if not arcs:
            values = dict(stored.values)
            loads = station.loads(state)
            for name, path in self._loads.items():
                kept = abs(path.impedance_ohm / loads[name].impedance_ohm) if name in loads else 0.0
                if kept < 1 - _SHED:
                    star = f"{path.end[0]} shed"
                    impedance_ohm = path.impedance_ohm / (1 - kept)
                    arcs[f"{name} shed"] = Path(path.start, (star, ""), impedance_ohm)
                    if name in values:
                        values[name], values[f"{name} shed"] = kept * values[name], (1 - kept) * values[name]
            self._loads = loads
            stored = stored._replace(values=values)
        if arcs.keys() - burning.keys():
            self._arcing_s = 0.0
        self._state = state
        self._arcs = arcs
        self._running = self._built()
        self._running.resume(stored)

    def _built(self) -> Running:
        paths = self._station.faults(self._state) | self._loads | self._arcs
        return Running(*self._station.build(self._state, paths), self._step, self._arcs)
