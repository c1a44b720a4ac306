"""The worked examples of CIGRE TB 463 and the P63x guide, unrounded, to one unit in the last digit."""

import cmath
import math
from decimal import Decimal

import pytest

from ied.models.settings import conventional, cts, differential, distance, earth_fault, fuses, matching, overcurrent
from ied.models.settings.matching import DELTA, matching_factor, rated_current_a, secondary_a


def about(*written):
    each = [pytest.approx(float(text), abs=10.0 ** Decimal(text).as_tuple().exponent) for text in written]
    return each if len(each) > 1 else each[0]


def test_s1_rated_current_tap_and_factor():
    rated = rated_current_a(40, 110)
    assert [rated, secondary_a(rated, 300, 1), matching_factor(300, rated)] == about("209.9", "0.700", "1.429")
    assert matching_factor(600, rated, DELTA) * secondary_a(rated, 600, 5, DELTA) == pytest.approx(5)


def test_s2_ct_choice():
    assert [cts.rated_burden_ohm(10, 1), cts.rated_burden_ohm(10, 5)] == [10, 0.4]
    assert cts.next_standard(cts.least_primary_a(209.9), cts.PRIMARIES_A) == 300
    assert cts.next_standard(8001, cts.PRIMARIES_A) is None


def test_s3_transient_factor():
    assert [cts.transient_factor(50, 0.1, 5, ms / 1e3) for ms in (5, 10, 20)] == about("2.53", "3.99", "6.68")
    assert cts.transient_factor(50, 0.1, 0.1, 0.01) == pytest.approx(cts.transient_factor(50, 0.1, 0.10001, 0.01), 1e-4)


def test_s4_external_fault():
    fault = cts.through_fault_a(rated_current_a(40, 110), 12)
    needed, burden = cts.needed_factor(cts.EXTERNAL_FACTOR, fault, 300), cts.connected_burden_ohm(100, 2.5, 0.05)
    rated = cts.rated_factor(needed, burden, 10, 2)
    assert [fault, needed, burden, rated] == about("1749.5", "23.33", "1.45", "6.71")
    assert cts.next_standard(rated, cts.LIMIT_FACTORS) == 10


def test_s5_internal_fault():
    fault = cts.terminal_fault_a(3000, 110)
    needed = cts.needed_factor(cts.INTERNAL_FACTOR, fault, 300)
    rated = cts.rated_factor(needed, 1.45, 10, 2)
    assert [fault / 1e3, needed, rated] == about("17.32", "43.30", "12.45")
    assert cts.next_standard(rated, cts.LIMIT_FACTORS) == 15


def test_s6_given_cores():
    assert [cts.effective_factor(each, 1.45, 10, 2) for each in (15, 10)] == about("52.17", "34.78")
    assert [cts.limiting_v(each, 1, 10, 2) for each in (15, 10)] == [180, 120]
    assert [cts.needed_factor(1, each, 300) for each in (17_320, 35_000)] == about("57.7", "116.7")


def test_s7_negative_sequence():
    high, low = rated_current_a(16, 110), rated_current_a(16, 20)
    earth, phase = overcurrent.smallest_earth_fault_a(10, 110, 20), overcurrent.smallest_phase_fault_a(10, 110, 20)
    assert [high, low, 100 * differential.per_unit(10, high)] == about("84.0", "461.9", "11.9")
    assert [earth, phase] == about("165.0", "95.3")
    assert [overcurrent.sensitivity(low, each) for each in (earth, phase)] == about("2.80", "4.85")
    assert fuses.delta_side_a([1, 0, 0], 1, 1) == about("0.577", "0.577", "0.000")


def test_s8_delta_cts():
    high, low = rated_current_a(110, 230), rated_current_a(110, 13.8)
    assert [high, low, cts.least_primary_a(low)] == about("276.1", "4602", "5753")
    assert cts.next_standard(cts.least_primary_a(low), cts.PRIMARIES_A) == 6000
    low_a = secondary_a(low, 6000, 1)
    ideal = conventional.ideal_delta_primary_a(high, 1, low_a)
    assert [low_a, secondary_a(high, ideal, 1), ideal] == about("0.767", "0.443", "623.5")
    assert cts.nearest_primary_a(ideal) == 600
    high_a = secondary_a(high, 600, 1, DELTA)
    assert [high_a, conventional.mismatch_percent(high_a, low_a)] == about("0.797", "3.9")


def test_s9_star_cts():
    high, low = rated_current_a(110, 230), rated_current_a(110, 13.8)
    assert cts.least_primary_a(high) == about("345")
    assert cts.next_standard(cts.least_primary_a(high), cts.PRIMARIES_A) == 400
    turned = secondary_a(high, 400, 1, DELTA)
    assert [secondary_a(high, 400, 1), turned] == about("0.690", "1.196")
    assert conventional.auxiliary_turns(turned, secondary_a(low, 6000, 1)) == about("1559")
    assert [matching_factor(400, high), matching_factor(6000, low)] == about("1.449", "1.304")


