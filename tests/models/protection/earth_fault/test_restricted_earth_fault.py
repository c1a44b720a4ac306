"""The specification's pairs of residual and neutral current, and transients from the second simulator."""

from ctypes import CFUNCTYPE, c_int32, c_void_p

import numpy as np
import pytest

from ied.models.data.declaration import BLOCKED, READY
from ied.models.data.quality import DERIVED, GOOD, INVALID
from ied.models.kernel import compiled, records
from ied.models.protection.earth_fault.restricted import RESTRICTED_EARTH_FAULT, RestrictedEarthFault
from ied.models.signal.resample import resample
from ied.models.signal.signals import Signals, prepare
from tests.studies.earth_fault import NEAR_NEUTRAL, draw, operate_ms
from tests.support.bench_relay import PerUnitRelay, changes
from tests.support.shots import Shots, State, play, samples
from tests.support.waveforms import POSITIVE

A = np.array([1, 0, 0])
OP = "HVPDIF1.Op.general"
RATED_A = 40e6 / (3**0.5 * 110e3)


def shots(cases, group="YNd11", duration_s=0.15, **settings):
    settings = {f"HVPDIF1.{name}": value for name, value in {"Mod": "on", **settings}.items()}
    return Shots(PerUnitRelay(group), cases, settings, duration_s)


def pairs(*currents):
    return [State(i=residual * A, i_n=neutral) for residual, neutral in currents]


@pytest.mark.slow
@pytest.mark.parametrize("holds", [True, False])
def test_biased_by_the_residual_current(holds):
    found = shots(pairs((-5, 5), (3, 0), (0, 0.11), (2, 1), (0, 0.099), (0, 0.101)), ExFltEna=holds)
    assert found.rose(OP) == [False, False, True, True, False, True]
    assert found.rose("HVPDIF1.ExFlt.stVal") == [holds] + [False] * 5
    assert found.times(OP)[3] < 0.02


def test_biased_by_the_largest_phase_current():
    # With 1 pu of load the threshold is 0.1 + 0.2 (1 + IN) / 2, which IN meets at 0.222.
    loaded = [State(i=POSITIVE, i_n=neutral) for neutral in (0.3, 0.2245, 0.22)]
    # (-4, 8): Ir = 6 gives 7.8, against 4. (4, 8) gives 12. An open CT leaves no neutral current.
    others = [*pairs((-5, 5), (-4, 8), (4, 8)), State(i=POSITIVE * [0, 1, 1])]
    found = shots(loaded + others, RefMod="phase-bias", ExFltEna=False)
    assert found.rose(OP) == [True, True, False, False, False, True, False]


def test_directional():
    turned = np.exp(1j * np.radians([40, 83, 87]))
    cases = pairs((-5, 5), (-2.5 * turned[0], 5), (2, 1), (0, 0.2), (3, 0), (turned[1], 2), (turned[2], 2))
    found = shots(cases, RefMod="directional")
    assert found.rose(OP) == [False, False, True, True, False, True, False]
    assert found.times(OP)[3] > 0.04


def test_high_impedance_is_a_threshold_on_the_spill_current():
    low, high = (amperes * 364 / RATED_A for amperes in (0.099, 0.101))  # the bench's CT is 364/1
    cases = pairs((0, low), (0, high), (low, 0), (high, 0))
    assert shots(cases, RefMod="high-impedance").rose(OP) == [False, True, False, False]
    assert shots(cases, RefMod="high-impedance-phases").rose(OP) == [False, False, False, True]


def test_an_autotransformer_needs_both_elements():
    rng = np.random.default_rng(1)
    balanced = [(a, b, -a - b) for a, b in rng.normal(size=(6, 2)) + 1j * rng.normal(size=(6, 2))]
    sets = [(1, 1, 1), (0, -1, 1), (1, -2.9, 1.9), *balanced]
    cases = [State(i=high * A, i2=low * A * 20 / 110, i_n=neutral) for high, low, neutral in sets]
    assert shots(cases, "YNa0", ExFltEna=False).rose(OP) == [True] + [False] * 8


def test_the_very_inverse_curve():
    found = shots(pairs((0, 0.2), (0, 0.5), (0, 2)), duration_s=0.8, TmMult=0.05)
    assert found.times(OP) == pytest.approx([0.05 * 13.5 / (multiple - 1) for multiple in (2, 5, 20)], abs=0.02)


def test_a_neutral_that_is_the_sum_of_the_phases_is_refused_even_if_not_marked():
    found = shots(pairs((-5, -5), (0.3, 0.3)))
    assert (found.rose(OP), found.rose("HVPDIF1.NeutAlm.stVal")) == ([False] * 2, [True] * 2)


@pytest.mark.parametrize(("quality", "status"), [(GOOD, READY), (DERIVED, BLOCKED), (INVALID, BLOCKED)])
def test_a_neutral_marked_as_derived_blocks(quality, status):
    signals, nodes = records(Signals, 1), records(RestrictedEarthFault, 1)
    prepare(signals[0], 4000, 50.0)
    signals[0].fresh, winding = True, signals[0].windings[0]
    winding.rated_v, winding.rated_va, winding.has_star_cts, winding.current.neutral_quality = 1e5, 1e8, True, quality
    step = CFUNCTYPE(c_int32, c_void_p, c_void_p)(compiled(RESTRICTED_EARTH_FAULT.step).address)
    assert (step(nodes.ctypes.data, signals.ctypes.data), nodes[0].outputs.no_neutral) == (status, status == BLOCKED)


def test_neither_a_wild_sample_nor_doubtful_data_trips():
    bench = PerUnitRelay()
    record = samples(bench, [(State(), 0.2), (State(i_n=2), 0.2)])
    record[0, 400, 3], record[0, 780:1200, 0] = 1e5, np.nan
    (operated_s,) = changes(play(bench, record, {"HVPDIF1.Mod": "on"}), OP)
    assert 0.32 < operated_s < 0.34


@pytest.mark.slow
@pytest.mark.parametrize("rate_hz", [1000, 1200])
@pytest.mark.parametrize("size_pu", [20, -500])
def test_a_wild_neutral_sample_that_resampling_has_spread_does_not_trip(rate_hz, size_pu):
    bench = PerUnitRelay()
    record = samples(bench, [(State(), 0.3)])
    times_s = np.arange(0, 0.31, 1 / rate_hz)
    wild = np.zeros((len(times_s), 1))
    wild[203] = size_pu * RATED_A
    record[0, :, 3] += resample(times_s, wild, bench.rate)[: record.shape[1], 0]
    assert not changes(play(bench, record, {"HVPDIF1.Mod": "on"}), OP)


@pytest.mark.slow
@pytest.mark.parametrize("number", [0, 6])
def test_a_fault_at_5_percent_from_the_neutral(number):
    assert 0 < operate_ms(*draw(NEAR_NEUTRAL, number, 1)) < 20


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "number"), [("through_fault_evolving", 69), ("energising", 34)])
def test_stable_where_saturated_cts_defeat_the_bias_alone(kind, number):
    case = draw(kind, number, 1)
    assert operate_ms(*case, ExFltEna=False) is not None
    assert operate_ms(*case) is None
