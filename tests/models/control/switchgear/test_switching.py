import pytest

from ied.models.control.switchgear.breaker import BREAKER
from ied.models.control.switchgear.switch_controller import SWITCH_CONTROLLER
from ied.models.control.topology.interlock import INTERLOCK
from ied.models.data.commands import Command
from ied.models.data.enums import AddCause, Behaviour, Position
from ied.models.data.quality import INVALID
from tests.support.slow_nodes import NodeStepper, Source, build, refusal

OPEN, CLOSE = Command(False), Command(True)


class Bay(NodeStepper):
    def __init__(self, start=Position.CLOSED, settings=None, **breaker_inputs):
        super().__init__()
        self.trip, self.permit = Source(), Source(True)
        self.add("CILO", INTERLOCK, to_close={1: Source(True), 2: self.permit})
        wires = {name: self.output("XCBR", name) for name in ("position", "open_blocked", "close_blocked")}
        wires |= {name: self.output("CILO", name) for name in ("may_open", "may_close")}
        self.controller = self.add("CSWI", SWITCH_CONTROLLER, settings, trips={1: self.trip}, **wires)
        wires = {"open": {1: self.output("CSWI", "opening")}, "close": {1: self.output("CSWI", "closing")}}
        wires |= breaker_inputs
        self.breaker = self.add("XCBR", BREAKER, kept={"position": start}, trips={1: self.trip}, **wires)
        self.operate = self.controller.operate_position
        self.step()

    @property
    def position(self):
        return self.controller.outputs.position


def test_open_and_close_pass_through_intermediate():
    bay = Bay()
    assert refusal(bay.operate, CLOSE) == AddCause.POSITION_REACHED
    for command, end in ((OPEN, Position.OPEN), (CLOSE, Position.CLOSED)):
        action = bay.begin(bay.operate(command))
        assert (bay.position, action.done()) == (Position.INTERMEDIATE, False)
        assert refusal(bay.operate, command) == AddCause.ALREADY_EXECUTING
        bay.step(0.1)
        assert (bay.position, action.done()) == (end, True)
        assert not (bay.controller.outputs.opening or bay.controller.outputs.closing)
    assert bay.breaker.outputs.count == 2


@pytest.mark.parametrize("permit", [(False,), (True, INVALID)])
def test_a_false_or_doubtful_condition_interlocks(permit):
    strict, lenient = Bay(Position.OPEN), Bay(Position.OPEN, {"ItlByps": True})
    for bay in (strict, lenient):
        bay.permit.set(*permit)
        bay.step()
        assert refusal(bay.operate, CLOSE) == AddCause.INTERLOCKING
    unchecked = Command(True, check_interlock=False)
    assert refusal(strict.operate, unchecked) == AddCause.INTERLOCKING
    assert lenient.begin(lenient.operate(unchecked)) and lenient.position == Position.INTERMEDIATE


def test_a_trip_opens_despite_the_block_and_prevents_closing():
    bay = Bay()
    bay.breaker.outputs.open_blocked = True
    bay.step()
    assert refusal(bay.operate, OPEN) == AddCause.PROCESS
    bay.trip.set(True, INVALID)
    bay.run(1)
    assert bay.position == Position.CLOSED
    bay.trip.set(True)
    bay.run(1)
    assert (bay.position, refusal(bay.operate, CLOSE)) == (Position.OPEN, AddCause.TRIP)


def test_a_brief_trip_reverses_a_closing():
    bay = Bay(Position.OPEN)
    action = bay.begin(bay.operate(CLOSE))
    bay.trip.set(True)
    bay.step()
    bay.trip.set(False)
    bay.run(1)
    assert (bay.position, refusal(action.done)) == (Position.OPEN, AddCause.TRIP)


def test_a_held_close_does_not_pump():
    close = Source()
    bay = Bay(Position.OPEN, close={1: close})
    close.set(True)
    for tripped in (False, True, False):
        bay.trip.set(tripped)
        bay.run(1)
    assert (bay.position, bay.breaker.outputs.count) == (Position.OPEN, 2)


def test_an_external_breaker_is_followed_and_timed():
    contact = Source(Position.OPEN)
    bay = Bay(position=contact)
    action = bay.begin(bay.operate(CLOSE))
    bay.run(4.9)
    assert bay.controller.outputs.closing and not action.done()
    bay.run(0.1)
    assert (refusal(action.done), bay.controller.outputs.closing) == (AddCause.TIME_LIMIT, False)
    contact.set(Position.CLOSED)
    bay.step()
    assert (bay.position, bay.breaker.outputs.count) == (Position.CLOSED, 1)


@pytest.mark.parametrize("reading", [(Position.INTERMEDIATE,), (Position.BAD,), (Position.CLOSED, INVALID)])
def test_no_command_from_an_unknown_position(reading):
    assert refusal(Bay(position=Source(*reading)).operate, OPEN) == AddCause.INVALID_POSITION


def test_blocked_behaviour_moves_nothing():
    bay = Bay()
    bay.controller.behaviour = Behaviour.TEST_BLOCKED
    assert refusal(bay.begin(bay.operate(OPEN)).done) == AddCause.MODE
    bay.breaker.behaviour = Behaviour.BLOCKED
    bay.trip.set(True)
    bay.run(1)
    assert bay.position == Position.CLOSED


@pytest.mark.parametrize(("travelling", "position"), [(False, Position.CLOSED), (True, Position.OPEN)])
def test_a_start_without_an_end_position(travelling, position):
    breaker = build(BREAKER, kept={"position": 0}, memory={"travelling": travelling})
    breaker.step(0)
    assert breaker.outputs.position == position
