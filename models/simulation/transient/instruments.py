"""What a case looks like through CTs, VTs and a merging unit."""

import math
from dataclasses import replace

import numpy as np

from ied.models.simulation.transient.description import Case, Ct
from ied.models.simulation.transient.network import build
from ied.models.simulation.transient.stepping import Floats, saturate_ct

_LEAST_STEPS_HZ = 14400


def simulate(case: Case, rate_hz: float) -> Floats:
    """The samples [winding, sample, Ia Ib Ic In Va Vb Vc Vn] in primary A and V, with currents into the transformer.

    In and Vn are the sums of the phases. A sample is the mean of the steps since the one before.
    """
    unit = case.transformer
    steps = math.ceil(_LEAST_STEPS_HZ / rate_hz)
    count = round(case.duration_s * rate_hz)
    step = math.tau * unit.nominal_hz / (rate_hz * steps)
    cycles = (np.arange(count * steps) / (rate_hz * steps) - case.inception_s) * unit.nominal_hz
    circuit, poles = build(case)
    level = 1 + case.raised_pu / case.voltage_pu * np.clip(cycles / 3, 0, 1)
    currents, voltages = circuit.solve(step, level, case.frequency_pu)
    peak_v = unit.windings[0].rated_v * math.sqrt(2 / 3)
    peak_a = unit.rated_va / 1.5 / peak_v
    side = "bus" if case.vt_side == "bus" else "terminal"
    rng = np.random.default_rng(case.seed)
    result = np.empty((len(poles), count, 8))

    def sampled(wave: Floats, rated: float) -> Floats:
        mean: Floats = np.convolve(np.r_[np.full(steps - 1, wave[0]), wave], np.full(steps, 1 / steps), "valid")
        return mean[::steps] + rng.normal(0, case.noise_pu * rated, count)

    for index, (winding, ct) in enumerate(zip(unit.windings, case.cts, strict=True)):
        primary_a = winding.point.ct_primary_a
        for phase, letter in enumerate("ABC"):
            current = through_ct(currents[:, poles[index][phase]] * peak_a, ct, phase, primary_a, step)
            voltage = voltages[f"{side}{index}{letter}"] * peak_v * (1 + rng.uniform(-1, 1) * case.vt_error)
            result[index, :, phase] = sampled(current, primary_a)
            result[index, :, 4 + phase] = sampled(voltage, winding.rated_v / math.sqrt(3))
    result[..., 3] = result[..., :3].sum(axis=2)
    result[..., 7] = result[..., 4:7].sum(axis=2)
    return result


def fault_pu(case: Case) -> float:
    """What an unloaded transformer draws at the end, less zero sequence, if neither core nor CTs can saturate."""
    unit = case.transformer
    per_cycle = 40
    linear = replace(case, transformer=replace(unit, core=replace(unit.core, knee_pu=1e3)), cts=(Ct(),) * len(case.cts))
    phases = simulate(linear, per_cycle * unit.nominal_hz)[0, -per_cycle:, :3]
    amperes = np.ptp(phases - phases.mean(axis=1, keepdims=True), axis=0).max() / math.sqrt(8)
    return float(amperes * math.sqrt(3) * unit.windings[0].rated_v / unit.rated_va)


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
