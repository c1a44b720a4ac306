"""The numbers are those of IEC 60076-7, IEC 60255-149 and IEC 60751, or follow from their formulas."""

import dataclasses
import json
import math

import pytest
from pytest import approx

from ied.models.data.commands import Command
from ied.models.data.declaration import BLOCKED
from ied.models.data.enums import AddCause
from ied.models.data.quality import GOOD, INVALID
from ied.models.monitoring.temperature import TEMPERATURE, SensorType
from ied.models.protection.thermal.cooling import COOLING
from ied.models.protection.thermal.iec60076_7 import Coil, CoolingType, Heat, Model, Shares
from ied.models.protection.thermal.overload import THERMAL
from ied.models.protection.thermal.replica import REPLICA
from ied.models.protection.thermal.shedding import SHEDDING
from tests.support.slow_nodes import Source, build, feed, refusal, winding

DAY_S = 86_400
TAPPED = {"TapWnd": 1, "NeutTap": 9, "TapStep": 1.25}


def thermal(settings=None, declaration=THERMAL, numbers=(1,), **keywords):
    return build(declaration, settings, windings={number: winding() for number in numbers}, **keywords)


def carry(node, load_pu, duration_s):
    loads_pu = load_pu if isinstance(load_pu, tuple) else (load_pu,) * len(node.inputs.windings)
    for each, load in zip(node.inputs.windings.values(), loads_pu, strict=True):
        feed(each, current_pu=load)
    return node.step(duration_s)


def seconds_to(node, stage, load_pu, step_s=1):
    for count in range(1, 20_000):
        carry(node, load_pu, step_s)
        if getattr(node.outputs, stage):
            return count * step_s
    return math.inf


def test_a_step_from_rated_load_to_one_and_a_half():
    node = thermal({"IniLod": 1})
    carry(node, 1, 0)
    assert (node.outputs.top_oil_c, node.outputs.hot_spot_c) == approx((72, 98))
    for minutes, expected_c in [(10, 119.8), (20, 137.8), (30, 146.4), (60, 152.5)]:
        carry(node, 1.5, 60 * minutes)
        # The published figures come from difference equations, which run up to 0.5 K ahead of the exact solution.
        assert node.outputs.hot_spot_c == approx(expected_c, abs=0.5)
    carry(node, 1.5, DAY_S)
    assert (node.outputs.top_oil_c, node.outputs.hot_spot_c) == approx((113.1, 157.2), abs=0.05)


def test_the_start_of_the_standards_example():
    ambient = Source(30.3)
    node = thermal({"OilTmpRis": 45, "HPTmpRis": 35, "LosRat": 8, "IniLod": 0.81}, ambient=ambient)
    carry(node, 0.81, 0)
    assert node.outputs.top_oil_c == approx(63.9, abs=0.05)
    seen = [node.outputs.hot_spot_c]
    for load_pu, ambient_c in [(0.87, 29.9), (0.88, 29.8), (0.86, 29.5)]:
        ambient.set(ambient_c)
        carry(node, load_pu, 180)
        seen.append(node.outputs.hot_spot_c)
    assert seen == approx([90.5, 91.6, 92.7, 93.2], abs=0.25)  # exact, where the standard takes steps of 3 min


class Stepped(Model):
    """Takes a step of the standard's difference equations in place of an exact one."""

    step_s = 60

    def shares(self, span_s):
        each, step_s = self.dynamics, self.step_s
        coils = [step_s / (each.k22 * each.winding_time_s)]
        return Shares(step_s / (each.k11 * each.oil_time_s), step_s * each.k22 / each.oil_time_s, coils)


def stepped_hot_spots(settings, step_s, profile):
    constants, heat = thermal(settings).settings, Heat()
    model = Stepped(constants, constants.dynamics(), [Coil(constants.gradient_k, constants.winding_time_s)])
    model.step_s = step_s
    heat.settle(model, *profile[0], math.inf, math.inf)
    yield heat.hot_spot_c
    for load_pu, ambient_c in profile[1:]:
        heat.advance(model, [load_pu], ambient_c, 1)
        yield heat.hot_spot_c