def test_s10_pickup_and_slope():
    assert differential.per_unit(0.2, 0.767) == about("0.26")
    taps = differential.tap_range_percent(230, 205, 255)
    budget = differential.error_budget_percent(3.9, 5, taps)
    assert [taps, budget, differential.slope_with_margin_percent(budget)] == about("10.9", "19.8", "29.8")
    assert [matching.mid_range_kv(205, 255), differential.tap_slope_percent(205, 255)] == about("228.64", "10.9")


AUTO = (345, 2000, DELTA), (118, 4000, DELTA), (34.5, 4000, 1)


def auto_relay_a(mva, is_star=False):
    return [secondary_a(rated_current_a(mva, kv), ct, 5, 1 if is_star else gain) for kv, ct, gain in AUTO]


def test_s11_autotransformer_currents():
    assert [rated_current_a(400, kv) for kv, *_ in AUTO] == about("669", "1957", "6694")
    assert [rated_current_a(675, kv) for kv, *_ in AUTO] == about("1130", "3303", "11296")
    assert [rated_current_a(80, 34.5), auto_relay_a(80)[2]] == about("1339", "1.67")
    assert auto_relay_a(400, is_star=True) == about("1.67", "2.45", "8.37")
    assert auto_relay_a(675, is_star=True) == about("2.82", "4.13", "14.12")
    assert auto_relay_a(400) == about("2.90", "4.24", "8.37")
    assert auto_relay_a(675) == about("4.89", "7.15", "14.12")


def test_s12_discrete_taps():
    currents = auto_relay_a(400)
    taps = [conventional.nearest_tap_a(each) for each in currents]
    assert taps == [2.9, 4.2, 8.7]
    assert [each / currents[0] for each in currents[1:]] == about("1.462", "2.887")
    mismatches = [conventional.mismatch_percent(currents[end], currents[0], taps[end], taps[0]) for end in (1, 2)]
    assert mismatches == about("0.9", "-3.8")
    assert conventional.worst_mismatch_percent(currents, taps) == about("4.9")
    assert [current > tap for current, tap in zip(currents, taps, strict=True)] == [False, True, False]


def test_s13_electromechanical_settings():
    assert [differential.amperes(8, tap) for tap in (2.9, 4.2, 8.7)] == about("23.2", "33.6", "69.6")
    budget = differential.error_budget_percent(3.8, 0, 5)
    assert budget == about("8.8")
    assert [conventional.fixed_slope_percent(each) for each in (budget, 31)] == [25, None]


def test_s14_short_time_rating():
    for infeeds, expected in ((26500, 5500), ("114.7", "11.9", "126.7")), ((5530, 34169), ("23.9", "74.0", "97.9")):
        ends = list(zip(infeeds, (400, 800), strict=True))
        assert [conventional.short_time_a(each) for each in (ends[:1], ends[1:], ends)] == about(*expected)
        assert conventional.short_time_a(ends) < conventional.SHORT_TIME_A


def test_s15_continuous_rating():
    load, currents = conventional.permitted_load_percent, auto_relay_a(675)[:2]
    assert list(map(load, (2.9, 4.2), currents)) == about("59.3", "58.7")
    assert load(8.7, auto_relay_a(80)[2]) == about("520")
    assert [min(map(load, ratings, currents)) for ratings in ((5.8, 8.4), (8, 13))] == about("117.5", "163.6")


def test_s16_numerical_differential():
    taps = auto_relay_a(675, is_star=True)
    factors = [matching_factor(ct, rated_current_a(675, kv)) for kv, ct, _ in AUTO]
    assert taps == about("2.824", "4.128", "14.120")
    assert taps == pytest.approx([2.82, 4.11, 14.05], rel=0.006)
    assert factors == about("1.771", "1.211", "0.354")
    assert [differential.amperes(8, each) for each in taps] == about("22.6", "33.0", "113.0")
    assert matching.broken_limit(factors, is_strict=False) is None
    assert differential.per_unit(1, taps[0]) == about("0.354")


def test_s17_tertiary_earth_fault():
    assert secondary_a(800, 4000, 5) == 1
    assert overcurrent.time_multiplier(45 / 60, 0.0515 / (10**0.02 - 1) + 0.114) == about("0.62")


def test_s18_phase_overcurrent():
    rated = rated_current_a(675, 345)
    stages = [overcurrent.instantaneous_a(5530, rated), overcurrent.time_pickup_a(rated)]
    assert stages == about("11060", "2259")
    assert [secondary_a(each, 2000, 5) for each in stages] == about("27.65", "5.65")


