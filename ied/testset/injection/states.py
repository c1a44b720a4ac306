"""State sequences, as a relay test set has them, and their waveforms."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ied.models.equipment.transformer import Winding
from ied.models.errors import InputError

Phases = complex | tuple[complex, complex, complex]
"""RMS phasors of A, B and C. One number stands for phase A of a balanced set."""

BALANCED = np.exp(-2j * np.pi / 3 * np.arange(3))
_LONGEST_S = 3600


@dataclass(frozen=True, kw_only=True)
class Quantities:
    """What one winding measures. Currents count into the transformer. Primary and per-unit values add up."""

    current_pu: Phases = 0
    current_a: Phases = 0
    voltage_pu: Phases = 0
    voltage_v: Phases = 0
    """Phase to earth."""
    neutral_a: complex = 0
    current_harmonics: Mapping[int, float] = field(default_factory=dict)
    """By order, as a share of each phase's fundamental."""
    voltage_harmonics: Mapping[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class State:
    """A winding that it does not name has no current and no voltage."""

    name: str
    duration_s: float
    windings: Mapping[str, Quantities] = field(default_factory=dict)
    frequency_hz: float | None = None
    """Nominal unless given."""

    def __post_init__(self) -> None:
        if not 0 < self.duration_s <= _LONGEST_S:
            raise InputError(f"state {self.name}: duration_s must be above 0 and at most {_LONGEST_S}")
        if self.frequency_hz is not None and not 0 < self.frequency_hz < math.inf:
            raise InputError(f"state {self.name}: frequency_hz must be above 0")


class Waveform:
    """The states one after another, with no jump in the angle. The last goes on for ever."""

    def __init__(self, states: Sequence[State], windings: Sequence[Winding], nominal_hz: float) -> None:
        names = [each.name for each in windings]
        if not states or len({each.name for each in states}) < len(states):
            raise InputError("a sequence needs at least one state, and each state a name of its own")
        for state in states:
            if unknown := state.windings.keys() - names:
                raise InputError(f"state {state.name}: no winding {min(unknown)}; the IED has {', '.join(names)}")
        self._states = states
        self._windings = windings
        durations_s = np.array([each.duration_s for each in states])
        self._hz = np.array([each.frequency_hz or nominal_hz for each in states])
        self.starts_s = np.cumsum([0, *durations_s[:-1]]).round(9)
        self.duration_s = float(durations_s.sum())
        self._turns = np.cumsum([0, *(durations_s * self._hz)[:-1]])

    def turns(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """Cycles of the fundamental since the start."""
        at = np.searchsorted(self.starts_s, times_s, "right") - 1
        return np.asarray(self._turns[at] + (times_s - self.starts_s[at]) * self._hz[at])

    def samples(self, times_s: NDArray[np.float64], first_turns: float) -> NDArray[np.float64]:
        """The samples [winding, sample, 8] in primary values, for an angle that starts at `first_turns`."""
        at = np.searchsorted(self.starts_s, times_s, "right") - 1
        angles = 2 * np.pi * (self.turns(times_s) + first_turns)
        samples = np.zeros((len(self._windings), len(times_s), 8))
        for number in np.unique(at):
            rows = at == number
            for values, winding in zip(samples, self._windings, strict=True):
                given = self._states[number].windings.get(winding.name, Quantities())
                currents = _three(given.current_pu) * winding.rated_a + _three(given.current_a)
                voltages = _three(given.voltage_pu) * winding.rated_v / math.sqrt(3) + _three(given.voltage_v)
                values[rows, :4] = _wave(np.append(currents, given.neutral_a), given.current_harmonics, angles[rows])
                values[rows, 4:7] = _wave(voltages, given.voltage_harmonics, angles[rows])
        samples[..., 7] = samples[..., 4:7].sum(axis=-1)
        return samples


def fault_shares(phases: str) -> NDArray[np.complex128]:
    """Line currents of size 1 for a fault on "ABC", between two phases such as "BC", or from one to earth."""
    shares = BALANCED * [each in phases for each in "ABC"]
    if len(phases) == 2:
        shares = (shares - shares.sum() / 2 * (shares != 0)) * 2 / math.sqrt(3)  # out by one, back by the other
    return np.asarray(shares)


def _three(phases: Phases) -> NDArray[np.complex128]:
    values = np.asarray(phases, np.complex128)
    if values.shape not in ((), (3,)):
        raise InputError(f"{phases!r}: give one phasor for a balanced set, or three for phases A, B and C")
    return values if values.shape else np.asarray(values * BALANCED)


def _wave(
    phasors: NDArray[np.complex128], harmonics: Mapping[int, float], angles: NDArray[np.float64]
) -> NDArray[np.float64]:
    own = angles[:, None] + np.angle(phasors)
    shape = np.cos(own) + sum(share * np.cos(order * own) for order, share in harmonics.items())
    return np.asarray(math.sqrt(2) * np.abs(phasors) * shape)