def test_the_standards_own_steps_give_its_figures():
    seen = list(stepped_hot_spots({}, 60, [(1, 20)] + [(1.5, 20)] * 120))
    assert [seen[minute] for minute in (10, 30, 60, 120)] == approx([119.8, 137.8, 146.4, 152.5], abs=0.05)
    profile = [(0.81, 30.3), (0.87, 29.9), (0.88, 29.8), (0.86, 29.5)]
    seen = list(stepped_hot_spots({"OilTmpRis": 45, "HPTmpRis": 35, "LosRat": 8}, 180, profile))
    assert seen == approx([90.5, 91.6, 92.7, 93.2], abs=0.15)


@pytest.mark.parametrize(
    ("kind", "restricted", "row", "example"),
    [
        ("DISTRIBUTION", True, (0.8, 1.6, 1, 1, 2, 180, 4), (55, 23, 5)),
        ("ONAN", False, (0.8, 1.3, 0.5, 2, 2, 210, 10), (52, 26, 6)),
        ("ONAN", True, (0.8, 1.3, 0.5, 3, 2, 210, 10), (52, 26, 6)),
        ("ONAF", False, (0.8, 1.3, 0.5, 2, 2, 150, 7), (52, 26, 6)),
        ("ONAF", True, (0.8, 1.3, 0.5, 3, 2, 150, 7), (52, 26, 6)),
        ("OF", False, (1, 1.3, 1, 1.3, 1, 90, 7), (56, 22, 6)),
        ("OF", True, (1, 1.3, 1, 1.45, 1, 90, 7), (56, 22, 6)),
        ("OD", False, (1, 2, 1, 1, 1, 90, 7), (49, 29, 6)),
    ],
)
def test_each_cooling_type_follows_the_exponential_solution(kind, restricted, row, example):
    (x, y, k11, k21, k22, oil_min, winding_min), (rise, gradient, ratio) = row, example
    settings = {"ClTyp": CoolingType[kind], "OilFlwRst": restricted, "OilTmpRis": rise, "HPTmpRis": gradient}
    node = thermal(settings | {"LosRat": ratio})
    carry(node, 1.2, 20 * 60)
    first, last = (rise * ((1 + ratio * load**2) / (1 + ratio)) ** x for load in (0, 1.2))
    oil = 20 + last + (first - last) * math.exp(-20 / (k11 * oil_min))
    f2 = k21 * (1 - math.exp(-20 / (k22 * winding_min))) - (k21 - 1) * (1 - math.exp(-20 * k22 / oil_min))
    assert node.outputs.hot_spot_c == approx(oil + f2 * gradient * 1.2**y)


@pytest.mark.parametrize("has_ct", [True, False])
@pytest.mark.parametrize(
    ("full_power", "load_pu", "gradient_k", "hottest"), [(False, 1.111, 29.8, 1), (True, 1, 26, 2)]
)
def test_rated_load_on_the_lowest_tap(has_ct, full_power, load_pu, gradient_k, hottest):
    settings = TAPPED | {"TapFullPwr": full_power, "HPTmpRis2": 27}
    node = thermal(settings, numbers=(1, 2) if has_ct else (2,), tap=Source(1))
    carry(node, (1 / 0.9, 1) if has_ct else 1, DAY_S)
    shown = node.outputs
    assert shown.load_pu == approx(load_pu, abs=0.001)
    assert (shown.winding_1_c - shown.top_oil_c, shown.winding_2_c - shown.top_oil_c) == approx((gradient_k, 27), 0.002)
    assert (shown.hottest, shown.hot_spot_c) == (hottest, approx(max(shown.winding_1_c, shown.winding_2_c)))


@pytest.mark.parametrize("lost", [(17, INVALID), (0, GOOD), (127, GOOD)])
def test_a_doubtful_tap_keeps_the_last_rating(lost):
    node = thermal(TAPPED, tap=Source(1))
    carry(node, 1, 1)
    node.inputs.tap.set(*lost)
    carry(node, 1, 1)
    assert node.outputs.load_pu == approx(0.9)


