"""MMXU: a winding's currents, voltages, power and frequency, in primary units."""

import cmath
import math
from typing import Annotated

from ied.models.data.declaration import READY, Declaration, Feed, Input, Output, Shape, SlowNode
from ied.models.data.inputs import Measurement

LEAST_POWER_PU = 1e-4
"""Below this the power factor is only noise."""
LEAST_CURRENT_PU = 0.02
"""Below this the angle between two currents is only noise."""


class Inputs:
    winding: Annotated[Measurement, Input("winding", "The winding that is measured", Feed.WINDING, required=True)]
    reference: Annotated[Measurement | None, Input("reference", "The winding that AngRef compares with", Feed.WINDING)]


class Outputs:
    currents: Annotated[list[complex | None], Shape(4), Output("A", "WYE", "Phase and neutral currents", "A")]
    voltages: Annotated[list[complex | None], Shape(4), Output("PhV", "WYE", "Voltages to earth", "V")]
    line_voltages: Annotated[list[complex | None], Shape(3), Output("PPV", "DEL", "Phase-to-phase voltages", "V")]
    frequency_hz: Annotated[float | None, Output("Hz", "MV", "Frequency", "Hz")]
    total_w: Annotated[float | None, Output("TotW", "MV", "Active power into the transformer", "W")]
    total_var: Annotated[float | None, Output("TotVAr", "MV", "Reactive power into the transformer", "VAr")]
    total_va: Annotated[float | None, Output("TotVA", "MV", "Apparent power, as a vector sum", "VA")]
    power_factor: Annotated[float | None, Output("TotPF", "MV", "Power factor, with the sign of the active power")]
    phase_w: Annotated[list[float | None], Shape(3), Output("W", "WYE", "Active power of each phase", "W")]
    phase_var: Annotated[list[float | None], Shape(3), Output("VAr", "WYE", "Reactive power of each phase", "VAr")]
    phase_angles: Annotated[
        list[float | None], Shape(3), Output("AngPP", "DEL", "How far each phase's current leads the next", "deg")
    ]
    end_angles: Annotated[
        list[float | None], Shape(3), Output("AngRef", "WYE", "How far the reference's currents lead these", "deg")
    ]


def phase_to_phase(voltages_v: list[complex]) -> list[complex]:
    """The voltages AB, BC and CA."""
    a, b, c = voltages_v
    return [a - b, b - c, c - a]


def _with_neutral(phases: list[complex] | None, neutral: complex | None) -> list[complex | None]:
    """The phases and the neutral. An unmeasured neutral is the sum of the phases, as a merging unit would derive it."""
    if phases is None:
        return [None, None, None, neutral]
    return [*phases, sum(phases) if neutral is None else neutral]


def _loaded(winding: Measurement | None) -> list[complex | None]:
    if winding is None or (currents := winding.currents_a) is None:
        return [None] * 3
    least_a = LEAST_CURRENT_PU * winding.rated_a
    return [each if abs(each) > least_a else None for each in currents]


def _leads(first: list[complex | None], second: list[complex | None]) -> list[float | None]:
    return [math.degrees(cmath.phase(a / b)) if a and b else None for a, b in zip(first, second, strict=True)]


class Metering(SlowNode):
    """A winding's measurands. Each value is valid on its own, so a winding without a VT still shows its currents."""

    inputs: Inputs
    outputs: Outputs

    def step(self, dt_s: float) -> int:
        winding = self.inputs.winding
        outputs = self.outputs
        currents = winding.currents_a
        voltages = winding.voltages_v
        self.reason = "" if currents or voltages else "no valid current or voltage"
        if not self.is_read:
            return READY
        outputs.currents = _with_neutral(currents, winding.neutral_a)
        outputs.voltages = _with_neutral(voltages, winding.neutral_v)
        outputs.line_voltages = [*phase_to_phase(voltages)] if voltages else [None] * 3
        outputs.frequency_hz = (winding.phasors.frequency_hz or None) if currents or voltages else None
        own = _loaded(winding)
        outputs.phase_angles = _leads(own, own[1:] + own[:1])
        outputs.end_angles = _leads(_loaded(self.inputs.reference), own)
        if currents and voltages and winding.phasors.aligned:
            self._show_power([v * i.conjugate() for v, i in zip(voltages, currents, strict=True)])
        else:
            outputs.total_w = outputs.total_var = outputs.total_va = outputs.power_factor = None
            outputs.phase_w = [None] * 3
            outputs.phase_var = [None] * 3
        return READY

    def _show_power(self, phases_va: list[complex]) -> None:
        outputs = self.outputs
        total = sum(phases_va)
        outputs.phase_w = [power.real for power in phases_va]
        outputs.phase_var = [power.imag for power in phases_va]
        outputs.total_w = total.real
        outputs.total_var = total.imag
        outputs.total_va = abs(total)
        loaded = abs(total) > LEAST_POWER_PU * self.inputs.winding.rated_va
        outputs.power_factor = total.real / abs(total) if loaded else None


METERING = Declaration("MMXU", "Measurements", Metering, standard_objects="A PhV PPV Hz TotW TotVAr TotVA TotPF W VAr")