def test_s19_distribution_differential():
    currents, primaries = [rated_current_a(70, 118), rated_current_a(70, 14.0)], (600, 4000)
    taps = list(map(secondary_a, currents, primaries, (5, 5)))
    assert currents + taps == about("342.5", "2886.8", "2.85", "3.61")
    assert list(map(matching_factor, primaries, currents)) == about("1.752", "1.386")
    assert [differential.amperes(8, each) for each in taps] == about("22.8", "28.9")
    assert secondary_a(rated_current_a(70, 14.4), 4000, 5) == about("3.51")


def test_s20_distribution_overcurrent():
    rated = rated_current_a(70, 118)
    instantaneous = overcurrent.instantaneous_a(1554, rated)
    assert [secondary_a(instantaneous, 600, 5), instantaneous / rated] == about("25.9", "9.1")
    assert secondary_a(overcurrent.time_pickup_a(rated), 600, 5) == about("5.71")


def test_s21_restricted_earth_fault():
    pickup = earth_fault.restricted_pickup_a(rated_current_a(70, 14.0))
    assert [pickup, secondary_a(pickup, 4000, 5)] == about("288.7", "0.361")


def test_s22_another_reference_power():
    factors = [matching_factor(200, rated_current_a(36, 105)), matching_factor(1000, rated_current_a(36, 10.5))]
    assert factors == about("1.010", "0.505")
    assert matching.broken_limit(factors, is_strict=True) == "the second largest must reach 0.7"
    assert matching.reference_at_limit_mva(36, factors[1], 0.7) == about("25.98")
    rebased = [matching.rebased(each, 36, 25) for each in (*factors, 0.2)]
    assert rebased == about("1.455", "0.727", "0.288")
    assert matching.broken_limit(rebased[:2], is_strict=True) is None


def two_phase_earth_fault(phase_a, neutral_a):
    """Equal currents in phases B and C, as far apart as their sum in the neutral says."""
    half = math.acos(neutral_a / (2 * phase_a))
    return [0j, cmath.rect(phase_a, -half), cmath.rect(phase_a, half)]


def test_s23_fuses():
    rated = rated_current_a(1, 72)
    assert rated == about("8.02")
    note = fuses.overload_note(fuses.Fuse(13, [(26, 8), (300, 0.02)], [(32, 8), (300, 0.05)]), rated)
    assert note.startswith("no overload protection: the fuse is 1.62 times")
    assert note.endswith("8 s at 32 A (4.0 pu)")
    assert fuses.delta_side_a(two_phase_earth_fault(2100, 2290), 66, 11) == about("202", "202", "339")
    assert fuses.delta_side_a(two_phase_earth_fault(1145, 2290), 66, 11) == about("110", "110", "0")


def test_s24_three_section_curve():
    assert differential.needed_slope_percent(3) == 30
    assert differential.needed_slope_percent(2, differential.tap_slope_percent(205, 255)) == about("30.9")
    assert differential.high_set_floor_pu(12) == about("8.33")


def test_s25_high_impedance():
    stability = earth_fault.stability_v(10_000, 1000, 5, 1)
    resistor = earth_fault.stabilising_ohm(stability, 0.1, 0)
    peak = earth_fault.peak_v(200, earth_fault.prospective_v(10_000, 1000, 5, 1, resistor))
    sensitivity = earth_fault.primary_sensitivity_a(1000, 0.1, 4, 0.01)
    assert [stability, resistor, sensitivity, peak] == about("70.0", "700.0", "140.0", "3315")
    assert peak > earth_fault.VARISTOR_ABOVE_V
    assert earth_fault.peak_v(200, 100) == pytest.approx(100 * math.sqrt(2))


def test_s26_distance_reach():
    ohm = distance.transformer_ohm(12, 110, 40)
    assert [ohm, distance.least_reach_ohm(ohm), distance.most_reach_ohm(ohm, 10)] == about("36.30", "43.56", "46.30")
    assert distance.most_reach_ohm(ohm, 5) < distance.least_reach_ohm(ohm)


def test_s27_winding_coverage():
    assert earth_fault.differential_cover_percent(0.2, 1) == about("41.1")
    assert earth_fault.restricted_cover_percent(0.1, 1) == about("90.0")
    assert earth_fault.differential_cover_percent(0.2, 0.3) == 0


def test_s28_injection_currents():
    shares = [1, *(matching.single_phase_share(*each) for each in ((6, True), (11, True), (5, False), (2, False)))]
    currents = [matching.injection_a(0.2, 1, 0.505, share) for share in shares]
    assert currents == about("0.396", "0.594", "0.686", "0.435", "0.396")


def test_s29_earth_fault_stages():
    assert [earth_fault.high_stage_a(3000), earth_fault.low_stage_a(3000)] == [1000, 300]


def test_b44_damage_curve():
    assert overcurrent.withstand_s(100 / 12, 12, frequent_faults=True) == pytest.approx(2)
    assert overcurrent.withstand_s(25, 4, frequent_faults=False) == pytest.approx(2)
    assert overcurrent.withstand_s(5, 4, frequent_faults=True) == pytest.approx(50)
