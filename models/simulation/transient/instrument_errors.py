"""What a relay is not told about a case, and what goes wrong with its instruments."""

from dataclasses import replace
from random import Random

import numpy as np

from ied.models.simulation.transient.description import Case
from ied.models.simulation.transient.instruments import as_recorded, measured
from ied.models.simulation.transient.stepping import Floats

_TAP_RANGE = 0.1
_CURRENTS = (0, 1, 2)
_VOLTAGES = (4, 5, 6)


def with_instrument_errors(case: Case, rate_hz: float) -> Floats:
    """The case's samples, with each of these drawn from its seed.

    Half of all cases have a ratio error of 5 %, half an impedance that is 20 % off, and a third a tap other than the
    relay believes. A fifth each have very poor CTs, a lost VT and a corrupt sample.
    """
    rng = Random(f"handicaps {case.seed}")
    case = _misdescribed(case, rng)
    samples = measured(case, rate_hz)
    ends, count = samples.shape[:2]

    def moment() -> int:
        near_s = case.inception_s + rng.uniform(-0.005, 0.03)
        return min(round(rate_hz * rng.choice((near_s, rng.uniform(0, case.duration_s)))), count - 1)

    if rng.random() < 0.5:
        samples[rng.randrange(ends), :, :4] *= rng.choice((0.95, 1.05))
    if rng.random() < 0.2:
        phases = rng.choice(([rng.choice(_VOLTAGES)], list(_VOLTAGES)))
        samples[rng.randrange(ends), rng.choice((0, moment())) :, phases] = rng.choice((0.0, 0.0, np.nan))
    if rng.random() < 0.2:
        end = rng.randrange(ends)
        channel = rng.choice(_CURRENTS + _VOLTAGES)
        winding = case.transformer.windings[end]
        full_scale = 50 * winding.point.ct_primary_a if channel in _CURRENTS else 3 * winding.rated_v
        samples[end, moment(), channel] = rng.uniform(-1, 1) * full_scale
    return as_recorded(samples, case, rate_hz)


def _misdescribed(case: Case, rng: Random) -> Case:
    unit = case.transformer
    if rng.random() < 0.5:
        unit = replace(unit, impedance_pu=unit.impedance_pu * rng.choice((0.8, 1.2)))
    if rng.random() < 1 / 3:
        tapped = unit.windings[0]
        tap_ratio = 1 + rng.uniform(-_TAP_RANGE, _TAP_RANGE)
        unit = replace(unit, windings=(replace(tapped, tap_ratio=tap_ratio), *unit.windings[1:]))
        scale = tap_ratio / tapped.tap_ratio  # the same volts per turn
        case = replace(case, voltage_pu=case.voltage_pu * scale, raised_pu=case.raised_pu * scale)
    if rng.random() < 0.2:
        poor = rng.randrange(len(case.cts))
        cts = (replace(ct, limit_factor=rng.uniform(4, 8)) if end == poor else ct for end, ct in enumerate(case.cts))
        case = replace(case, cts=tuple(cts))
    return replace(case, transformer=unit)
