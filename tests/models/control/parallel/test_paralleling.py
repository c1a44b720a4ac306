"""Regulators and tap changers closed round a busbar, with delayed and lossy messages between them."""

import cmath
import math
import random
from collections import deque

import pytest
from pytest import approx

from ied.models.control.regulator import REGULATOR
from ied.models.control.topology.units import UnitState
from ied.models.control.voltage.regulator_data import Method, Phases
from ied.models.control.voltage.tap_changer import TAP_CHANGER
from ied.models.data.commands import Command
from ied.models.data.enums import Position, Step
from ied.models.data.quality import GOOD, INVALID, TEST
from tests.support.slow_nodes import NodeStepper, Source, configure, feed, winding

pytestmark = pytest.mark.slow

FIELDS = {f"ATCC.{each.spec.name}": each.name for each in REGULATOR.outputs}
SENT = {
    each.name: FIELDS[".".join(each.spec.expects.split(".")[:2])]
    for each in REGULATOR.inputs
    if each.spec.name.startswith("peer")
}
EQUAL, UNEQUAL = [(40, 12)] * 4, [(40, 12), (25, 10), (63, 14)]
BALANCING = [Method.CIRCULATING, Method.VAR_BALANCE, Method.POWER_FACTOR]
METHODS = [*BALANCING, Method.MASTER_FOLLOWER, Method.REVERSE_REACTANCE]


class Unit(NodeStepper):
    def __init__(self, number, others, tap, plate, settings, signals, inputs):
        super().__init__()
        self.number, self.bus, self.ohm = number, winding(20, plate[0]), plate[1] / 100 * 20**2 / plate[0]
        self.lv, self.hv, self.quality, self.vt_error = Source(Position.CLOSED), Source(Position.CLOSED), GOOD, 1.0
        self.heard = {name: {other: Source(0, INVALID) for other in others} for name in signals}
        self.regulator = self.add(
            "ATCC",
            REGULATOR,
            {"UnitNum": number, "ImpPct": plate[1], "FixBus": True} | settings,
            winding=self.bus,
            breakers={1: self.lv, 2: self.hv},
            unavailable=self.output("YLTC", "blocked"),
            **{name: self.output("YLTC", name) for name in ("position", "moving")},
            **self.heard,
            **inputs,
        )
        pulses = {"higher": self.output("ATCC", "raising"), "lower": self.output("ATCC", "lowering")}
        self.drive = self.add("YLTC", TAP_CHANGER, kept={"position": tap}, **pulses)
        self.out = self.regulator.outputs

    @property
    def closed(self):
        return self.lv.value == self.hv.value == Position.CLOSED


