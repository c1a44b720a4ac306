import pytest

from ied.models.control.voltage.tap_changer import TAP_CHANGER
from ied.models.data.commands import Command
from ied.models.data.enums import AddCause, Behaviour, Step
from ied.models.data.quality import INVALID
from tests.support.slow_nodes import Source, build, configure, refusal

HIGHER, LOWER = Command(Step.HIGHER), Command(Step.LOWER)


def tap_changer(*arguments, **keywords):
    node = build(TAP_CHANGER, *arguments, **keywords)
    node.step(0)
    return node


def begin(node, action):
    action.start()
    node.step(0)
    return action


def test_a_step_takes_the_operating_time():
    node = tap_changer()
    action = begin(node, node.operate_change(HIGHER))
    assert refusal(node.operate_change, LOWER) == AddCause.ALREADY_EXECUTING
    for _ in range(49):
        node.step(0.1)
    assert (node.outputs.position, node.outputs.moving, action.done()) == (10, True, False)
    node.step(0.1)
    assert (node.outputs.position, node.outputs.moving, action.done(), node.outputs.count) == (11, False, True, 1)


def test_a_handler_only_checks():
    node = tap_changer()
    node.operate_change(HIGHER)
    node.operate_position(Command(None)).start()
    node.step(60)
    assert not node.outputs.moving


def test_going_to_a_position_is_exact_for_long_time_steps():
    node = tap_changer()
    action = begin(node, node.operate_position(Command(1)))
    node.step(22)
    assert node.outputs.position == 6
    node.step(23)
    assert action.done() and action.timeout_s > 45
    assert (node.outputs.at_bottom, node.outputs.at_top, node.outputs.count) == (True, False, 9)
    assert refusal(node.operate_change, LOWER) == AddCause.STEP_LIMIT
    assert refusal(node.operate_position, Command(1)) == AddCause.POSITION_REACHED
    assert refusal(node.operate_position, Command(20)) == AddCause.INVALID_POSITION
    assert refusal(node.operate_change, Command(3)) == AddCause.INCONSISTENT_PARAMETERS


def test_stop_lets_the_running_step_end():
    node = tap_changer()
    action = begin(node, node.operate_position(Command(15)))
    node.step(6)
    begin(node, node.operate_change(Command(Step.STOP)))
    node.step(60)
    assert (node.outputs.position, node.outputs.failed) == (12, False)
    assert refusal(action.done) == AddCause.CANCELLED


def test_a_held_command_is_one_step_even_if_its_quality_flickers():
    pulse = Source()
    node = tap_changer(higher=pulse)
    for quality in (0, 0, INVALID, 0, 0):
        pulse.set(True, quality)
        node.step(20)
    assert node.outputs.position == 11


def test_blocks():
    crank, overvoltage, overcurrent = Source(True), Source(), Source()
    node = tap_changer(crank=crank, overvoltage=overvoltage, overcurrent=overcurrent)
    assert refusal(node.operate_change, LOWER) == AddCause.PROCESS
    crank.set(False)
    overvoltage.set(True)
    assert refusal(node.operate_change, HIGHER) == AddCause.PROCESS
    action = begin(node, node.operate_position(Command(5)))
    overcurrent.set(True)
    node.step(60)
    assert (node.outputs.position, refusal(action.done)) == (9, AddCause.PROCESS)


def test_a_stuck_drive_blocks_until_reset():
    node = tap_changer({"SimStuck": True})
    action = begin(node, node.operate_change(HIGHER))
    node.step(10)
    assert refusal(action.done) == AddCause.TIME_LIMIT
    assert node.outputs.failed and node.outputs.blocked
    assert refusal(node.operate_change, HIGHER) == AddCause.HEALTH
    configure(node, TAP_CHANGER, {"SimStuck": False})
    begin(node, node.operate_reset(Command(True)))
    begin(node, node.operate_change(HIGHER))
    node.step(5)
    assert (node.outputs.position, node.outputs.failed) == (11, False)


def test_a_runaway_is_stopped_after_one_step_too_many():
    node = tap_changer({"SimRun": True})
    begin(node, node.operate_change(HIGHER))
    node.step(600)
    assert (node.outputs.position, node.reason) == (12, "the drive moved without a command")


def test_blocked_behaviour_moves_nothing():
    pulse = Source()
    node = tap_changer(higher=pulse)
    node.behaviour = Behaviour.TEST_BLOCKED
    pulse.set(True)
    assert begin(node, node.operate_change(HIGHER)).done()
    node.step(60)
    assert (node.outputs.position, node.outputs.raising) == (10, False)


@pytest.mark.parametrize(("kept", "position"), [(3, 3), (0, 10), (25, 10)])
def test_a_kept_position_is_used_if_it_exists(kept, position):
    assert tap_changer(kept={"position": kept}).outputs.position == position


@pytest.mark.parametrize("dt_s", [0.1, 3])
def test_an_external_drive_gets_one_pulse_a_step(dt_s):
    drive = Source(4)
    node = tap_changer(position=drive)
    action = begin(node, node.operate_position(Command(7)))
    was_raising = False
    for _ in range(100):
        if node.outputs.raising and not was_raising:
            drive.set(drive.value + 1)
        was_raising = node.outputs.raising
        node.step(dt_s)
    assert (drive.value, action.done(), node.outputs.failed) == (7, True, False)


@pytest.mark.parametrize(("reached", "words"), [(3, "wrong way"), (6, "skipped")])
def test_an_external_drive_that_disobeys(reached, words):
    drive = Source(4)
    node = tap_changer(position=drive)
    action = begin(node, node.operate_change(HIGHER))
    drive.set(reached)
    node.step(1)
    assert refusal(action.done) == AddCause.PROCESS
    assert words in node.reason


@pytest.mark.parametrize("reading", [(4, INVALID), (0,), (20,), (4.5,), (float("nan"),)])
def test_an_invalid_position_blocks_and_recovers(reading):
    drive = Source(4)
    node = tap_changer(position=drive)
    drive.set(*reading)
    node.step(1)
    assert (node.outputs.position, node.outputs.blocked) == (None, True)
    assert refusal(node.operate_change, HIGHER) == AddCause.INVALID_POSITION
    drive.set(6)
    node.step(1)
    assert (node.outputs.position, node.outputs.blocked) == (6, False)


def test_cranking_by_hand_is_no_failure():
    drive = Source(4)
    node = tap_changer(position=drive, crank=Source(True))
    drive.set(5)
    node.step(1)
    assert (node.outputs.failed, node.outputs.blocked) == (False, True)


def test_the_neutral_must_exist():
    assert TAP_CHANGER.check(tap_changer().settings) is None
    assert "neutral" in TAP_CHANGER.check(tap_changer({"NumTapPos": 9}).settings)