def test_three_windings_have_their_own_gradients_and_time_constants():
    node = thermal({"HPFact": 1, "WndFact": 1, "HPTmpRis3": 40, "WndConsTms3": 100}, numbers=(1, 2, 3))
    carry(node, (1, 0.5, 0.9), 100)
    shown, slow = node.outputs, 1 - math.exp(-100 / 420)
    rises = [each - shown.top_oil_c for each in (shown.winding_1_c, shown.winding_2_c, shown.winding_3_c)]
    assert rises == approx([26 * slow, 26 * 0.5**1.3 * slow, 40 * 0.9**1.3 * (1 - 1 / math.e)])
    assert (shown.hottest, shown.winding_4_c) == (3, None)


def test_a_state_kept_without_its_windings_serves_for_each():
    node = thermal(numbers=(1, 2), memory={"started": True, "top_oil_c": 72, "winding_k": 52, "oil_flow_k": 26})
    carry(node, 1, 60)
    assert (node.outputs.winding_1_c, node.outputs.winding_2_c) == approx((98, 98))


def test_measured_top_oil_replaces_the_model_which_carries_on_when_it_fails():
    node = thermal({"IniLod": 1}, top_oil=Source(85))
    carry(node, 1, 3600)
    assert (node.outputs.hot_spot_c, node.outputs.alarm, node.outputs.sensor_failed) == (approx(111), True, False)
    node.inputs.top_oil.set(85, INVALID)
    carry(node, 1, 4500)
    assert (node.outputs.top_oil_c, node.outputs.sensor_failed) == (approx(72 + 13 / math.e), True)


@pytest.mark.parametrize("place", ["top_oil", "hot_spots"])
@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize("failure", [(149, INVALID), (149, GOOD), (850, GOOD), (math.nan, GOOD), (-200, GOOD)])
def test_a_failed_sensor_alarms_and_never_trips(place, first, failure):
    healthy_c = 72 if place == "top_oil" else 98
    sensor = Source(*failure) if first else Source(healthy_c)
    node = thermal({"IniLod": 1}, **{place: sensor if place == "top_oil" else {1: sensor}})
    carry(node, 1, 1)
    sensor.set(*failure)
    for _ in range(3):
        carry(node, 1, 600)
        assert (node.outputs.hot_spot_c, node.outputs.operate, node.outputs.sensor_failed) == (approx(98), False, True)
    sensor.set(healthy_c + 2)
    carry(node, 1, 1)
    assert (node.outputs.hot_spot_c, node.outputs.sensor_failed) == (approx(100), False)


@pytest.mark.parametrize("celsius", [-40, 94])
def test_a_gap_does_not_hide_a_jump(celsius):
    node = thermal({"IniLod": 1}, top_oil=Source(72))
    for reading in [(72, GOOD), (850, GOOD), (celsius, GOOD)]:
        node.inputs.top_oil.set(*reading)
        carry(node, 1, 1)
    assert (node.outputs.top_oil_c, node.outputs.sensor_failed) == (approx(72), True)


@pytest.mark.parametrize("failure", [(-20, INVALID), (65, GOOD)])
@pytest.mark.parametrize(("declaration", "load_pu"), [(THERMAL, 1.4), (REPLICA, 1.3)])
def test_a_failed_ambient_sensor_does_not_trip_a_winter_load(declaration, load_pu, failure):
    node = thermal(None, declaration, ambient=Source(-20))
    carry(node, load_pu, DAY_S)
    node.inputs.ambient.set(*failure)
    carry(node, load_pu, DAY_S)
    assert "ambient" in node.reason and not node.outputs.operate
    node.inputs.ambient.set(-15)
    carry(node, load_pu, 1)
    assert not node.reason


@pytest.mark.parametrize(("place", "trip_c"), [("top_oil", 116), ("hot_spots", 141)])
def test_a_reading_that_climbs_trips_though_the_model_is_cool(place, trip_c):
    sensor = Source(60)
    node = thermal(**{place: sensor if place == "top_oil" else {1: sensor}})
    for celsius in range(60, trip_c + 1):
        assert not node.outputs.operate
        sensor.set(celsius - 0.5)
        carry(node, 0.3, 60)
    assert node.outputs.operate