class Station:
    """Sources behind reactances feed a constant current. Each step has one round of messages, or several if long."""

    def __init__(self, taps, method=Method.CIRCULATING, source_pu=1.02, plates=EQUAL, settings=None, **options):
        numbers = range(1, len(taps) + 1)
        settings = {"ParTrfMod": method, "CtlDlTmms": 30_000} | (settings or {})
        signals, inputs = options.get("signals", SENT), options.get("inputs", lambda number: {})
        self.units = [
            Unit(n, [m for m in numbers if m != n], taps[n - 1], plates[n - 1], settings, signals, inputs(n))
            for n in numbers
        ]
        self.source_pu, self.load_a = source_pu, cmath.rect(500 * len(taps), -math.acos(0.95))
        self.random, self.late_s = random.Random(options.get("seed", 1)), options.get("late_s", 0.4)
        self.links = {(a, b): deque() for a in self.units for b in self.units if a is not b}
        self.time_s, self.starts, self.most_moving = 0.0, [], 0

    @property
    def taps(self):
        return [unit.drive.outputs.position for unit in self.units]

    def solve(self):
        def emf_v(unit):
            return 20e3 / 3**0.5 * (self.source_pu + 0.0125 * (unit.drive.outputs.position - 10))

        closed = [unit for unit in self.units if unit.closed]
        admittance = sum(1 / unit.ohm for unit in closed)
        mean_v, drop_v = sum(emf_v(unit) / unit.ohm for unit in closed) / admittance, 1j * self.load_a / admittance
        bus_v = math.sqrt(mean_v**2 - drop_v.imag**2) - drop_v.real
        self.bus_v = bus_v * 3**0.5
        for unit in self.units:
            current_a = (emf_v(unit) * (bus_v + drop_v) / mean_v - bus_v) / (1j * unit.ohm) if unit.closed else 0j
            voltage_pu = (bus_v if unit.closed else emf_v(unit)) * 3**0.5 / 20e3 * unit.vt_error
            feed(unit.bus, voltage_pu, abs(current_a) / unit.bus.rated_a, -math.degrees(cmath.phase(-current_a)))
            turn, phasors = cmath.rect(1, unit.number), unit.bus.phasors
            phasors.voltage_v, phasors.current_a = (
                [v * turn for v in x] for x in (phasors.voltage_v, phasors.current_a)
            )

    def exchange(self, late_s):
        for (sender, receiver), queue in self.links.items():
            if self.random.random() > 0.2:
                frame = {name: getattr(sender.out, SENT[name]) for name in receiver.heard}
                queue.append((self.time_s + self.random.uniform(0, late_s), frame))
            while queue and queue[0][0] <= self.time_s:
                for name, value in queue.popleft()[1].items():
                    receiver.heard[name][sender.number].set(value or 0, INVALID if value is None else sender.quality)

    def run(self, duration_s, dt_s=1.0):
        for _ in range(round(duration_s / dt_s)):
            self.solve()  # before the drives move, so the measurements lag by a step
            self.time_s += dt_s
            for step_s in (dt_s,) if dt_s < 1 else (dt_s, 0, 0):
                for unit in self.units:
                    was_moving = unit.drive.outputs.moving
                    unit.step(step_s)
                    if unit.drive.outputs.moving and not was_moving:
                        self.starts.append((unit.number, self.time_s))
                self.most_moving = max(self.most_moving, sum(unit.drive.outputs.moving for unit in self.units))
                self.exchange(self.late_s if dt_s < 1 or self.late_s > 1 else 0)
        return self

    def each(self, name):
        return [getattr(unit.out, name) for unit in self.units]


@pytest.mark.parametrize("method", [*METHODS, Method.INDEPENDENT])
def test_one_step_apart_circulates_60_a(method):
    station = Station([11, 10], method).run(2)
    assert station.each("circulating_a") == approx([60, -60], abs=0.5)
    assert station.each("parallel") == [True, True]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("source_pu", [0.97, 1.02, 1.026, 1.06])
@pytest.mark.parametrize(("taps", "plates"), [([12, 8], EQUAL), ([8, 12, 10], UNEQUAL)])
def test_four_steps_apart_come_together_and_stay(method, source_pu, taps, plates):
    station = Station(taps, method, source_pu, plates).run(600, 5)
    assert station.bus_v == approx(20_000, rel=0.0125)
    assert max(station.taps) - min(station.taps) <= 1
    steps = len(station.starts)
    assert len(station.run(300, 10).starts) == steps
    assert station.most_moving == 1 or method not in BALANCING
    assert not any(station.each("parallel_error"))


@pytest.mark.parametrize(("dt_s", "late_s", "seed"), [(0.2, 0.4, 1), (0.5, 3, 2), (1, 6, 3), (10, 0, 4), (10, 25, 5)])
def test_units_take_turns_however_late_the_messages(dt_s, late_s, seed):
    station = Station([10] * 3, source_pu=0.99, late_s=late_s, seed=seed).run(150 + 80 * dt_s + 40 * late_s, dt_s)
    assert (station.taps, station.most_moving, len(station.starts)) == ([12] * 3, 1, 6)


def test_the_largest_deviation_goes_first_then_ties_by_number():
    station = Station([10, 10, 9], source_pu=0.985).run(200, 0.25)
    numbers, times_s = zip(*station.starts, strict=True)
    assert numbers == (3, 1, 2, 3, 1, 2, 3)
    assert 30 < times_s[0] < 35
    assert times_s[1] - times_s[0] == approx(5 + 10, abs=4.5)


