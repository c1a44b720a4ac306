"""What a case looks like through CTs, VTs and a merging unit."""

import cmath
import math
from dataclasses import replace

import numpy as np

from ied.models.simulation.transient.description import Case, Ct
from ied.models.simulation.transient.failures import clipped, with_failure
from ied.models.simulation.transient.network import build
from ied.models.simulation.transient.stepping import Floats, saturate_ct

_LEAST_STEPS_HZ = 14400


def simulate(case: Case, rate_hz: float) -> Floats:
    """The samples [winding, sample, Ia Ib Ic In Va Vb Vc Vn] in primary A and V, with currents into the transformer.

    In flows from earth into the star point, and is only noise where that is not earthed. Vn is the sum of the phases.
    """
    return as_recorded(measured(case, rate_hz), case, rate_hz)


def as_recorded(samples: Floats, case: Case, rate_hz: float) -> Floats:
    """What the case's failure and its recorder's range leave of the samples."""
    windings = case.transformer.windings
    if case.failure:
        samples = with_failure(samples, case.failure, rate_hz, windings[case.failure.winding].rated_a)
    if math.isfinite(case.clip_pu):
        samples = clipped(samples, [case.clip_pu * math.sqrt(2) * each.point.ct_primary_a for each in windings])
    return samples


def measured(case: Case, rate_hz: float) -> Floats:
    """The samples of sound instruments. Each is the mean of the steps since the one before."""
    unit = case.transformer
    steps = math.ceil(_LEAST_STEPS_HZ / rate_hz)
    count = round(case.duration_s * rate_hz)
    step = math.tau * unit.nominal_hz / (rate_hz * steps)
    cycles = (np.arange(count * steps) / (rate_hz * steps) - case.inception_s) * unit.nominal_hz
    circuit, metered = build(case)
    level = 1 + case.raised_pu / case.voltage_pu * np.clip(cycles / 3, 0, 1)
    currents, voltages = circuit.solve(step, level, case.frequency_pu)
    peak_v = unit.windings[0].rated_v * math.sqrt(2 / 3)
    peak_a = unit.rated_va / 1.5 / peak_v
    side = "bus" if case.vt_side == "bus" else "terminal"
    rng = np.random.default_rng(case.seed)
    result = np.empty((len(metered), count, 8))

    def sampled(wave: Floats, rated: float) -> Floats:
        mean: Floats = np.convolve(np.r_[np.full(steps - 1, wave[0]), wave], np.full(steps, 1 / steps), "valid")
        return mean[::steps] + rng.normal(0, case.noise_pu * rated, count)

    for index, (winding, ct) in enumerate(zip(unit.windings, case.cts, strict=True)):
        primary_a = winding.point.ct_primary_a
        for phase, letter in enumerate("ABC"):
            current = through_ct(currents[:, metered[index].poles[phase]] * peak_a, ct, phase, primary_a, step)
            voltage = voltages[f"{side}{index}{letter}"] * peak_v * (1 + rng.uniform(-1, 1) * case.vt_error)
            result[index, :, phase] = sampled(current, primary_a)
            result[index, :, 4 + phase] = sampled(voltage, winding.rated_v / math.sqrt(3))
    for index, winding in enumerate(unit.windings):
        primary_a = winding.point.ct_primary_a
        neutral_a = -currents[:, metered[index].star_point].sum(axis=1) * peak_a
        ct = case.neutral_cts[index] if case.neutral_cts else Ct()
        result[index, :, 3] = sampled(through_ct(neutral_a, ct, 0, primary_a, step), primary_a)
    result[..., 7] = result[..., 4:7].sum(axis=2)
    return result


def fault_pu(case: Case) -> float:
    """The largest phase's differential current at the end, less zero sequence, if neither core nor CTs can saturate."""
    unit = case.transformer
    per_cycle = 40
    linear = replace(case, transformer=replace(unit, core=replace(unit.core, knee_pu=1e3)), cts=(Ct(),) * len(case.cts))
    currents_a = measured(linear, per_cycle * unit.nominal_hz)[:, -per_cycle:, :3]
    first = unit.windings[0]
    axes = np.exp(1j * math.tau / 3 * np.arange(3))
    to_first = [
        cmath.rect(each.rated_v * each.tap_ratio / (first.rated_v * first.tap_ratio), each.lag_rad - first.lag_rad)
        for each in unit.windings
    ]
    space_vector = 2 / 3 * np.array(to_first) @ (currents_a @ axes)
    amperes = np.ptp(np.outer(space_vector, axes.conj()).real, axis=0).max() / math.sqrt(8)
    return float(amperes * math.sqrt(3) * first.rated_v / unit.rated_va)


def through_ct(current_a: Floats, ct: Ct, phase: int, primary_a: float, step: float) -> Floats:
    if math.isinf(ct.limit_factor):
        return current_a * ct.gains[phase]
    knee_a = math.sqrt(2) * primary_a * ct.limit_factor
    current = current_a / knee_a
    swing = step * np.cumsum(current[: round(math.tau / step)])
    room = max(0.0, 1 - float(np.ptp(swing)) / 2)  # load wipes out a remanence that would take it past the knee
    flux = float(np.clip(ct.remanence[phase], -room, room) - swing.mean())
    saturate_ct(current, step, flux, float(ct.burden_x_over_r))
    return current * knee_a * ct.gains[phase]