@pytest.mark.parametrize(("stages", "rating_pu"), [((0,), 0.7), ((1,), 0.85), ((2,), 1), ((0, INVALID), 1)])
def test_each_cooling_stage_reaches_the_rated_rises_at_its_own_rating(stages, rating_pu):
    node = thermal(cooling=Source(*stages))
    carry(node, rating_pu, 2 * DAY_S)
    assert (node.outputs.top_oil_c, node.outputs.hot_spot_c) == approx((72, 98))


def test_without_fans_the_oil_has_the_time_constant_of_natural_cooling():
    node = thermal(memory={"started": True, "top_oil_c": 20}, cooling=Source(0))
    carry(node, 0.7, 0.5 * 210 * 60)
    assert node.outputs.top_oil_c == approx(72 - 52 / math.e)


@pytest.mark.parametrize(("load_pu", "settings"), [(1.5, {}), (2.5, {}), (1.2, {"OilTmpMax": 80})])
def test_the_trip_comes_when_forecast_and_is_announced_a_quarter_of_an_hour_before(load_pu, settings):
    node = thermal(settings | {"IniLod": 1})
    carry(node, load_pu, 0)
    forecast_s = node.outputs.time_to_trip_s
    warned_s = seconds_to(node, "warning", load_pu)
    assert warned_s == approx(max(forecast_s - 900, 0) + 5, abs=2)
    assert warned_s + seconds_to(node, "operate", load_pu) == approx(forecast_s, abs=2)


def test_neither_a_load_that_can_be_borne_nor_a_fault_warns():
    node = thermal({"IniLod": 1})
    carry(node, 1.2, 600)
    assert node.outputs.time_to_trip_s == DAY_S
    carry(node, 8, 2)
    assert not node.outputs.warning


@pytest.mark.parametrize(("ambient_c", "span_s", "oil_c"), [(20, 1800, 115), (-10, 600, 115), (35, 14_400, 130)])
def test_the_permissible_load_ends_within_a_kelvin_of_the_limit(ambient_c, span_s, oil_c):
    node = thermal({"IniLod": 0.8, "LodMaxTms": span_s, "OilTmpMax": oil_c}, ambient=Source(ambient_c))
    carry(node, 0.8, 0)
    load_pu = node.outputs.permissible_pu
    for _ in range(20):
        carry(node, load_pu, span_s / 20)
        assert not node.outputs.operate
    assert node.outputs.hot_spot_c == approx(140, abs=1)


@pytest.mark.parametrize(
    ("load_pu", "before_pu", "k", "minutes"),
    [(1.5, 0, 1.1, 46.30), (1.5, 1, 1.1, 11.04), (2, 0, 1.1, 21.62), (2, 1, 1.1, 4.35), (1.26, 0, 1, 59.64)],
)
def test_the_replicas_trip_times(load_pu, before_pu, k, minutes):
    node = thermal({"KFact": k}, REPLICA)
    carry(node, before_pu, DAY_S)
    carry(node, load_pu, 0)
    assert node.outputs.time_to_trip_s / 60 == approx(minutes, abs=0.01)
    alarm_s = seconds_to(node, "alarm", load_pu)
    assert node.outputs.level == approx(0.9, abs=0.001)
    assert (alarm_s + seconds_to(node, "operate", load_pu)) / 60 == approx(minutes, abs=0.025)


def test_the_replica_tends_to_the_square_of_the_load_and_cools_by_its_own_constant_over_a_restart():
    node = thermal({"KFact": 1}, REPLICA)
    carry(node, 1.26, DAY_S)
    assert node.outputs.level == approx(1.59, abs=0.005)
    node = thermal({"ConsTms2": 7200}, REPLICA, memory=json.loads(json.dumps(dataclasses.asdict(node.memory))))
    carry(node, 0, 7200)
    assert node.outputs.level == approx(1.26**2 / math.e)


def test_the_replica_does_not_trip_under_k_or_on_doubtful_data():
    node = thermal(None, REPLICA, rest=Source(9, INVALID))
    carry(node, 1.09, DAY_S)
    assert not node.outputs.operate
    carry(node, 2, DAY_S)
    assert (carry(node, None, 1), node.outputs.operate) == (BLOCKED, False)


