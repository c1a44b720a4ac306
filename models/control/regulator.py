"""ATCC: holds a winding's voltage in a band by pulsing a tap changer."""

from ied.models.control.parallel.arbitration import Arbiter
from ied.models.control.parallel.group import Group
from ied.models.control.parallel.paralleling import Guidance, Paralleling
from ied.models.control.parallel.peers import own_mode
from ied.models.control.set_point import SetPoint, compensates
from ied.models.control.voltage.band import BandTimer, State
from ied.models.control.voltage.handshake import ANSWER_S, STEP_LIMIT_S, Handshake, Stage
from ied.models.control.voltage.measurement import ROOT3, VOLTAGE_BAND_PU, Sensor, held, line_voltages
from ied.models.control.voltage.regulator_data import Inputs, Memory, Outputs, Reverse, Settings
from ied.models.control.voltage.supervision import CtWatch, Verdict, VtWatch
from ied.models.control.voltage.tap_statistics import Statistics
from ied.models.control.voltage.taps import LOWER, RAISE, TapControl, read_position, towards
from ied.models.data.commands import Action, Command, Refused
from ied.models.data.declaration import READY, Declaration
from ied.models.data.enums import AddCause
from ied.models.signal.commanding import Move, inhibits, is_on
from ied.models.signal.on_delay import OnDelay


def hunting_warning(settings: Settings) -> str | None:
    """A warning if one step can cross the band. Such settings are unwise but allowed."""
    least_pu = settings.step_pu / (1 - settings.hysteresis / 2)
    if settings.width_pu > least_pu:
        return None
    return (
        f"a step of {settings.step_pu * 100:g} % can cross the band and hunt; set BndWid above {least_pu * 100:.3g} %"
    )


