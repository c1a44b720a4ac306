"""What one winding's voltages say about another's, across the transformer.

A transformer passes positive and negative sequence on, less the drop that its current causes. What the network does
therefore shows on both windings, and what a VT does on one. The windings need no common clock, because each is reduced
to magnitudes and to angles against its own voltage.
"""

import cmath
import math
from typing import NamedTuple

from ied.models.control.voltage.measurement import ROOT3, TURN, as_phase_a
from ied.models.control.voltage.regulator_data import Phases, Settings
from ied.models.data.inputs import Measurement

LIVE_PU = 0.3
"""A voltage below this is lost rather than wrong, which TVTR and the undervoltage block deal with."""
IMPEDANCES = tuple(share * complex(resistance, 1) for share in (0.8, 1.2) for resistance in (0.0, 0.05))
"""The extremes of the real impedance, over ImpPct.

The reactance has a maker's tolerance of 10 % and varies as much with the tap. X/R is 20 or more.
"""
ZERO_SEQUENCE_FIT = 0.5
"""The share by which zero and negative sequence may differ and still point to one phase, whose error adds alike to
both. The wrong phases are 1.7 away.
"""


class UnbalanceLimits(NamedTuple):
    """The most negative sequence, over the positive, that may stay unexplained."""

    one_phase: float
    """If the zero sequence points to one phase, whose error is three times this."""
    any_shape: float


WITNESSED = UnbalanceLimits(one_phase=0.015, any_shape=0.025)
"""Against another winding. A set of class 1 VTs adds up to 1 %, and two sets up to 2 %."""
ALONE = UnbalanceLimits(one_phase=0.025, any_shape=0.032)
"""With no other winding. EN 50160 allows a network 2 %, and 3 % in places; a phase that reads 90 % gives 3.4 %."""


class Terminal(NamedTuple):
    """A live winding's sequence voltages, per unit of its voltage at the present tap."""

    name: str
    positive: complex
    negative: complex | None
    """None if only one voltage is measured."""
    zero: complex
    lag_rad: float
    positive_drop: complex | None
    """The current into the winding times the transformer's reactance. None if the current is doubtful."""
    negative_drop: complex
    aligned: bool
    """The angles of the drops are known."""

    @property
    def unbalances(self) -> list[complex]:
        """Negative over positive sequence: at the terminals, and behind the reactance."""
        if self.negative is None:
            return [0j]
        found = [self.negative / self.positive]
        if self.aligned and self.positive_drop is not None and (behind := self.positive - 1j * self.positive_drop):
            found.append((self.negative - 1j * self.negative_drop) / behind)
        return found

    def behind_pu(self) -> list[float]:
        """The extremes of the voltage behind the transformer's impedance."""
        if self.positive_drop is None:
            return []
        if self.aligned:
            return [abs(self.positive - impedance * self.positive_drop) for impedance in IMPEDANCES]
        most_pu = abs(IMPEDANCES[-1] * self.positive_drop)
        return [abs(self.positive) - most_pu, abs(self.positive) + most_pu]


def tap_ratios(own: Measurement, other: Measurement, settings: Settings, position: int) -> tuple[float, float]:
    """Each winding's voltage at this tap, over its rated one.

    If no zone says which winding has the taps, each gets half. Without a zone, the middle position is neutral.
    """
    steps = position - (own.neutral_tap or other.neutral_tap or (settings.positions + 1) / 2)
    if own.tap_step_pu or other.tap_step_pu:
        return 1 + own.tap_step_pu * steps, 1 + other.tap_step_pu * steps
    half_pu = settings.step_pu * steps / 2
    return math.exp(half_pu), math.exp(-half_pu)


