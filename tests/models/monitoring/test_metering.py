import cmath
import math

from pytest import approx, mark

from ied.models.data.quality import GOOD
from ied.models.monitoring.metering import METERING
from tests.support.slow_nodes import build, feed, winding


def measure(measurement):
    node = build(METERING, winding=measurement)
    node.step(0.1)
    return node.outputs


def test_rated_load_lagging_by_thirty_degrees():
    measurement = feed(winding(), 1, 1, lag_degrees=30)
    measurement.phasors.frequency_hz = 49.9
    shown = measure(measurement)
    assert (shown.total_w, shown.total_var, shown.total_va) == approx((34.641e6, 20e6, 40e6), rel=1e-5)
    assert (shown.power_factor, shown.frequency_hz) == approx((0.8660, 49.9), rel=1e-4)
    assert shown.phase_w + shown.phase_var == approx([11.547e6] * 3 + [6.6667e6] * 3, rel=1e-4)
    assert shown.line_voltages == approx([cmath.rect(20e3, math.radians(angle)) for angle in (30, -90, 150)])


def test_power_out_of_the_transformer_is_negative():
    shown = measure(feed(winding(), 1, 0.5, lag_degrees=180))
    assert (shown.total_w, shown.power_factor) == approx((-20e6, -1))


def test_currents_and_voltages_are_valid_on_their_own():
    shown = measure(feed(winding(), None, 1))
    assert abs(shown.currents[0]) == approx(1154.7, rel=1e-4)
    assert {*shown.voltages, *shown.line_voltages, *shown.phase_w, shown.total_w, shown.frequency_hz} == {None}
    shown = measure(feed(winding(), 1, None))
    assert abs(shown.voltages[0]) == approx(11547, rel=1e-4)
    assert {*shown.currents, shown.total_va} == {None}


def test_no_power_without_a_common_clock_and_no_power_factor_without_load():
    measurement = feed(winding())
    measurement.phasors.aligned = False
    assert measure(measurement).total_w is None
    shown = measure(feed(winding(), 1, 0))
    assert (shown.total_w, shown.power_factor) == (0, None)


def test_the_neutral_is_measured_or_else_summed():
    measurement = feed(winding())
    measurement.phasors.current_a = [100, 20j, 0, 7]
    assert measure(measurement).currents[3] == 100 + 20j
    measurement.phasors.neutral_current_quality = GOOD
    assert measure(measurement).currents[3] == 7


@mark.parametrize(("clock", "degrees"), [(0, 180), (1, -150), (5, -30), (6, 0), (11, 150)])
def test_commissioning_angles(clock, degrees):
    node = build(METERING, winding=feed(winding(), lag_degrees=30 * clock + 180), reference=feed(winding(110)))
    node.step(0.1)
    assert node.outputs.phase_angles == approx([120] * 3)
    assert [(each - degrees + 180) % 360 - 180 for each in node.outputs.end_angles] == approx([0] * 3, abs=1e-9)


def test_angles_show_reversed_rotation_and_need_a_current():
    measurement = feed(winding())
    measurement.phasors.current_a[:3] = measurement.phasors.current_a[2::-1]
    assert measure(measurement).phase_angles == approx([-120] * 3)
    assert measure(measurement).end_angles == measure(feed(winding(), 1, 0.01)).phase_angles == [None] * 3


def test_a_meter_that_nothing_reads_still_says_why_it_has_no_values():
    measurement = winding()
    node = build(METERING, winding=measurement)
    node.is_read = False
    node.step(0.1)
    assert node.reason == "no valid current or voltage"
    feed(measurement, 1, 1)
    node.step(0.1)
    assert not node.reason and not node.outputs.total_va
    node.is_read = True
    node.step(0.0)
    assert node.outputs.total_va == approx(40e6)
