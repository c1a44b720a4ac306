"""The regulator's checks of its instruments, on a transformer that is solved from its equivalent circuit."""

import cmath
import math
import random

import pytest

from ied.models.control.regulator import REGULATOR
from ied.models.control.voltage.regulator_data import Method, Phases, Reverse
from ied.models.control.voltage.tap_changer import TAP_CHANGER
from ied.models.data.enums import Position
from ied.models.data.quality import GOOD, INVALID
from tests.models.control.parallel.test_paralleling import Station
from tests.support.slow_nodes import NodeStepper, Source, winding

A = cmath.rect(1, math.tau / 3)
HEALTHY = (1, 1, 1)
LOW_AGAINST_HV = "the VT of LV is doubtful: it reads low against the VT of HV"


def phases(positive, negative=0, zero=0):
    return [positive / A**phase + negative * A**phase + zero for phase in range(3)]


def one_phase(index, gain):
    return tuple(gain if phase == index else 1 for phase in range(3))


class Transformer(NodeStepper):
    """110/20 kV with taps on HV. Its attributes are the network and the instruments, and may change at any time."""

    def __init__(self, settings=None, clock=11, neutral=10, **network):
        super().__init__()
        self.source_pu, self.source_negative, self.zero_pu = 1.0, 0, 0
        self.load_pu, self.load_negative, self.third_load_pu = cmath.rect(0.5, -0.3), 0, 0
        self.impedance_pu = 0.003 + 0.12j
        self.lv_gains = self.hv_gains = self.ct_gains = HEALTHY
        self.is_acb = False
        vars(self).update(network)
        self.hv, self.lv, self.hv_breaker, self.ct_failed = winding(110), winding(20), Source(Position.CLOSED), Source()
        self.hv.name, self.hv.neutral_tap, self.hv.tap_step_pu = "HV", neutral, -0.0125
        self.lv.name, self.lv.clock_number, self.lv.ct_failures = "LV", clock, [self.ct_failed]
        self.regulator = self.add(
            "ATCC",
            REGULATOR,
            settings,
            winding=self.lv,
            other=self.hv,
            breakers={1: Source(Position.CLOSED), 2: self.hv_breaker},
            **{name: self.output("YLTC", name) for name in ("position", "moving")},
        )
        pulses = {"higher": self.output("ATCC", "raising"), "lower": self.output("ATCC", "lowering")}
        self.drive = self.add("YLTC", TAP_CHANGER, kept={"position": neutral}, **pulses)
        self.out, self.alarms = self.regulator.outputs, set()
        self.step()

    @property
    def steps(self):
        return self.drive.outputs.count

    def step(self, dt_s=0.0):
        ratio = 1 - 0.0125 * (self.drive.outputs.position - self.hv.neutral_tap)
        supply_pu = self.load_pu + self.third_load_pu
        positive = self.source_pu / ratio - self.impedance_pu * (0.9 * supply_pu + 0.1 * self.load_pu)
        negative = self.source_negative / ratio - self.impedance_pu * self.load_negative
        self.bus_pu = abs(positive)
        lag = cmath.rect(1, -self.lv.clock_number * math.pi / 6 * (-1 if self.is_acb else 1))
        lv_v = phases(positive * lag, negative / lag, self.zero_pu)
        lv_a = phases(-self.load_pu * lag, -self.load_negative / lag)
        self._measure(self.lv, lv_v, self.lv_gains, lv_a, self.ct_gains, 1)
        hv_a = phases(supply_pu / ratio, self.load_negative / ratio)
        another_clock = cmath.rect(1, 2)
        self._measure(
            self.hv, phases(self.source_pu, self.source_negative), self.hv_gains, hv_a, HEALTHY, another_clock
        )
        super().step(dt_s)
        if self.out.vt_alarm:
            self.alarms.add(self.regulator.reason)

    def _measure(self, end, voltages, vt_gains, currents, ct_gains, turn):
        order = (0, 2, 1) if self.is_acb else (0, 1, 2)
        phasors = end.phasors
        phasors.voltage_v = [voltages[n] * (vt_gains or HEALTHY)[n] * turn * end.rated_v / 3**0.5 for n in order] + [0]
        phasors.current_a = [currents[n] * ct_gains[n] * turn * end.rated_a for n in order] + [0]
        phasors.voltage_quality, phasors.current_quality = GOOD if vt_gains else INVALID, GOOD

    def after(self, duration_s, **changes):
        vars(self).update(changes)
        self.run(duration_s, 2)
        return self

    @property
    def in_band(self):
        return abs(self.out.voltage_v / 20e3 - 1) <= 0.0125