def terminal(
    winding: Measurement, tap_ratio: float, reactance_per_va: float, is_acb: bool, settings: Settings | None = None
) -> Terminal | None:
    """A winding's terminal, or None unless it is live. `settings` say how the regulated winding is measured."""
    voltage_phases = settings.voltage_phases if settings else Phases.ALL
    current_phases = settings.current_phases if settings else Phases.ALL
    voltages = winding.voltages_v
    currents = None if winding.has_failed_ct else winding.currents_a
    positive_v = as_phase_a(voltages, voltage_phases, is_acb)
    if voltages is None or positive_v is None:
        return None
    negative_v = _negative(voltages, voltage_phases, is_acb)
    if negative_v is not None and abs(negative_v) > abs(positive_v):  # its own VT shows the other rotation
        return terminal(winding, tap_ratio, reactance_per_va, not is_acb, settings)
    positive_a = as_phase_a(currents, current_phases, is_acb)
    negative_a = _negative(currents, current_phases, is_acb)
    lag_rad = winding.clock_number * math.pi / 6 * (-1 if is_acb else 1)
    base_v = tap_ratio * winding.rated_v / ROOT3
    if abs(positive_v) < LIVE_PU * base_v:
        return None
    drop_per_a = cmath.rect(3 * base_v * reactance_per_va, math.radians(settings.correction_deg) if settings else 0.0)
    return Terminal(
        name=winding.name,
        positive=positive_v / base_v,
        negative=None if negative_v is None else negative_v / base_v,
        zero=sum(voltages) / 3 / base_v,
        lag_rad=lag_rad,
        positive_drop=None if positive_a is None else positive_a * drop_per_a,
        negative_drop=(negative_a or 0j) * drop_per_a,
        aligned=winding.phasors.aligned,
    )


def _negative(phasors: list[complex] | None, phases: Phases, is_acb: bool) -> complex | None:
    return as_phase_a(phasors, phases, not is_acb) if phases == Phases.ALL else None


def ratio_error_pu(own: Terminal, other: Terminal) -> float:
    """How far our voltage is above all that the other's can explain; negative if it is below.

    The drop is reckoned from either winding's current. The truth lies between the two if a third winding carries load.
    """
    own_pu = abs(own.positive)
    other_pu = abs(other.positive)
    errors_pu = [behind_pu - other_pu for behind_pu in own.behind_pu()]
    errors_pu += [own_pu - behind_pu for behind_pu in other.behind_pu()]
    unbalance_pu = abs(other.negative or 0.0) if own.negative is None else 0.0  # a single voltage has its share of it
    return (max(min(errors_pu) - unbalance_pu, 0.0) + min(max(errors_pu) + unbalance_pu, 0.0)) / other_pu


def unbalanced_terminal(own: Terminal, other: Terminal | None, share: float) -> tuple[Terminal, str] | None:
    """The terminal whose VT makes an unbalance, and the evidence in words. `share` scales the limits."""
    if own.negative is None:
        return unbalanced_terminal(other, None, share) if other else None
    limits = WITNESSED if other else ALONE
    unexplained = abs(_unexplained(own, other))
    if unexplained <= share * limits.one_phase:
        return None
    if words := _odd_phase(own, other):
        return own, words
    if other and (words := _odd_phase(other, own)):
        return other, words
    if unexplained <= share * limits.any_shape:
        return None
    is_other = other is not None and abs(other.unbalances[0]) > abs(own.unbalances[0])
    return (other if other and is_other else own), "its phases disagree"


def _unexplained(judged: Terminal, witness: Terminal | None) -> complex:
    """The unbalance that neither the currents nor the witness explain. Negative sequence leads where positive lags."""
    expected = [0j]
    if witness:
        turn = cmath.rect(1, 2 * (judged.lag_rad - witness.lag_rad))
        expected = [unbalance * turn for unbalance in witness.unbalances]
    return min((found - each for found in judged.unbalances for each in expected), key=abs)


def _odd_phase(judged: Terminal, witness: Terminal | None) -> str:
    """The phase whose error would cause both the unexplained negative sequence and the zero sequence, in words."""
    unexplained = _unexplained(judged, witness)
    for index, phase in enumerate("ABC"):
        by_negative = unexplained / TURN**index
        by_zero = judged.zero / judged.positive * TURN**index
        if abs(by_zero - by_negative) < ZERO_SEQUENCE_FIT * abs(by_negative):
            return f"phase {phase} disagrees with the others"
    return ""
