"""Distance zones. The bench's transformer has 12 %, so the first zone reaches 0.144 per unit, or 43.56 ohm."""

import numpy as np
import pytest

from ied.models.errors import InputError
from tests.support.bench_relay import PerUnitRelay
from tests.support.shots import NOTHING, Shots, State
from tests.support.waveforms import POSITIVE

ASKED = 'functions = ["distance", "under-impedance", "two-ended-distance"]'
LINE = np.exp(1j * np.radians(85))
REACH, SOURCE = 0.144 * LINE, 0.05 * LINE
LOAD = State(i=0.8 * POSITIVE, i2=-0.8 * POSITIVE)
NEGATIVE = POSITIVE.conj()


def three_phase(z, sign=1):
    current = POSITIVE / (SOURCE + z)
    return State(i=sign * current, v=z * current)


def between_phases(z):
    current = 1 / (2 * (SOURCE + z))
    return State(i=current * (POSITIVE - NEGATIVE), v=POSITIVE - SOURCE * current * (POSITIVE - NEGATIVE))


def to_earth(z):
    """Z0 is 3 Z1 beyond the relay, and Z1 behind it."""
    currents = np.array([3 / (3 * SOURCE + 5 * z), 0, 0])
    return State(i=currents, v=POSITIVE - SOURCE * currents)


@pytest.mark.parametrize("shape", ["mho", "polygon"])
def test_reach_on_every_loop(shape):
    shares = (0.95, 1.05, 0.99, 1.01)
    cases = [kind(share * REACH) for kind in (three_phase, between_phases, to_earth) for share in shares]
    cases += [
        State(*(np.roll(part, turn) * POSITIVE[turn] for part in each[:2])) for each in cases[4::4] for turn in (1, 2)
    ]
    settings = {"HVPDIS1.ZnShape": shape, "HVPDIS1.GndEna": True, "HVPDIS1.K0Fact": 2 / 3, "HVPDIS1.OpDlTmms": 100}
    late = pytest.approx(0.1, abs=0.02)
    assert (
        Shots(PerUnitRelay(extra=ASKED), cases, settings).times("HVPDIS1.Op.general") == [late, None] * 6 + [late] * 4
    )


def test_direction_also_with_no_voltage_left():
    cases = [three_phase(z, sign) for z in (0, 0.02 * LINE) for sign in (1, -1)]
    found = Shots(PerUnitRelay(extra=ASKED), cases, {"HVPDIS4.Mod": "on"}, 0.9, LOAD)
    assert found.rose("HVPDIS2.Op.general") == [True, False] * 2
    assert found.rose("HVPDIS4.Op.general") == [False, True] * 2
    assert found.times("HVPDIS5.Op.general") == [pytest.approx(0.5, abs=0.02)] * 4


def test_a_polygon_sees_arc_resistance_that_a_mho_does_not():
    cases = [three_phase(REACH / 2 + share * 0.144) for share in (0.99, 1.01)]
    settings = {"HVPDIS1.ZnShape": "polygon", "HVPDIS2.PoRch": 43.56}
    found = Shots(PerUnitRelay(extra=ASKED), cases, settings, 0.9)
    assert (found.rose("HVPDIS1.Op.general"), found.rose("HVPDIS2.Op.general")) == ([True, False], [False, False])


def test_neither_load_nor_a_failed_vt_trips():
    cases = [LOAD._replace(v=POSITIVE * left) for left in ([0, 1, 1], [0, 0, 1], 0)] + [State(i=2 * POSITIVE)]
    settings = {f"HVPDIS{zone}.OpDlTmms": 0 for zone in (1, 2, 6)}
    found = Shots(PerUnitRelay(extra=ASKED), cases, settings, rest=LOAD)
    assert not any(rose for zone in (1, 2, 6, 7) for rose in found.rose(f"HVPDIS{zone}.Op.general"))


def test_two_ended_distance_needs_both_ends():
    high, low, through = three_phase(0.05 * LINE), three_phase(0.07 * LINE), three_phase(0.13 * LINE)
    cases = [high._replace(i2=low.i, v2=low.v), through._replace(i2=-through.i, v2=0.01 * LINE * through.i)]
    cases.append(through._replace(i2=-three_phase(0.12 * LINE).i, v2=NOTHING))
    found = Shots(PerUnitRelay("YNyn0", extra=ASKED), cases, {}, 0.7, LOAD)
    assert found.rose("HVPDIS7.Str.general") == [True] * 3
    assert found.rose("HVPDIS7.Op.general") == found.rose("LVPDIS7.Op.general") == [True, False, False]


def test_two_ended_distance_is_refused_with_a_third_winding():
    with pytest.raises(InputError, match="two windings only"):
        PerUnitRelay("YNyn0d11", ends=3, extra=ASKED)