def test_a_swinging_source_spreads_the_steps_evenly():
    station = Station([10] * 3, plates=UNEQUAL)
    for moment in range(200):
        station.source_pu = 1.02 + 0.045 * math.sin(math.tau * moment / 200)
        station.run(60, 10)
    assert max(station.each("steps")) - min(station.each("steps")) <= 2
    assert max(station.each("reversals")) <= 1
    assert station.most_moving == 1


@pytest.mark.parametrize(("method", "spread"), [(Method.INDEPENDENT, 18), (Method.CIRCULATING, 0)])
def test_different_set_points_part_independent_units_only(method, spread):
    station = Station([10, 10], method)
    for unit, centre_v in zip(station.units, (20_400, 19_600), strict=True):
        configure(unit.regulator, REGULATOR, {"BndCtr": centre_v})
    station.run(600, 5)
    assert station.taps[0] - station.taps[1] == spread
    assert station.each("parallel_error") == [bool(spread)] * 2
    assert station.each("target_v") == ([20_400, 19_600] if spread else [20_000] * 2)


def test_var_balance_shares_by_rating_and_circulating_current_by_reactance():
    spreads = []
    for method in (Method.CIRCULATING, Method.VAR_BALANCE):
        station = Station([10, 10], method, 1.08, [(40, 8), (40, 16)])
        station.load_a = 600 - 1200j
        station.run(600, 5)
        spreads.append(station.taps[1] - station.taps[0])
    assert spreads[0] == 0
    assert spreads[1] == approx(600 / 1154.7 * (0.16 - 0.08) / 0.0125, abs=1)


def test_the_master_is_chosen_again():
    station = Station([10] * 3, Method.MASTER_FOLLOWER)
    station.load_a /= 2
    assert station.run(10).each("master") == [1] * 3
    station.units[0].hv.set(Position.OPEN)
    station.source_pu = 0.98
    assert station.run(200).each("master") == [0, 2, 2]
    assert station.taps == [10, 12, 12]


@pytest.mark.parametrize(("dt_s", "late_s"), [(1, 0), (0.5, 3)])
def test_a_returning_unit_follows_the_group_before_it_leads(dt_s, late_s):
    station = Station([9, 12, 12], Method.MASTER_FOLLOWER, 0.98, late_s=late_s)
    station.load_a /= 2
    station.units[0].hv.set(Position.OPEN)
    station.run(20, dt_s).units[0].hv.set(Position.CLOSED)
    assert station.run(100, dt_s).taps == [12] * 3
    assert [number for number, _ in station.starts] == [1] * 3
    assert station.each("master") == [1] * 3


@pytest.mark.parametrize(
    ("follower", "taps"), [({}, [12, 12]), ({"FolOfs": 1}, [13, 12]), ({"FolCmd": True}, [11, 13])]
)
def test_a_follower_copies_the_position_or_the_steps(follower, taps):
    station = Station([9, 11], Method.MASTER, settings={"BndWid": 10})
    configure(station.units[0].regulator, REGULATOR, {"ParTrfMod": Method.FOLLOWER} | follower)
    master = station.run(60).units[1]
    master.begin(master.regulator.operate_position(Command(taps[1])))
    assert station.run(60).taps == taps


def test_the_master_waits_for_a_follower_that_is_out_of_step():
    station = Station([10, 10], Method.MASTER_FOLLOWER, 0.97)
    station.units[1].out.auto = False
    assert station.run(300, 5).taps == [11, 10]
    assert station.each("out_of_step") == [True, True]
    station.units[1].out.auto = True
    assert station.run(300, 5).taps == [13, 13]
    assert station.each("out_of_step") == [False, False]


