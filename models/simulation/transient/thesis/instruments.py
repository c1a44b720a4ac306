"""What a case looks like through the CTs, and the thesis's front end or a pair of merging units."""

import math
from collections.abc import Sequence
from dataclasses import replace
from random import Random

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ied.models.simulation.transient.description import Ct
from ied.models.simulation.transient.instruments import through_ct
from ied.models.simulation.transient.stepping import Floats
from ied.models.simulation.transient.thesis.description import Case, MergingUnit
from ied.models.simulation.transient.thesis.solving import solve
from ied.models.simulation.transient.thesis.systems import OMEGA, SECONDARY_A

PUBLISHED_RATE_HZ = 25_000
LONGEST_STEP_S = 10e-6
_LEAD_S = 0.02
"""Simulated before the first sample, so that the filters have settled."""
_OHM_PER_TURN = 2.5e-3
_VT_RANGE = 3.0
"""Of the rated peak."""


def simulate(
    case: Case, rate_hz: float, units: Sequence[MergingUnit] | None = None, step_s: float = LONGEST_STEP_S
) -> Floats:
    """[HV LV, sample, Ia Ib Ic In Va Vb Vc Vn] in primary A and V, with currents into the transformer.

    Without `units`, the published rate has the published front end, and any other has `merging_units`.
    """
    if units is None:
        units = (MergingUnit(),) * 2 if rate_hz == PUBLISHED_RATE_HZ else merging_units(case.seed)
    steps, lead = math.ceil(round(1 / (rate_hz * step_s), 6)), round(_LEAD_S * rate_hz)
    count, step_s = round(case.duration_s * rate_hz), 1 / (rate_hz * steps)
    primary = solve(replace(case, inception_s=case.inception_s + lead / rate_hz), step_s, (lead + count) * steps)
    rng, result = np.random.default_rng(case.seed), np.empty((2, count, 8))
    for winding, (rating, unit) in enumerate(zip(case.system.cts, units, strict=True)):
        ct, taps = _ct(case, winding), _filter(unit.cutoff * rate_hz, unit.late_s, step_s)[: lead * steps]
        range_a, rated_v = unit.range_a * rating.primary_a / SECONDARY_A, case.system.rated_v[winding] / math.sqrt(3)
        for phase in range(3):
            current = through_ct(primary.currents_a[winding, phase], ct, phase, rating.primary_a, OMEGA * step_s)
            for slot, wave, rated, full in (
                (phase, current, rating.primary_a, range_a),
                (4 + phase, primary.voltages_v[winding, phase], rated_v, _VT_RANGE * math.sqrt(2) * rated_v),
            ):
                windows = sliding_window_view(wave[lead * steps + 1 - len(taps) :], len(taps))[::steps]
                sampled = np.einsum("ij,j", windows, taps[::-1].copy())
                if unit.noise_pu:
                    sampled += rng.normal(0, unit.noise_pu * rated, count)
                result[winding, :, slot] = _converted(sampled, full, unit.bits)
    result[..., 3], result[..., 7] = result[..., :3].sum(axis=2), result[..., 4:7].sum(axis=2)
    return result


def merging_units(seed: int) -> list[MergingUnit]:
    """Two of one make, whose filters are up to 10 % apart and whose clocks are up to 10 µs apart."""
    rng = Random(f"merging units {seed}")
    cutoff, noise_pu = rng.uniform(0.3, 0.4), 3e-4 * 10 ** rng.random()
    return [MergingUnit(cutoff * rng.uniform(0.95, 1.05), 16, 250, noise_pu, rng.uniform(0, 10e-6)) for _ in range(2)]


def _ct(case: Case, winding: int) -> Ct:
    if case.ct_remanence is None:
        return Ct()
    rating = case.system.cts[winding]
    burden = rating.burden_ohm * (1 if case.has_resistive_burden else complex(0.5, math.sqrt(0.75)))
    loop_ohm = burden.real + _OHM_PER_TURN * rating.primary_a / SECONDARY_A
    limit_factor = rating.saturation_vs * OMEGA / loop_ohm / (math.sqrt(2) * SECONDARY_A)
    return Ct(limit_factor, case.ct_remanence[winding], burden_x_over_r=burden.imag / loop_ohm)


def _filter(cutoff_hz: float, late_s: float, step_s: float) -> Floats:
    """The analogue filter's taps, exact for a wave that is straight between steps: from its response to a ramp."""
    decay = math.tau * cutoff_hz / math.sqrt(2)
    times_s = np.maximum(np.arange(-1, math.ceil((16 / decay + late_s) / step_s) + 2) * step_s - late_s, 0)
    ramp: Floats = times_s + (np.exp(-decay * times_s) * np.cos(decay * times_s) - 1) / decay
    return np.diff(ramp / step_s, 2)


def _converted(wave: Floats, full: float, bits: int) -> Floats:
    half: int = 2 ** (bits - 1)
    counts: Floats = np.clip(np.rint(wave * (half / full)), -half, half - 1)
    return counts * (full / half)
