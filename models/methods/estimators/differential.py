"""PDIF: a restrained differential that measures with the estimator of one's choice."""

from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Feed, Input, Output, Setting, Shape, delay
from ied.models.kernel import kernel
from ied.models.methods.estimators.bank import Bank, Estimator, Tuning, follow, phasor, second_harmonic
from ied.models.protection.differential.curve import DROP_OFF
from ied.models.protection.differential.wave_shape import borne_out
from ied.models.signal.blocking import held
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import PerPhase, PhaseFlags, Signals, Sources, Zone, usable
from ied.models.signal.timers import Timer, on_delay


class Settings(Tuning):
    pickup_pu: Annotated[float, Setting("StrVal", "Lowest operating current", 0.2, 0.1, 2.5, "pu")]
    slope_1: Annotated[float, Setting("Slope1", "Slope up to the knee", 30.0, 10.0, 150.0, "%", 0.01)]
    slope_2: Annotated[float, Setting("Slope2", "Slope beyond the knee", 70.0, 10.0, 150.0, "%", 0.01)]
    knee_pu: Annotated[float, Setting("RstKnee", "Restraint current at the knee", 4.0, 1.5, 10.0, "pu")]
    second: Annotated[float, Setting("H2Str", "Second harmonic that blocks a system", 15.0, 5.0, 100.0, "%", 0.01)]
    delay_s: Annotated[float, delay("MinOpTmms", "How long the estimate must stay above the curve", 2, 1, 1000)]


class Inputs:
    zone: Annotated[Sources, Input("zone", "The zone", Feed.ZONE, required=True)]
    hold: Annotated[Sources, Input("hold", "Inrush, overexcitation or an external fault", expects="PHAR.Str.general")]


class Outputs:
    start: Annotated[PhaseFlags, Output("Str", "ACD", "Above the curve")]
    operate: Annotated[PhaseFlags, Output("Op", "ACT", "Above the curve, and not held back")]
    estimator: Annotated[Estimator, Output("EstSt", "ENS", "The estimator in use", default=Estimator.DFT, steady=True)]
    differential_pu: Annotated[PerPhase, Output("DifAClc", "WYE", "Differential current", "pu")]
    restraint_pu: Annotated[PerPhase, Output("RstA", "WYE", "Half the sum of the ends' currents", "pu")]


class State:
    timers: Annotated[list[Timer], Shape(3)]


class Estimated:
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    state: State
    bank: Bank
    """The estimators.

    Three channels for the differential current, and then three for each end. Not all estimators are linear.
    """


@kernel
def _take_samples(bank: Bank, zone: Zone, signals: Signals) -> None:
    row = signals.tick & signals.window.mask
    for system in range(3):
        bank.channels[system].ring[row] = zone.history[row, system]
    for end in range(zone.end_count):
        history = signals.windings[zone.ends[end]].current.history
        matrix = zone.matrices[end]
        a = history[row, 0]
        b = history[row, 1]
        c = history[row, 2]
        earth = zone.earth_gains[end] * (a + b + c + history[row, 3])
        for system in range(3):
            matched = matrix[system, 0] * a + matrix[system, 1] * b + matrix[system, 2] * c + earth
            bank.channels[3 + 3 * end + system].ring[row] = matched


@kernel
def _curve_pu(settings: Settings, restraint_pu: float, tap_error: float) -> float:
    slope_1 = settings.slope_1 + tap_error
    first = max(min(restraint_pu, settings.knee_pu) - settings.pickup_pu / 2, 0.0)
    second = max(restraint_pu - settings.knee_pu, 0.0)
    return settings.pickup_pu + slope_1 * first + max(settings.slope_2, slope_1) * second


def step(node: Estimated, signals: Signals) -> int:
    settings = node.settings
    outputs = node.outputs
    bank = node.bank
    window = signals.window
    zone = signals.zones[node.inputs.zone.index[0]]
    start = outputs.start
    operate = outputs.operate
    _take_samples(bank, zone, signals)
    follow(bank, 3 + 3 * zone.end_count, settings, signals.tick, window)
    outputs.estimator = bank.in_use
    if not usable(signals, zone.quality):
        return BLOCKED
    if not signals.fresh:
        return READY
    is_held = held(signals, node.inputs.hold)
    for system in range(3):
        differential = magnitude(phasor(bank, system, signals.tick, window))
        restraint = 0.0
        for end in range(zone.end_count):
            restraint += magnitude(phasor(bank, 3 + 3 * end + system, signals.tick, window)) / 2
        outputs.differential_pu[system] = differential
        outputs.restraint_pu[system] = restraint
        curve = _curve_pu(settings, restraint, zone.tap_error)
        start[system + 1] = differential > curve * (DROP_OFF if start[system + 1] else 1.0)
        # The blocks judge by the DFT, so they say nothing of a current that the DFT does not see.
        is_free = start[system + 1] and not is_held and zone.differential[system] > curve / 2
        is_released = (
            is_free
            and magnitude(second_harmonic(bank, system, signals.tick, window)) < settings.second * differential
            and borne_out(zone, system, differential, signals)
        )
        is_due = is_released or (operate[system + 1] and start[system + 1])
        operate[system + 1] = on_delay(node.state.timers[system], is_due, settings.delay_s, signals)
    start[0] = start[1] or start[2] or start[3]
    operate[0] = operate[1] or operate[2] or operate[3]
    return READY


def _check(settings: Settings) -> str | None:
    if settings.fits_harmonics and settings.window_cycles < 1:
        return "LsqHaEna needs LsqWin = 1, because a shorter window cannot tell five harmonics apart"
    return None


ESTIMATED = Declaration(
    "PDIF",
    "Estimator differential",
    Estimated,
    step,
    "87T",
    marker="EstMod",
    every_sample=True,
    protects=True,
    check=_check,
    standard_objects="MinOpTmms Str Op DifAClc RstA",
)
