import pytest

from ied.models.data.commands import Command
from ied.models.data.quality import INVALID
from ied.models.monitoring import gas_methods as methods
from ied.models.monitoring.gas import DISSOLVED_GAS
from ied.models.monitoring.gas_methods import COMBUSTIBLE, Edition
from tests.support.slow_nodes import Source, build, configure

HOUR, DAY = 3600, 86_400


def monitored(settings=None, **ppm):
    sources = {gas.lower(): Source(value) for gas, value in ppm.items()}
    node = build(DISSOLVED_GAS, settings, **sources)
    node.step(0.0)
    return node


@pytest.mark.parametrize(
    ("ppm", "total", "condition", "rogers", "doernenburg", "duval", "key"),
    [
        ((20, 10, 0, 5, 10, 100), 145, 1, 0, "does not apply", "does not apply", "none"),
        ((200, 400, 2, 600, 100, 300), 1602, 2, 5, "thermal", "T3", "hot oil"),
        ((500, 150, 300, 200, 30, 200), 1380, 2, 2, "arcing", "D2", "arcing"),
        ((2000, 130, 1, 60, 70, 100), 2361, 3, 1, "partial discharge", "T2", "corona"),
    ],
)
def test_the_worked_samples(ppm, total, condition, rogers, doernenburg, duval, key):
    shown = monitored(**dict(zip(COMBUSTIBLE, ppm, strict=True)), CO2=2000).outputs
    assert (shown.total_ppm, shown.total_condition, shown.rogers) == (total, condition, rogers)
    assert (shown.doernenburg.literal, shown.duval.literal, shown.key_fault.literal) == (doernenburg, duval, key)
    assert shown.alarm == (condition > 1)


def test_limits_are_upper_limits_and_the_edition_moves_acetylene():
    assert [methods.condition("TDCG", ppm, Edition.Y1991) for ppm in (720, 721, 1920, 4630, 4631)] == [1, 2, 2, 3, 4]
    assert [monitored({"StdEd": each}, C2H2=10).outputs.c2h2_condition for each in Edition] == [1, 3]
    days = [[methods.sampling_days(each, rate) for rate in (9, 30, 31)] for each in (1, 2, 3, 4)]
    assert days == [[365, 91, 30], [91, 30, 30], [30, 7, 7], [7, 1, 1]]


@pytest.mark.parametrize(
    ("ppm", "case"),
    [
        ((100, 50, 0, 20, 10), 3),
        ((100, 200, 0, 20, 10), 4),
        ((0, 200, 0, 20, 0), 5),
        ((100, 50, 0, 0, 10), 6),
        ((100, 50, 400, 100, 10), 6),
        ((3, 0.3, 0, 1, 10), 0),
    ],
)
def test_rogers_other_cases_and_zero_divisors(ppm, case):
    assert methods.rogers(dict(zip(COMBUSTIBLE, ppm, strict=False))) == case


def test_doernenburg_has_other_limits_for_free_gas():
    ppm = {"H2": 2000, "CH4": 130, "C2H2": 1, "C2H4": 60, "C2H6": 70}
    assert methods.doernenburg(ppm, Edition.Y1991, ppm).literal == "undetermined"
    assert methods.doernenburg(ppm, Edition.Y1991, ppm | {"H2": 20_000}).literal == "partial discharge"
    assert methods.doernenburg(ppm | {"C2H4": 50}, Edition.Y1991).literal == "does not apply"


@pytest.mark.parametrize(
    ("ethylene", "acetylene", "zone"),
    [
        *((1, 1, "PD"), (2, 1, "T1"), (19, 3, "T1"), (21, 3, "T2"), (49, 3, "T2"), (51, 3, "T3"), (51, 14, "T3")),
        *((19, 5, "DT"), (30, 12, "DT"), (41, 28, "DT"), (51, 16, "DT"), (22, 14, "D1"), (0, 100, "D1")),
        *((24, 14, "D2"), (39, 28, "D2"), (60, 30, "D2")),
    ],
)
def test_each_side_of_the_borders_of_iec_60599(ethylene, acetylene, zone):
    ppm = {"CH4": 3 * (100 - ethylene - acetylene), "C2H4": 3 * ethylene, "C2H2": 3 * acetylene}
    assert methods.duval(ppm).literal == zone


@pytest.mark.parametrize(
    ("gas", "causes"),
    [("H2", "1110"), ("C2H2", "1000"), ("CH4", "0111"), ("C2H4", "1111"), ("C2H6", "0110"), ("CO2", "0001")],
)
def test_the_causes_of_a_raised_gas(gas, causes):
    shown = monitored(**{gas: 3000}).outputs
    assert [shown.arcing, shown.corona, shown.hot_oil, shown.hot_cellulose] == [each == "1" for each in causes]


@pytest.mark.parametrize(("ppm_a_day", "alarms"), [(4, False), (6, True)])
def test_a_steady_rise_gives_its_rate(ppm_a_day, alarms):
    node = monitored(H2=10)
    for hour in range(1, 73):
        node.inputs.h2.set(10 + ppm_a_day * hour / 24)
        node.step(HOUR)
    assert (node.outputs.h2_rate, node.outputs.h2_baseline) == (pytest.approx(ppm_a_day), 10)
    assert (node.outputs.rate_alarm, node.outputs.h2_alarm, node.outputs.level_alarm) == (alarms, alarms, False)


def test_noise_is_no_rate_but_a_jump_after_a_quiet_month_is():
    node = monitored(H2=10, C2H2=0)
    node.inputs.h2.set(12)
    node.step(60)
    assert not node.outputs.alarm
    for _ in range(30 * 24):
        node.step(HOUR)
    node.inputs.c2h2.set(5)
    node.step(0.0)
    assert (node.outputs.rate_alarm, node.outputs.arcing) == (True, True)


def test_written_samples_give_the_rate_between_them():
    node = monitored({"COSet": 100.0})
    node.step(30 * DAY)
    for ppm in (1600.0, 160.0):  # a slip, corrected
        configure(node, DISSOLVED_GAS, {"COSet": ppm})
        node.step(0.0)
    node.step(5 * DAY)
    assert (node.outputs.co_rate, node.outputs.alarm) == (pytest.approx(2), False)
    node.operate_reset(Command(True)).start()
    node.step(0.0)
    assert (node.outputs.co_baseline, node.outputs.co_rate) == (160, 0)


@pytest.mark.parametrize("reading", [(5000, INVALID), (-1,), (float("nan"),), (2e6,)])
def test_a_doubtful_reading_warns_and_diagnoses_nothing(reading):
    node = monitored(H2=10, CH4=10)
    node.inputs.h2.set(*reading)
    node.step(1)
    assert (node.outputs.h2, node.outputs.total_ppm, node.outputs.ch4, node.outputs.alarm) == (None, None, 10, False)
    assert node.reason == "no valid reading of H2"


def test_moisture():
    shown = [monitored(H2O=ppm).outputs for ppm in (19, 21, 31)]
    assert [(each.damp, each.wet) for each in shown] == [(False, False), (True, False), (True, True)]
