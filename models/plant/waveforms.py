"""Instantaneous currents and voltages that pass smoothly from one steady state to the next."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.plant.faults import TO_PHASES
from models.plant.network import Network, Solution

Floats = NDArray[np.float64]

OFFSET_S, INRUSH_S = 0.04, 0.25
"""The time constants of a current's offset, and of the flux's after energising."""
_KNEE_PU, _SATURATED_PU = 1.2, 0.26
_LIVE_PU, _FLOWING_PU = 0.1, 1e-4
_LIFETIMES = 16


class _Inrush(NamedTuple):
    start_s: float
    end: int
    offset_pu: Floats
    """Of each limb's flux."""
    peak_a: float
    is_earthed: bool


class Waveforms:
    """Call `follow` at each change of the network. `samples` holds from the latest change on."""

    def __init__(self, network: Network, frequency_hz: float) -> None:
        self._network, self._solution, self._frequency_hz = network, network.solve(), frequency_hz
        self._since_s = self._angle = 0.0
        self._offsets_a = np.zeros((len(network.ends), 4))
        self._inrushes: dict[str, _Inrush] = {}

    def follow(self, time_s: float, frequency_hz: float) -> None:
        old, new = self._solution, self._network.solve()
        if new is old and frequency_hz == self._frequency_hz:
            return
        self._angle = (self._angle + math.tau * self._frequency_hz * (time_s - self._since_s)) % math.tau
        turn = cmath.rect(math.sqrt(2), self._angle)
        self._offsets_a *= math.exp((self._since_s - time_s) / OFFSET_S)
        self._offsets_a += ((old.windings[:, :4] - new.windings[:, :4]) * turn).real
        self._solution, self._since_s, self._frequency_hz = new, time_s, frequency_hz
        self._balance()
        self._energise(old, turn)

    def samples(self, times_s: Floats) -> Floats:
        """[sample, winding, 8], in the order of `Solution.windings`."""
        elapsed_s = times_s - self._since_s
        turns = math.sqrt(2) * np.exp(1j * (self._angle + math.tau * self._frequency_hz * elapsed_s))
        samples: Floats = (turns[:, None, None] * self._solution.windings).real
        if not len(times_s):
            return samples
        if elapsed_s[0] < _LIFETIMES * OFFSET_S:
            samples[:, :, :4] += np.exp(-np.maximum(elapsed_s, 0) / OFFSET_S)[:, None, None] * self._offsets_a
        for inrush in self._inrushes.values():
            if times_s[0] - inrush.start_s < _LIFETIMES * INRUSH_S:
                decay = np.exp(-np.maximum(times_s - inrush.start_s, 0) / INRUSH_S)[:, None]
                flux_pu = self._flux_pu(inrush.end, turns[:, None]) + decay * inrush.offset_pu
                current_a = inrush.peak_a * _beyond_knee_pu(flux_pu) / _SATURATED_PU
                if inrush.is_earthed:
                    samples[:, inrush.end, 3] -= current_a.sum(axis=1)
                else:
                    current_a -= current_a.mean(axis=1, keepdims=True)
                samples[:, inrush.end, :3] += current_a
        return samples

    def _balance(self) -> None:
        """No offset flows in an open winding, and in a healthy transformer the offsets' ampere-turns cancel."""
        solution, offsets_a = self._solution, self._offsets_a
        turns_v = solution.ratios_v.conj()
        vectors_va = 2 / 3 * (offsets_a[:, :3] @ TO_PHASES[2]) * turns_v
        flows_va = abs(solution.windings[:, :3]).max(axis=1) * abs(turns_v)
        for name, span in self._network.spans.items():
            flowing = flows_va[span] > _FLOWING_PU * self._network.plates[name].rated_va
            vectors_va[span] *= flowing
            if name not in solution.faulted and flowing.any():
                vectors_va[span] -= flowing * (vectors_va[span].sum() / flowing.sum())
        zero_a = offsets_a[:, :3].mean(axis=1) * (abs(solution.windings[:, :3].sum(axis=1)) > _FLOWING_PU)
        offsets_a[:, :3] = np.outer(vectors_va / turns_v, TO_PHASES[1]).real + zero_a[:, None]
        offsets_a[:, 3] *= abs(solution.windings[:, 3]) > _FLOWING_PU

    def _energise(self, old: Solution, turn: complex) -> None:
        """A core starts without flux. Its inrush flows in the winding that a source has just reached."""
        was_live, is_live = (
            (abs(each.windings[:, 4:7]).max(axis=1) > _LIVE_PU * abs(each.ratios_v)).tolist()
            for each in (old, self._solution)
        )
        for name, span in self._network.spans.items():
            end = self._network.feeding_end(name) if any(is_live[span]) and not any(was_live[span]) else None
            if end is not None:
                plate = self._network.plates[name]
                winding = plate.windings[end - span.start]
                peak_a = math.sqrt(2 / 3) * plate.rated_va / winding.rated_v
                offset_pu = -self._flux_pu(end, np.array(turn))
                self._inrushes[name] = _Inrush(self._since_s, end, offset_pu, peak_a, winding.is_earthed)
            elif name in self._inrushes and self._inrushes[name].end != self._network.feeding_end(name):
                del self._inrushes[name]

    def _flux_pu(self, end: int, turns: NDArray[np.complex128]) -> Floats:
        rated_v = math.sqrt(2) * abs(self._solution.ratios_v[end])
        return np.asarray((turns * self._solution.windings[end, 4:7]).imag / rated_v)


def _beyond_knee_pu(flux_pu: Floats) -> Floats:
    return flux_pu - np.clip(flux_pu, -_KNEE_PU, _KNEE_PU)