@pytest.mark.parametrize(("ambient_c", "factor", "when_lost"), [(60, 80 / 60, 1), (0, 80 / 120, 80 / 120)])
def test_the_replicas_ambient(ambient_c, factor, when_lost):
    node = thermal({"KFact": 1}, REPLICA, ambient=Source(ambient_c))
    carry(node, 1, DAY_S)
    assert node.outputs.level == approx(factor)
    node.inputs.ambient.set(850)
    carry(node, 1, 1)
    assert node.outputs.level == approx(when_lost)


@pytest.mark.parametrize(
    ("kind", "value", "celsius"),
    [
        *[("LOOP", 12, 75), ("LOOP", 2, None), ("LOOP", 22, None), ("CELSIUS", 96, 96), ("CELSIUS", math.nan, None)],
        *[
            ("PT100", 138.51, 100),
            ("PT100", 84.27, -40),
            ("PT1000", 1194, 50),
            ("PT100", 0, None),
            ("PT100", 1e6, None),
        ],
    ],
)
def test_sensor_scaling(kind, value, celsius):
    node = build(TEMPERATURE, {"SnsTyp": SensorType[kind]}, value=Source(value))
    node.step(0)
    assert node.outputs.celsius == approx(celsius, abs=0.05)
    assert (node.outputs.failed, node.outputs.alarm) == (celsius is None, (celsius or 0) > 95)


def cooler(**keywords):
    return build(COOLING, top_oil=Source(40), hot_spot=Source(50), load=Source(0.3), **keywords)


@pytest.mark.parametrize(
    ("name", "first", "second", "hysteresis"),
    [("top_oil", 60, 70, 5), ("hot_spot", 75, 90, 5), ("load", 0.7, 0.9, 0.05)],
)
def test_cooling_stages_start_and_stop(name, first, second, hysteresis):
    node = cooler()
    rising = [(0.99 * first, 0), (1.01 * first, 1), (0.99 * second, 1), (1.01 * second, 2)]
    falling = [(second - 0.9 * hysteresis, 2), (second - 1.1 * hysteresis, 1), (first - 0.9 * hysteresis, 1)]
    for value, stages in [*rising, *falling, (first - 1.1 * hysteresis, 0)]:
        getattr(node.inputs, name).set(value)
        node.step(600)
        assert (node.outputs.stage_1, node.outputs.stage_2, node.outputs.running) == (stages > 0, stages > 1, stages)


def test_cooling_runs_ten_minutes_and_alarms_when_a_fan_stands():
    node = cooler(running={1: Source(False)})
    node.inputs.load.set(0.8)
    node.step(1)
    node.inputs.load.set(0.1)
    for dt_s, on, mismatch in [
        (29, True, False),
        (1, True, True),
        (569, True, True),
        (1, False, True),
        (1, False, False),
    ]:
        node.step(dt_s)
        assert (node.outputs.stage_1, node.outputs.mismatch, node.outputs.running) == (on, mismatch, 0)


def test_cooling_runs_when_it_is_blind():
    node = cooler()
    node.inputs.load.set(0.3, INVALID)
    node.step(29)
    assert node.outputs.running == 0
    node.step(1)
    assert node.outputs.running == 2


def shed(node):
    return node.outputs.first + node.outputs.second + node.outputs.third


def test_load_is_shed_in_turn_and_restored_by_hand():
    node = build(SHEDDING, overload=Source(True))
    for dt_s, blocks in [(0, 1), (59, 1), (1, 2)]:
        node.step(dt_s)
        assert shed(node) == blocks
    assert refusal(node.operate_restore, Command(True)) is AddCause.PROCESS
    for hot, blocks in [(False, 2), (True, 3), (True, 3), (False, 3)]:
        node.inputs.overload.set(hot)
        node.step(600)
        assert shed(node) == blocks
    node.operate_restore(Command(True)).start()
    assert shed(node) == 0


@pytest.mark.parametrize(("quality", "block"), [(INVALID, (False,)), (GOOD, (True,)), (GOOD, (False, INVALID))])
def test_nothing_is_shed_on_doubtful_data(quality, block):
    node = build(SHEDDING, overload=Source(True, quality), blocks={1: Source(*block)})
    node.step(600)
    assert (shed(node), node.outputs.blocked) == (0, True)