@pytest.mark.parametrize("hv_gains", [HEALTHY, None], ids=["two VTs", "one VT"])
@pytest.mark.parametrize("gain", [0, -1, 0.5, 0.83, 0.9, 0.92, 1.1, 1.2, cmath.rect(1, 0.2)])
@pytest.mark.parametrize("index", range(3))
def test_one_wrong_phase_blocks_and_is_named(index, gain, hv_gains):
    unit = Transformer(source_pu=0.98, lv_gains=one_phase(index, gain), hv_gains=hv_gains).after(80)
    assert (unit.steps, unit.out.blocked, unit.out.vt_alarm, unit.out.voltage_v) == (0, True, True, None)
    evidence = "" if gain == -1 else f"phase {'ABC'[index]} "
    assert unit.regulator.reason.startswith(f"the VT of LV is doubtful: {evidence}")


@pytest.mark.parametrize("clock", [0, 1, 5, 6, 11])
@pytest.mark.parametrize("degrees", range(0, 360, 60))
def test_real_unbalance_is_regulated_and_hides_no_wrong_phase(clock, degrees):
    unit = Transformer(clock=clock, source_negative=cmath.rect(0.02, math.radians(degrees)), source_pu=0.97).after(160)
    assert (unit.in_band, unit.alarms) == (True, set())
    unit.after(10, lv_gains=one_phase(1, 0.95))
    assert unit.alarms == {"the VT of LV is doubtful: phase B disagrees with the others"}


@pytest.mark.parametrize("load_pu", [0, cmath.rect(0.5, -0.3), cmath.rect(1.2, -0.5), cmath.rect(0.8, 2.8)])
@pytest.mark.parametrize("gain", [0.5, 0.85, 0.93, 1.07, 1.2])
def test_three_wrong_phases_block_until_they_are_mended(gain, load_pu):
    unit = Transformer(source_pu=0.94, load_pu=load_pu, lv_gains=(gain,) * 3).after(100)
    assert (unit.steps, unit.out.blocked) == (0, True)
    assert unit.alarms == {LOW_AGAINST_HV.replace("low", "low" if gain < 1 else "high")}
    unit.after(220, lv_gains=HEALTHY)
    assert (unit.steps > 0, unit.out.vt_alarm, unit.out.blocked) == (True, False, False)


@pytest.mark.parametrize("drifting", [(1, 0, 0), (0, 1, 1), (1, 1, 1)])
def test_a_drift_is_stopped_before_the_busbar_is_five_percent_high(drifting):
    unit = Transformer(source_pu=1.02)
    for step in range(1500):
        unit.lv_gains = tuple(1 - 1e-4 * step * share for share in drifting)
        unit.step(10)
        assert unit.bus_pu < 1.05
    assert unit.out.blocked and unit.out.vt_alarm


def test_no_step_falls_due_while_a_doubt_is_being_confirmed():
    unit = Transformer(source_pu=0.98).after(58)
    assert unit.after(60, lv_gains=(0.85,) * 3).steps == 0


@pytest.mark.parametrize("seed", range(40))
def test_ordinary_errors_and_loads_raise_no_alarm(seed):
    """Class 1 VTs, an impedance that is 15 % out, and any load up to 1.4 pu, on either side of neutral."""
    chance = random.Random(seed)

    def class_1():
        common = chance.uniform(-0.007, 0.007)
        return [cmath.rect(1 + common + chance.uniform(-0.003, 0.003), chance.uniform(-0.01, 0.01)) for _ in range(3)]

    unit = Transformer(
        clock=chance.choice([0, 1, 5, 11]),
        neutral=chance.choice([7, 10, 13]),
        source_pu=chance.uniform(0.92, 1.1),
        source_negative=cmath.rect(0.02, chance.uniform(0, 7)),
        zero_pu=cmath.rect(chance.choice([0, 0.02, 1]), chance.uniform(0, 7)),
        load_pu=cmath.rect(chance.uniform(0, 1.3), chance.uniform(-0.7, 0.5)) * chance.choice([1, 1, -1]),
        load_negative=cmath.rect(0.1, chance.uniform(0, 7)),
        third_load_pu=chance.choice([0, 0.3 - 0.3j]),
        impedance_pu=(0.005 + 0.12j) * chance.uniform(0.85, 1.15),
        lv_gains=class_1(),
        hv_gains=class_1(),
    ).after(300)
    assert unit.alarms == set()
    assert unit.in_band or unit.out.at_top or unit.out.at_bottom


@pytest.mark.parametrize(
    ("network", "settings"),
    [
        ({"hv_gains": None}, {}),
        ({"hv_gains": (0, 0, 0)}, {}),
        ({"hv_gains": None, "source_negative": 0.03 * 0.9}, {}),
        ({"hv_gains": None, "load_negative": 0.3}, {}),
        ({"source_negative": 0.04}, {}),
        ({"source_negative": 0.02, "is_acb": True}, {}),
        ({"ct_gains": (0.3, 1, 1), "load_pu": 1.2 - 0.3j}, {}),
        ({"lv_gains": (1, 0, 0), "source_negative": 0.02}, {"VTPhs": Phases.A}),
        ({"lv_gains": (1.05,) * 3}, {"VTDifPct": 8}),
    ],
)
def test_a_low_busbar_is_still_raised(network, settings):
    unit = Transformer(settings, source_pu=0.92, **network).after(300)
    assert (unit.steps > 0, unit.in_band, unit.alarms) == (True, True, set())