class Regulator(TapControl):
    """The voltage regulator.

    Each step measures, follows the tap change under way, decides on the next, and starts it.
    """

    settings: Settings
    inputs: Inputs
    outputs: Outputs
    memory: Memory

    def start(self) -> None:
        self.timer = BandTimer()
        self._handshake = Handshake()
        inputs = self.inputs
        outputs = self.outputs
        self._has_peers = bool(inputs.peer_voltage or inputs.peer_tap)
        self._sensor = Sensor(inputs.winding, inputs.other, outputs, quiet=self._has_peers)
        self._ct = CtWatch(inputs.winding)
        self._vt = VtWatch(inputs, outputs, self._sensor)
        self._group = Group(self.settings.unit, inputs, outputs, self._sensor)
        self._paralleling = Paralleling(self._group, outputs, self._sensor)
        self._set_point = SetPoint(inputs, outputs, self._group.membership)
        self._statistics = Statistics(outputs, self.memory)
        self._arbiter = Arbiter()
        self._runback = OnDelay()

    def operate_remote_v(self, command: Command) -> Action:
        return self._set_point.operate_remote(command)

    @property
    def positions(self) -> int:
        return self.settings.positions

    @property
    def busy(self) -> bool:
        return bool(self.move or self.direction or self.inputs.moving.on)

    @property
    def step_limit_s(self) -> float:
        return STEP_LIMIT_S + ANSWER_S

    def obstacle(self, direction: int) -> Refused | None:
        outputs = self.outputs
        if inhibits(self.inputs.unavailable) or not self.inputs.moving.good:
            return Refused(AddCause.PROCESS, "the tap changer is blocked")
        if outputs.overcurrent:
            return Refused(AddCause.PROCESS, "overcurrent")
        if direction == RAISE and outputs.overvoltage:
            return Refused(AddCause.PROCESS, "overvoltage")
        if (direction == RAISE and outputs.at_top) or (direction == LOWER and outputs.at_bottom):
            return Refused(AddCause.STEP_LIMIT, "the tap changer is at its end stop")
        return None

    def step(self, dt_s: float) -> int:
        settings = self.settings
        outputs = self.outputs
        self._ct.update(dt_s)
        self._sensor.measure(settings, has_failed_ct=bool(self._ct.alarm))
        self._read_tap_changer()
        if self._handshake.follow(self.position, self.inputs.moving.on, dt_s):
            self._end_step(self._handshake.failure)
        guidance = self._consult(dt_s)
        self._supervise(guidance, dt_s)
        own_block = self._automatic_block()
        block = own_block or guidance.block or self._vt.block
        outputs.blocked = bool(block)
        outputs.own_block = bool(own_block)
        hindrance = self._regulate(guidance, dt_s, enabled=outputs.auto and not block and self.behaviour.drives_plant)
        self._begin_step()
        self._statistics.update(settings, self.position, dt_s)
        self._show(guidance, block or hindrance)
        return READY

    def _consult(self, dt_s: float) -> Guidance:
        settings = self.settings
        outputs = self.outputs
        winding = self.inputs.winding
        outputs.moving = self.busy
        outputs.rated_a = winding.rated_a
        outputs.reactance_ohm = settings.impedance_pu * winding.rated_v / (ROOT3 * outputs.rated_a)
        self._group.update(settings, dt_s)
        self._set_point.update(settings, dt_s)
        target_v = self._set_point.target_v(settings, self._sensor.voltage_v, self._group.total_a)
        band_v = 0.0
        if self._has_peers and compensates(settings):
            band_v = VOLTAGE_BAND_PU * winding.rated_v
        outputs.own_target_v = held(outputs.own_target_v, target_v, band_v)
        return self._paralleling.guide(settings, winding.rated_v, dt_s)

    def _supervise(self, guidance: Guidance, dt_s: float) -> None:
        """Check the voltage. One that is doubted is withdrawn, so that the peers carry on without it."""
        vt = self._vt
        vt.update(self.settings, self._group.voltages_v, dt_s)
        guidance.wait = guidance.wait or vt.holds or self._ct.holds
        self.outputs.vt_alarm = vt.confirmed.verdict is not Verdict.TRUSTED
        if vt.confirmed.verdict is Verdict.DOUBTED:
            self.outputs.voltage_v = None

    def _show(self, guidance: Guidance, hindrance: str) -> None:
        settings = self.settings
        outputs = self.outputs
        arbiter = self._arbiter
        following = self._paralleling.following
        pulse = self.direction if self._handshake.stage is Stage.PULSING else 0
        outputs.raising = pulse == RAISE
        outputs.lowering = pulse == LOWER
        outputs.moving = self.busy
        outputs.method = following.method(settings)
        outputs.claim = arbiter.claim
        outputs.grant = arbiter.grant
        outputs.susceptance_s = 1 / outputs.reactance_ohm
        outputs.role = own_mode(settings, outputs.master)
        outputs.group = settings.peer_group
        outputs.unit = settings.unit
        outputs.target_v = outputs.own_target_v and guidance.target_v
        if self.position is None or inhibits(self.inputs.unavailable):
            outputs.aligned_position = None  # nobody should follow a failed drive
        else:
            outputs.aligned_position = self.position - following.offset(settings)
        alarm = guidance.alarm or ("the peers do not yield a turn to step" if arbiter.unanswered else "")
        outputs.parallel_error = bool(alarm) and (outputs.parallel_error or not self._group.switching)
        alarm = self._ct.alarm or self._vt.confirmed.words or alarm
        if outputs.failed:
            alarm = "the tap changer did not carry out a step"
        elif outputs.hunting and not alarm:
            alarm = "hunting: too many steps or reversals"
        if outputs.auto:
            self.reason = hindrance or alarm or hunting_warning(settings) or ""
        else:
            self.reason = alarm

    def _read_tap_changer(self) -> None:
        inputs = self.inputs
        outputs = self.outputs
        outputs.position = outputs.change = self.position = read_position(inputs.position, self.positions)
        if self.position is None:
            outputs.at_top = outputs.at_bottom = None
        else:
            outputs.at_top = is_on(inputs.at_top) or self.position == self.positions
            outputs.at_bottom = is_on(inputs.at_bottom) or self.position == 1

    def _end_step(self, failure: Refused | None) -> None:
        self.direction = 0
        self.outputs.failed = failure is not None
        if failure:
            self.timer.reset()
        if failure or (self.move and self.move.target == self.position):
            self.finish(failure)

    def _automatic_block(self) -> str:
        outputs = self.outputs
        if self._sensor.voltage_v is None:
            return "no valid voltage"
        if self._ct.alarm:
            return self._ct.alarm
        if self._vt.block and self._vt.confirmed.verdict is not Verdict.DISPUTED:
            return self._vt.block
        if outputs.load_a is None:
            return "no valid current"
        if outputs.undervoltage:
            return "undervoltage"
        if self._sensor.is_unbalanced:
            return "unbalanced voltage"
        if self.position is None:
            return "no valid tap position"
        if any(map(inhibits, self.inputs.blocks.values())):
            return "blocked by an input"
        if not self._group.membership.auto:
            return "the busbar is not in Auto"
        watches_power = self.settings.reverse != Reverse.IGNORE
        if outputs.own_target_v is None or (watches_power and self._sensor.current_a is None):
            return "no valid angle between voltage and current"
        if watches_power and outputs.reverse and self._other_side_pu() is None:
            return "reverse power"
        return str(self.obstacle(0) or "")

    def _other_side_pu(self) -> float | None:
        """The voltage of the other winding, if that is to be regulated and is alive."""
        settings = self.settings
        other = self.inputs.other
        if not (self.outputs.reverse and settings.reverse == Reverse.OTHER_SIDE and other and other.voltages_v):
            return None
        voltages_pu = [voltage_v / other.rated_v for voltage_v in line_voltages(other.voltages_v)]
        if all(voltage_pu > settings.low_pu for voltage_pu in voltages_pu):
            return voltages_pu[1]
        return None

    def _regulate(self, guidance: Guidance, dt_s: float, enabled: bool) -> str:
        """Order a step if one is due and it is our turn. Returns what holds it back."""
        busy = self.outputs.moving
        due = 0
        deviation_pu = 0.0
        if not enabled or busy:
            self._runback.reset()
            if not (enabled and self.direction and self.timer.state is State.STEPPED):
                self.timer.reset()  # a block, or a step that someone else ordered
        elif guidance.follow is not None:
            self.timer.reset()
            due = 0 if guidance.wait else guidance.follow
        elif guidance.stepping:
            self._runback.reset()
            self.timer.stepped()
        elif not guidance.wait:
            deviation_pu = self._deviation_pu(guidance)
            due = self._due(guidance, deviation_pu, dt_s)

        refusal = self.obstacle(due) if due else None
        wanted = bool(due and not refusal)
        if self._may_start(guidance, wanted, deviation_pu, dt_s) and self.position:
            self.move = Move(self.position + due)
            self.timer.stepped()
        return str(refusal or "")

    def _may_start(self, guidance: Guidance, due: bool, deviation_pu: float, dt_s: float) -> bool:
        """Whether our turn to step has come.

        Further steps are claimed during their delay: the unit that stepped last would otherwise have a lead.
        """
        timer = self.timer
        peers = self._group.peers
        soon = bool(deviation_pu) and timer.state is State.NEXT_DELAY and not self.obstacle(timer.direction)
        urgency_pu = abs(deviation_pu) if guidance.take_turns and (due or soon) else None
        self._arbiter.update(self.settings.unit, urgency_pu, self.outputs.moving, peers, dt_s)
        our_turn = self._arbiter.take_turn(due and guidance.take_turns, peers, dt_s)
        return our_turn if guidance.take_turns else due

    def _deviation_pu(self, guidance: Guidance) -> float:
        """The voltage's deviation from its target. Positive calls for a lower position, which raises the other side."""
        if other_pu := self._other_side_pu():
            return 1 - other_pu / self.settings.other_pu + guidance.bias_v / guidance.target_v
        return (guidance.voltage_v + guidance.bias_v) / guidance.target_v - 1

    def _due(self, guidance: Guidance, deviation_pu: float, dt_s: float) -> int:
        settings = self.settings
        limit_s = self._set_point.first_delay_limit_s(settings)
        due = self.timer.advance(settings, guidance.judged(settings, deviation_pu), dt_s, limit_s)
        high = guidance.voltage_v > settings.runback_pu * self.inputs.winding.rated_v
        return LOWER if self._runback.after(high, settings.runback_s, dt_s) else due

    def _begin_step(self) -> None:
        if self.move is None or self.direction:
            return
        if self.position is None:
            self.finish(Refused(AddCause.INVALID_POSITION, "no valid tap position"))
            return
        direction = towards(self.move.target, self.position)
        if not self.behaviour.drives_plant:
            self.finish(Refused(AddCause.MODE))
        elif refusal := self.obstacle(direction):
            self.finish(refusal)
        else:
            self.direction = direction
            self._handshake.begin(self.position + direction)


REGULATOR = Declaration(
    "ATCC",
    "Voltage regulator",
    Regulator,
    ansi="90",
    advice=hunting_warning,
    standard_objects=(
        "BndWid CtlDlTmms TmDlChr BndCtr BlkVLo BlkVHi RnbkRV LimLodA LDC LDCR LDCX LDCZ ParTrfMod "
        "Auto CtlV LodA PhAng TapPos TapChg TapOpR TapOpL TapOpErr EndPosR EndPosL LTCBlkVLo "
        "LTCBlkVHi LTCBlkAHi Blk VRed1 VRed2 VRed3 ParOp ErrPar CircA"
    ),
)
