"""A 4 MVA, 66/11 kV Dyn unit of 8 %: 35 A rated, 437 A in a through fault."""

import math
from dataclasses import replace

import pytest

from ied.models.settings.fuses import Duty, Fuse, coordinate, fuse_s, melting_s


def fuse(melting_a2s=60_000, clearing_a2s=90_000, rated_a=50, breaking_a=20_000):
    """Both curves keep I2t constant, so each check has a closed form."""
    melting, clearing = ([(each, a2s / each**2) for each in (90, 30_000)] for a2s in (melting_a2s, clearing_a2s))
    return Fuse(rated_a, [(80, 300), *melting], clearing, breaking_a)


DUTY = Duty(35, 8, 437.5, shifts=True, earth_share=1 / math.sqrt(3), terminal_fault_a=10_000)
GOOD = fuse(150_000, 170_000)
SLOW = replace(DUTY, longest_fault_s=3)


def failed(fuse, duty):
    return [check.name for check in coordinate(fuse, duty) if not check.passed]


def test_curves_are_straight_on_logarithmic_axes():
    points = [(100, 100), (1000, 1)]
    assert [fuse_s(points, each) for each in (99, 200, 2000)] == pytest.approx([math.inf, 25, 1])
    assert melting_s(points, 2000) == pytest.approx(0.25)


def test_a_suitable_fuse_passes_every_check():
    assert failed(GOOD, SLOW) == []
    assert len(coordinate(GOOD, SLOW)) == 11


@pytest.mark.parametrize(
    ("given", "duty", "name"),
    [
        (replace(GOOD, breaking_a=9_000), SLOW, "Breaking capacity"),
        (GOOD, replace(SLOW, peak_load_pu=1.5), "Peak load"),
        (fuse(146_000, 170_000), SLOW, "Cold load, 3 pu for 10 s"),  # 105^2 * 10 / 0.75 = 147,000
        (GOOD, DUTY, "Far busbar, earth fault within 2 s"),  # 170,000 * 3 / 437.5^2 = 2.66 s
        (GOOD, replace(SLOW, frequent_faults=True), "Damage curve, earth fault"),
        (fuse(150_000, 520_000), replace(DUTY, longest_fault_s=9), "Damage curve, earth fault"),  # 1250 * 35^2 / 3
        (GOOD, replace(SLOW, downstream=lambda _: 0.6), "Grading with the load side's relay"),  # melts in 0.78 s
        (GOOD, replace(SLOW, upstream=lambda a: 1.1 if a > 437 else math.inf), "Grading with the supply side's relay"),
    ],
)
def test_each_shortcoming_fails_its_own_check(given, duty, name):
    assert failed(given, duty) == [name]


def test_a_fast_fuse_melts_on_inrush():
    assert "Inrush, 12 pu for 0.1 s" in failed(fuse(23_000), SLOW)  # 420^2 * 0.1 / 0.75 = 23,520
    assert "Inrush, 12 pu for 0.1 s" not in failed(fuse(24_000), SLOW)
    assert "Inrush, 25 pu for 0.01 s" in failed(fuse(10_000), SLOW)


def test_a_phase_shift_slows_the_load_sides_relay_against_the_fuse():
    duty = replace(SLOW, downstream=lambda amperes: 100_000 / amperes**2)  # against 0.75 * 150,000
    assert failed(GOOD, replace(duty, shifts=False)) == []
    assert failed(GOOD, duty) == ["Grading with the load side's relay"]


def test_relays_with_enough_margin_grade():
    duty = replace(SLOW, downstream=lambda _: 0.5, upstream=lambda amperes: 1.3 if amperes > 437 else math.inf)
    assert failed(GOOD, duty) == []


def test_a_curve_that_ends_early_proves_nothing_about_longer_times():
    assert failed(replace(GOOD, melting=GOOD.melting[1:]), SLOW) == ["Cold load, 2 pu for 900 s"]