class Bank(Station):
    """Single-phase units: each sees its own phase alone, whose voltage no other unit moves."""

    def __init__(self, taps, source_pu):
        super().__init__(taps, Method.MASTER_FOLLOWER, source_pu)
        for unit, phase in zip(self.units, (Phases.A, Phases.B, Phases.C), strict=True):
            configure(unit.regulator, REGULATOR, {"VTPhs": phase, "CTPhs": phase})

    def solve(self):
        for phase, (unit, load_pu) in enumerate(zip(self.units, (0.5, 0.8, 0.3), strict=True)):
            voltage_pu = self.source_pu + 0.0125 * (unit.drive.outputs.position - 10) - 0.04 * load_pu
            phasors = feed(unit.bus, voltage_pu, load_pu, 198).phasors
            for values in phasors.voltage_v, phasors.current_a:
                values[:3] = [value * (index == phase) for index, value in enumerate(values[:3])]


def test_a_bank_of_single_phase_units_steps_as_one_and_waits_for_a_phase_that_stays_behind():
    bank = Bank([10, 10, 10], 0.98).run(300)
    assert bank.taps == [13] * 3  # phase A starts 4 % low, and its band ends at 1.25 %
    assert [sorted(number for number, _ in bank.starts[at : at + 3]) for at in (0, 3, 6)] == [[1, 2, 3]] * 3
    assert not any(bank.each("parallel_error"))
    bank.units[2].out.auto, bank.source_pu = False, 0.94
    assert bank.run(300).taps == [14, 14, 13]
    assert bank.each("out_of_step") == [True] * 3
    bank.units[2].out.auto = True
    assert bank.run(300).taps == [16] * 3
    assert not any(bank.each("out_of_step"))


def test_nobody_follows_a_runaway_master():
    station = Station([10, 10], Method.MASTER_FOLLOWER, 0.97)
    configure(station.units[0].drive, TAP_CHANGER, {"SimRun": True})
    assert station.run(300).taps == [12, 11]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tap", [4, 15])
def test_a_homing_unit_matches_the_bus(method, tap):
    station = Station([11, tap], method)
    station.units[1].lv.set(Position.OPEN)
    station.run(500, 5)
    assert station.each("state") == [UnitState.INDEPENDENT, UnitState.HOMING]
    assert station.units[1].out.voltage_v == approx(station.bus_v, abs=0.75 * 250)


@pytest.mark.parametrize("quality", [INVALID, TEST])
@pytest.mark.parametrize("fall_back", [False, True])
def test_a_lost_peer_blocks_or_falls_back_and_recovers(quality, fall_back):
    station = Station([10, 10], settings={"ParFallBk": fall_back}).run(5)
    for unit in station.units:
        unit.quality = quality
    station.source_pu = 0.98
    assert station.run(200, 5).taps == ([13, 13] if fall_back else [10, 10])
    assert station.each("parallel_error") == [True, True]
    assert station.each("circulating_a") == [None, None]
    for unit in station.units:
        unit.quality = GOOD
    assert station.run(400, 5).bus_v == approx(20_000, rel=0.0125)
    assert station.each("parallel_error") == [False, False]


@pytest.mark.parametrize(
    ("taps", "vt_error", "method", "reason"),
    [
        ([16, 4], 1, Method.CIRCULATING, "excess circulating current"),
        ([8, 8], 0.95, Method.CIRCULATING, "unit 2 measures another bus voltage"),
        ([8, 8], 1, Method.MASTER, "unit 2 uses another ParTrfMod"),
    ],
)
def test_doubts_alarm_and_block(taps, vt_error, method, reason):
    station = Station(taps)
    station.units[1].vt_error = vt_error
    configure(station.units[1].regulator, REGULATOR, {"ParTrfMod": method})
    assert station.run(200, 5).taps == taps
    assert (station.units[0].regulator.reason, station.each("parallel_error")) == (reason, [True, True])


def test_line_drop_compensation_holds_when_a_unit_trips():
    station = Station([10] * 3, plates=UNEQUAL, settings={"LDC": True, "LDCZ": 400})
    assert station.run(5).each("target_v") == approx([20_600] * 3, abs=10)
    station.units[1].lv.set(Position.OPEN)
    assert station.run(5).each("target_v")[::2] == approx([20_600] * 2, abs=10)


