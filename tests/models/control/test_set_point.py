"""One regulator's set point, compensation, measurement options and statistics."""

import pytest
from pytest import approx

from ied.models.control.regulator import REGULATOR
from ied.models.control.topology.units import UnitState
from ied.models.control.voltage.regulator_data import Phases, Reverse
from ied.models.data.attributes import Attribute
from ied.models.data.commands import Command
from ied.models.data.enums import AddCause, Position
from ied.models.data.inputs import Signal
from tests.support.slow_nodes import Source, build, feed, refusal, winding

RATED_A = 40e6 / 3**0.5 / 20e3
OUTWARD = 180


def regulator(settings=None, voltage_pu=1.0, current_pu=0.5, lag_degrees=OUTWARD, **inputs):
    bus = feed(winding(), voltage_pu, current_pu, lag_degrees)
    node = build(REGULATOR, settings, winding=bus, position=Source(10), moving=Source(False), **inputs)
    node.step(0)
    return node


def first_pulse(node):
    """Its direction and time."""
    for time_s in range(1, 200):
        node.step(1)
        if node.outputs.raising or node.outputs.lowering:
            return node.outputs.raising - node.outputs.lowering, time_s
    return None


def bank(mvar, position):
    leaf = Attribute("stVal", "", "ST", "", value=position)
    return leaf, Signal(leaf, factor=mvar)


@pytest.mark.parametrize(("stages", "target_v"), [([1], 19_600), ([2], 19_200), ([1, 3], 18_800)])
def test_the_deepest_reduction_counts_and_acts_soon(stages, target_v):
    node = regulator()
    for stage in stages:
        setattr(node.outputs, f"reduction{stage}", True)
    node.step(0)
    assert (node.outputs.target_v, first_pulse(node)) == (approx(target_v), (-1, 10))


@pytest.mark.parametrize(
    ("settings", "lag_degrees", "target_v"),
    [
        ({"LDCR": 300}, 0, 20_300),
        ({"LDCX": 400}, 90, 20_400),
        ({"LDCR": 300, "LDCX": 400}, 53.13, 20_500),
        ({"LDC": True, "LDCZ": 500, "LDCR": 900}, 20, 20_500),
        ({"LodSptPct": 4}, 60, 20_400),
        ({"LDCR": 9000}, 0, 21_600),
    ],
)
def test_compensation(settings, lag_degrees, target_v):
    node = regulator(settings, current_pu=1000 / RATED_A, lag_degrees=OUTWARD + lag_degrees)
    assert node.outputs.target_v == approx(target_v, abs=0.1)


def test_compensation_blocks_without_a_common_clock():
    node = regulator({"LDCR": 300}, 0.95)
    node.inputs.winding.phasors.aligned = False
    assert (first_pulse(node), node.outputs.blocked) == (None, True)


@pytest.mark.parametrize(("group", "rise_v"), [(3, 0), (4, -200)])
def test_only_our_capacitors_current_is_taken_out(group, rise_v):
    mvar = 3**0.5 * 20e3 * 500 / 1e6
    node = regulator(
        {"LDCX": 400},
        current_pu=500 / RATED_A,
        lag_degrees=OUTWARD - 90,
        capacitors={1: bank(mvar, Position.CLOSED)[1]},
        capacitor_groups_a={1: Source(group)},
        groups_a={1: Source(3)},
        states_a={1: Source(UnitState.INDEPENDENT)},
    )
    assert node.outputs.target_v == approx(20_000 + rise_v)


@pytest.mark.parametrize(("position", "delay_s"), [(Position.CLOSED, 10), (Position.OPEN, 60), (Position.BAD, 60)])
def test_a_capacitor_shortens_the_delay(position, delay_s):
    leaf, breaker = bank(5, Position.OPEN)
    node = regulator(capacitors={1: breaker})
    leaf.value = position
    feed(node.inputs.winding, 1.02)
    node.step(0)
    assert first_pulse(node) == (-1, delay_s)


def test_a_remote_set_point_is_checked_and_lapses():
    node = regulator()
    assert refusal(node.operate_remote_v, Command(200)) == AddCause.INCONSISTENT_PARAMETERS
    node.operate_remote_v(Command(20_100)).start()
    node.step(899)
    assert node.outputs.target_v == 20_100
    node.step(2)
    assert node.outputs.target_v == 20_000


@pytest.mark.parametrize("voltage", list(Phases))
@pytest.mark.parametrize("current", [Phases.A, Phases.C])
def test_any_pair_of_single_phase_inputs_gives_the_same(voltage, current):
    node = regulator({"VTPhs": voltage, "CTPhs": current, "AngCor": 10}, 1.01, 0.5, OUTWARD + 35)
    phasors = node.inputs.winding.phasors
    for index, phase in enumerate("ABC"):
        phasors.voltage_v[index] *= phase in voltage.literal
        phasors.current_a[index] *= phase in current.literal
    node.step(0)
    assert (node.outputs.voltage_v, node.outputs.load_a, node.outputs.lag_deg) == approx((20_200, RATED_A / 2, 25))
    assert not node.outputs.blocked


@pytest.mark.parametrize(
    ("settings", "other_pu", "pulse"),
    [
        ({}, 0.95, (1, 60)),
        ({"RevPwrMod": Reverse.BLOCK}, 0.95, None),
        ({"RevPwrMod": Reverse.BLOCK, "GenTrf": True}, 0.95, (1, 60)),
        ({"RevPwrMod": Reverse.OTHER_SIDE}, 0.95, (-1, 60)),
        ({"RevPwrMod": Reverse.OTHER_SIDE}, 1.0, None),
        ({"RevPwrMod": Reverse.OTHER_SIDE}, 0.1, None),
        ({"RevPwrMod": Reverse.OTHER_SIDE}, None, None),
        ({"RevLimLodA": 40}, 0.95, None),
    ],
)
def test_reverse_power(settings, other_pu, pulse):
    assert first_pulse(regulator(settings, 0.97, lag_degrees=0, other=feed(winding(110), other_pu))) == pulse


def test_forward_power_meets_no_reverse_limit():
    assert first_pulse(regulator({"RevPwrMod": Reverse.BLOCK, "RevLimLodA": 40}, 0.97)) == (1, 60)


def test_hunting_and_wear():
    node = regulator(memory={"wear": 1.0})
    for position in (11, 10) * 4:
        node.inputs.position.set(position)
        node.step(60)
    outputs = node.outputs
    assert (outputs.steps, outputs.reversals, outputs.hunting, outputs.wear) == (8, 7, True, approx(1 + 8 * 0.5**2))
    node.step(3601)
    assert (outputs.steps, outputs.reversals, outputs.hunting) == (8, 0, False)
    node.step(86_400)
    assert outputs.steps == 0
