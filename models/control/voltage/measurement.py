"""What the regulator measures, and the limits that rest on it."""

import cmath
import math

from ied.models.control.voltage.regulator_data import Outputs, Phases, Settings
from ied.models.data.inputs import Measurement

ROOT3 = math.sqrt(3)
VOLTAGE_RESET = 0.995
"""The reset ratio of the voltage limits, which is less than a tap step."""
CURRENT_RESET = 0.95
"""The reset ratio of the current limits."""
REVERSE_PU = 0.02
"""The active current that counts as reverse power. Half of it resets."""
UNBALANCED_PU = 0.1
"""The limit of unbalance between the highest and lowest line voltage.

A network with 3 % of negative sequence has half of this.
"""
VOLTAGE_BAND_PU = 0.0005
"""The dead band of the voltage that peers subscribe to. It is worth a few hundredths of a tap step."""
CURRENT_BAND_PU = 0.002
"""The dead band of the current that peers subscribe to, which is worth about as much."""
CLEAR_ROTATION = 3.0
"""How many times the one sequence must exceed the other. With one phase lost or reversed, it is twice."""

TURN = cmath.rect(1, math.tau / 3)
_WEIGHTS: dict[Phases, tuple[complex, complex, complex]] = {
    Phases.ALL: (1 / 3, TURN / 3, TURN**2 / 3),
    Phases.A: (1, 0, 0),
    Phases.B: (0, TURN, 0),
    Phases.C: (0, 0, TURN**2),
    Phases.AB: (1 / (1 - TURN**2), -1 / (1 - TURN**2), 0),
    Phases.BC: (0, 1 / (TURN**2 - TURN), -1 / (TURN**2 - TURN)),
    Phases.CA: (-1 / (TURN - 1), 0, 1 / (TURN - 1)),
}


def as_phase_a(phasors: list[complex] | None, phases: Phases, is_acb: bool) -> complex | None:
    """Phase A of the balanced set that would give these measurements."""
    if not phasors:
        return None
    a, b, c = (weight.conjugate() if is_acb else weight for weight in _WEIGHTS[phases])
    value = a * phasors[0] + b * phasors[1] + c * phasors[2]
    return value if cmath.isfinite(value) else None


def rotates_as_acb(*witnesses: list[complex] | None) -> bool:
    """The rotation of the first of these three-phase sets that clearly has one. Without any, it is ABC."""
    for phasors in witnesses:
        abc, acb = (abs(as_phase_a(phasors, Phases.ALL, is_acb) or 0) for is_acb in (False, True))
        if max(abc, acb) > CLEAR_ROTATION * min(abc, acb):
            return acb > abc
    return False


def line_voltages(voltages_v: list[complex]) -> list[float]:
    """Lowest, median and highest."""
    a, b, c = voltages_v
    return sorted((abs(a - b), abs(b - c), abs(c - a)))


def held(shown: float | None, value: float | None, band: float) -> float | None:
    """The value to show: the last one, until the new one has left a dead band round it."""
    if shown and value is not None and abs(value - shown) < band:
        return shown
    return value


class Sensor:
    """The regulator's measurements and limits.

    The limits rest on measured values only, so that manual control works without any.
    """

    def __init__(self, winding: Measurement, other: Measurement | None, outputs: Outputs, quiet: bool) -> None:
        self._winding = winding
        self._other = other
        self._outputs = outputs
        self._quiet = quiet
        self.voltage_v: float | None = None
        self.current_a: complex | None = None
        """The current towards the load, with the bus voltage as angle reference."""
        self.is_unbalanced = False
        """The voltages are unbalanced, as behind a blown VT fuse, whose phase the others still feed in part."""
        self.is_acb = False
        self._shown_a: complex | None = None

    def measure(self, settings: Settings, has_failed_ct: bool) -> None:
        winding = self._winding
        self.is_acb = rotates_as_acb(
            winding.voltages_v if settings.voltage_phases == Phases.ALL else None,
            self._other.voltages_v if self._other else None,
            winding.currents_a if settings.current_phases == Phases.ALL else None,
        )
        reference = self._measure_voltage(settings)
        outputs = self._outputs
        currents = winding.currents_a
        rated_a = winding.rated_a
        inward = as_phase_a(currents, settings.current_phases, self.is_acb)
        if inward is None or currents is None:
            self.current_a = self._shown_a = outputs.load_a = outputs.lag_deg = None
            outputs.overcurrent = False
            return
        if has_failed_ct:  # its sound phases still show an overcurrent
            self.current_a = self._shown_a = outputs.load_a = outputs.lag_deg = None
        elif reference is not None and winding.phasors.aligned:
            turn = math.radians(settings.correction_deg) - cmath.phase(reference)
            self.current_a = current_a = -inward * cmath.rect(1, turn)
            backward_a = current_a.real if settings.generator else -current_a.real
            outputs.reverse = backward_a > REVERSE_PU * rated_a * (0.5 if outputs.reverse else 1.0)
            if self._shown_a is None or not self._quiet or abs(current_a - self._shown_a) > CURRENT_BAND_PU * rated_a:
                self._shown_a = current_a
                outputs.load_a = abs(current_a)
                outputs.lag_deg = -math.degrees(cmath.phase(current_a))
        else:
            self.current_a = self._shown_a = outputs.lag_deg = None
            outputs.load_a = held(outputs.load_a, abs(inward), self._quiet * CURRENT_BAND_PU * rated_a)
        limit_pu = min(settings.load_pu, settings.reverse_load_pu) if outputs.reverse else settings.load_pu
        outputs.overcurrent = max(map(abs, currents)) > limit_pu * rated_a * (
            CURRENT_RESET if outputs.overcurrent else 1.0
        )

    def _measure_voltage(self, settings: Settings) -> complex | None:
        outputs = self._outputs
        voltages = self._winding.voltages_v
        rated_v = self._winding.rated_v
        reference = as_phase_a(voltages, settings.voltage_phases, self.is_acb)
        if reference is None or voltages is None:
            self.voltage_v = outputs.voltage_v = None
            outputs.undervoltage = outputs.overvoltage = self.is_unbalanced = False
            return None
        if settings.voltage_phases == Phases.ALL:
            lowest_v, self.voltage_v, highest_v = line_voltages(voltages)
        else:
            lowest_v = self.voltage_v = highest_v = ROOT3 * abs(reference)
        outputs.voltage_v = held(outputs.voltage_v, self.voltage_v, self._quiet * VOLTAGE_BAND_PU * rated_v)
        outputs.undervoltage = lowest_v < settings.low_pu * rated_v / (VOLTAGE_RESET if outputs.undervoltage else 1.0)
        outputs.overvoltage = highest_v > settings.high_pu * rated_v * (VOLTAGE_RESET if outputs.overvoltage else 1.0)
        self.is_unbalanced = highest_v - lowest_v > UNBALANCED_PU * rated_v * (0.8 if self.is_unbalanced else 1.0)
        return reference