@pytest.mark.parametrize("method", [Method.CIRCULATING, Method.MASTER_FOLLOWER])
def test_peers_need_only_send_measurements_and_position(method):
    station = Station([12, 8], method, signals=["peer_voltage", "peer_current", "peer_angle", "peer_tap"]).run(400, 5)
    assert station.taps[0] == station.taps[1]
    assert station.bus_v == approx(20_000, rel=0.0125)


def test_noise_does_not_change_what_is_published():
    station, seen = Station([10, 10], settings={"LDCR": 50}).run(5), set()
    for _ in range(20):
        station.source_pu = station.random.uniform(1.0199, 1.0201)
        station.load_a += station.random.uniform(-0.2, 0.2)
        station.run(1)
        seen.add(tuple(getattr(station.units[0].out, field) for field in SENT.values()))
    assert len(seen) == 1


class Controller:
    def __init__(self):
        self.groups = {1: Source(1), 2: Source(1)}
        self.states = {1: Source(UnitState.PARALLEL), 2: Source(UnitState.PARALLEL)}
        self.target, self.auto = Source(0.0), Source(True)

    def fall_silent(self):
        for signal in (*self.groups.values(), *self.states.values(), self.target, self.auto):
            signal.set(signal.value, INVALID)


def controlled(source_pu=0.995, **settings):
    pair = {"a": Controller(), "b": Controller()}
    inputs = {f"{name}_{side}": signal for side, each in pair.items() for name, signal in vars(each).items()}
    station = Station([10, 10], source_pu=source_pu, settings={"FixBus": False} | settings, inputs=lambda _: inputs)
    return station, *pair.values()


@pytest.mark.parametrize("gone", [0, 1])
def test_losing_one_controller_changes_nothing(gone):
    station, *pair = controlled()
    station.run(20)
    pair[gone].fall_silent()
    assert station.run(60).starts == controlled()[0].run(80).starts != []
    assert station.each("parallel_error") == [False, False]


@pytest.mark.parametrize(("settings", "steps"), [({}, False), ({"FixBus": True}, True), ({"ParFallBk": True}, True)])
def test_losing_both_controllers(settings, steps):
    station, *pair = controlled(**settings)
    for controller in pair:
        controller.fall_silent()
    assert bool(station.run(100).starts) == steps
    assert station.each("parallel_error") == ["FixBus" not in settings] * 2


def test_disagreement_and_doubt_block_until_they_end():
    station, a, b = controlled(ParFallBk=True)
    a.groups[2].set(2)
    assert station.run(100, 5).units[0].regulator.reason == "the topology controllers disagree"
    for controller in (a, b):
        for group in controller.groups.values():
            group.set(1, INVALID)
    assert station.run(100, 5).units[0].regulator.reason == "the topology is in doubt"
    assert not station.starts
    for controller in (a, b):
        for number in (1, 2):
            controller.groups[number].set(number)
            controller.states[number].set(UnitState.INDEPENDENT)
    assert station.run(1).each("state") == [UnitState.INDEPENDENT] * 2
    assert station.each("blocked") == [False, False]


def test_the_busbar_gives_the_set_point_and_auto():
    station, *pair = controlled(1.02)
    for controller in pair:
        controller.target.set(20_600)
        controller.auto.set(False)
    assert not station.run(100, 5).starts
    unit = station.units[0]
    unit.begin(unit.regulator.operate_change(Command(Step.HIGHER)))
    assert station.run(10).taps == [11, 10]
    for controller in pair:
        controller.auto.set(True)
    assert station.run(300, 5).bus_v == approx(20_600, rel=0.0125)


def test_a_peer_that_the_controller_does_not_list_speaks_for_itself():
    def inputs(number):
        return {"groups_a": {number: Source(1)}, "states_a": {number: Source(UnitState.INDEPENDENT)}}

    station = Station([11, 10], settings={"FixBus": False}, inputs=inputs).run(2)
    assert station.each("circulating_a") == approx([60, -60], abs=0.5)