def test_a_single_vt_is_checked_against_the_other_winding():
    unit = Transformer({"VTPhs": Phases.A}, lv_gains=(0.9, 0, 0)).after(100)
    assert (unit.steps, unit.alarms) == (0, {LOW_AGAINST_HV})


@pytest.mark.parametrize("is_acb", [False, True])
@pytest.mark.parametrize("ct", [Phases.ALL, Phases.A, Phases.B, Phases.CA])
@pytest.mark.parametrize("vt", [Phases.ALL, Phases.C, Phases.AB])
def test_any_phases_in_either_rotation_measure_the_load_and_are_checked(vt, ct, is_acb):
    unit = Transformer({"VTPhs": vt, "CTPhs": ct}, is_acb=is_acb, load_pu=cmath.rect(1.0, -0.6)).after(10)
    bus_rad = cmath.phase(1 - unit.impedance_pu * unit.load_pu)
    assert unit.out.load_a == pytest.approx(unit.lv.rated_a)
    assert unit.out.lag_deg == pytest.approx(math.degrees(bus_rad + 0.6))
    assert not unit.alarms
    unit.after(100, lv_gains=(0.9,) * 3)
    assert (unit.steps, unit.alarms) == (0, {LOW_AGAINST_HV})


def test_a_vt_behind_an_open_breaker_is_no_witness():
    unit = Transformer(source_pu=0.97, hv_gains=(1.1,) * 3)
    unit.hv_breaker.set(Position.OPEN)
    assert (unit.after(200).in_band, unit.alarms) == (True, set())


@pytest.mark.parametrize("hv_gains", [(0, 1, 1), (1, 0.83, 1), (1, 1, 1.1), (0.5, 0.5, 0.5)])
def test_a_failed_vt_on_the_other_winding_alarms_and_does_not_block(hv_gains):
    unit = Transformer(source_pu=0.97, source_negative=0.02, hv_gains=hv_gains).after(200)
    assert (unit.in_band, unit.out.blocked) == (True, False)
    assert unit.regulator.reason.startswith("the VT of HV is doubtful")


def test_the_other_side_is_not_regulated_by_a_failed_vt():
    unit = Transformer({"RevPwrMod": Reverse.OTHER_SIDE}, load_pu=-0.5, hv_gains=(0.9, 1, 1)).after(200)
    assert (unit.steps, unit.out.blocked) == (0, True)
    assert unit.regulator.reason.startswith("the VT of HV is doubtful")


def test_losing_the_witness_is_no_recovery_until_an_operator_takes_over():
    unit = Transformer(lv_gains=(0.85,) * 3).after(10).after(200, hv_gains=None)
    assert (unit.steps, unit.regulator.reason) == (0, LOW_AGAINST_HV)
    unit.out.auto = False
    assert not unit.after(10).out.vt_alarm


def test_the_alarm_stands_in_manual():
    unit = Transformer(lv_gains=(0.85,) * 3)
    unit.out.auto = False
    assert unit.after(10).regulator.reason == LOW_AGAINST_HV


def test_a_failed_ct_blocks_and_withdraws_the_current():
    unit = Transformer(source_pu=0.97)
    unit.ct_failed.set(True)
    unit.after(200, ct_gains=(0, 1, 1))
    assert (unit.steps, unit.out.load_a, unit.regulator.reason) == (0, None, "the CT of LV has failed")
    assert unit.after(2, load_pu=2).out.overcurrent
    unit.ct_failed.set(False)
    assert unit.after(200, ct_gains=HEALTHY, load_pu=0.5).in_band


def test_a_brief_ct_failure_does_not_restart_the_delay():
    unit = Transformer(source_pu=0.97).after(50)
    unit.ct_failed.set(True)
    unit.run(0.2)
    unit.ct_failed.set(False)
    assert unit.after(18).steps == 1


def test_two_peers_outvote_a_third_and_carry_on():
    station = Station([10] * 3, source_pu=0.98)
    station.units[2].vt_error = 0.85
    station.run(300, 2)
    assert station.each("blocked") == station.each("vt_alarm") == [False, False, True]
    assert station.taps[2] == 10 < min(station.taps[:2])
    assert station.units[0].regulator.reason == "the VT of unit 3 is doubtful"


@pytest.mark.parametrize("method", [Method.CIRCULATING, Method.REVERSE_REACTANCE, Method.INDEPENDENT])
def test_two_units_that_nothing_tells_apart_both_block(method):
    station = Station([10, 10], method)
    station.units[1].vt_error = 0.85
    assert station.run(300, 2).taps == [10, 10]
    assert station.each("blocked") == station.each("vt_alarm") == [True, True]
