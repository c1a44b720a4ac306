"""SLTC: the tap changer's drive, the temperature of its oil and the wear of its contacts."""

from dataclasses import dataclass, field
from typing import Annotated

from ied.models.data.commands import Action, Command
from ied.models.data.declaration import READY, Declaration, Feed, Input, Output, Setting
from ied.models.data.inputs import Measurement, Signal
from ied.models.monitoring.sensors import RESET, UNWRITTEN, SensorNode, alarm, written
from ied.models.signal.commanding import TIME_TOLERANCE_S
from ied.models.signal.on_delay import OnDelay

_SENSED = ("motor", "torque", "vibration")
_MOST = 1e5
_COLDEST_C = -60.0
_HOTTEST_C = 200.0
_QUIET_S = 1.0
"""An operation ends this long after the drive stops, since the position may come later."""


def _signature(name: str, what: str, unit: str) -> Setting:
    return Setting(f"Ref{name}", f"{what} when sound; 0 takes the first operation's", 0.0, 0.0, _MOST, unit)


class Settings:
    band_percent: Annotated[float, Setting("DevAlmVal", "Departure from the signature that alarms", 20.0, 5, 100, "%")]
    sound_motor: Annotated[float, _signature("MotA", "Peak motor current", "A")]
    sound_torque: Annotated[float, _signature("Torq", "Peak torque", "Nm")]
    sound_vibration: Annotated[float, _signature("Vbr", "Peak vibration", "")]
    sound_time: Annotated[float, _signature("OpTm", "Time of a step", "s")]
    running_a: Annotated[float, Setting("MotRunVal", "Current above which the motor runs", 0.5, 0.01, 100.0, "A")]
    hotter_k: Annotated[float, Setting("TmpDifVal", "Excess over the main tank that alarms", 5.0, 1.0, 50.0, "K")]
    hotter_s: Annotated[float, Setting("TmpDlTmm", "How long it must last", 60.0, 1.0, 1440.0, "min", 60.0)]
    most_wear: Annotated[float, Setting("AbrVal", "Steps at rated current that a contact lasts", 5e4, 1.0, 1e7)]
    shown_tap: Annotated[int, Setting("AbrTapSel", "The tap that AbrSel shows", 1, -64, 63)]
    motor: Annotated[float, written("MotASet", "An operation's peak motor current", _MOST, "A")]
    torque: Annotated[float, written("TorqSet", "An operation's peak torque", _MOST, "Nm")]
    vibration: Annotated[float, written("VbrSet", "An operation's peak vibration", _MOST, "")]
    oil_c: Annotated[float, written("OilTmpSet", "Oil of the compartment", _HOTTEST_C, "°C")]
    tank_c: Annotated[float, written("TnkTmpSet", "Oil of the main tank", _HOTTEST_C, "°C")]


class Inputs:
    position: Annotated[Signal | None, Input("position", "Tap position", expects="YLTC.TapPos.valWTr.posVal")]
    moving: Annotated[Signal | None, Input("moving", "The drive runs", expects="YLTC.TapOpPrg.stVal")]
    winding: Annotated[Measurement | None, Input("winding", "The tapped winding", Feed.WINDING)]
    motor: Annotated[Signal | None, Input("motor", "Motor current in A", expects="SLTC.MotDrvA.mag.f")]
    torque: Annotated[Signal | None, Input("torque", "Drive torque in Nm", expects="SLTC.Torq.mag.f")]
    vibration: Annotated[Signal | None, Input("vibration", "Vibration, in any unit", expects="SVBR.Vbr.mag.f")]
    oil: Annotated[Signal | None, Input("oil", "Oil of the compartment in °C", expects="STMP.Tmp.mag.f")]
    tank: Annotated[Signal | None, Input("tank", "Oil of the main tank in °C", expects="STMP.Tmp.mag.f")]


class Outputs:
    motor_alarm: Annotated[bool, alarm("MotAlm", "The last motor current was off its signature")]
    torque_alarm: Annotated[bool, alarm("TorqAlm", "Likewise the torque")]
    vibration_alarm: Annotated[bool, alarm("VbrAlm", "Likewise the vibration")]
    time_alarm: Annotated[bool, alarm("OpTmAlm", "Likewise the time of a step")]
    hot: Annotated[bool, alarm("TmpDifAlm", "The compartment stays hotter than the main tank")]
    worn: Annotated[bool, alarm("AbrAlm", "A contact has reached AbrVal")]
    motor: Annotated[float | None, Output("MotDrvA", "MV", "Peak motor current of the last operation", "A")]
    torque: Annotated[float | None, Output("Torq", "MV", "Its peak torque", "Nm")]
    vibration: Annotated[float | None, Output("Vbr", "MV", "Its peak vibration")]
    time: Annotated[float | None, Output("OpTm", "MV", "Its time for each step", "s")]
    excess_k: Annotated[float | None, Output("TmpDif", "MV", "Compartment less main tank", "K")]
    count: Annotated[int, Output("OpCnt", "INS", "Steps seen", retained=True)]
    wear_percent: Annotated[float, Output("AbrPrt", "MV", "Wear of the most worn contact, of AbrVal", "%")]
    worst_tap: Annotated[int | None, Output("AbrTap", "INS", "The tap of that contact")]
    shown_wear: Annotated[float, Output("AbrSel", "MV", "Sum of squared per-unit currents broken at AbrTapSel")]
    reset: Annotated[bool, RESET]
    renew: Annotated[bool, Output("AbrRs", "SPC", "Clears the wear, for new contacts", control=RESET.control)]


@dataclass
class Memory:
    signature: dict[str, float] = field(default_factory=dict)
    latest: dict[str, float] = field(default_factory=dict)
    wear: dict[str, float] = field(default_factory=dict)
    """The contacts' wear, by tap."""


@dataclass
class _Operation:
    running_s: float = 0.0
    quiet_s: float = 0.0
    steps: int = 0
    peaks: dict[str, float] = field(default_factory=dict)
    doubted: set[str] = field(default_factory=set)


class TapWear(SensorNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    memory: Memory

    def start(self) -> None:
        self._position: int | None = None
        self._operation: _Operation | None = None
        self._was_running = False
        self._hot = OnDelay()

    def forget(self) -> None:
        self.memory.signature = {}
        self.memory.latest = {}

    def operate_renew(self, command: Command) -> Action:
        return Action(self.memory.wear.clear if command.value else lambda: None)

    def judge(self, dt_s: float) -> int:
        self._follow_drive(self._count_steps(), dt_s)
        self._compare_oil(dt_s)
        settings = self.settings
        outputs = self.outputs
        memory = self.memory
        for name in (*_SENSED, "time"):
            latest = memory.latest.get(name)
            sound = getattr(settings, f"sound_{name}") or memory.signature.get(name)
            is_off = latest is not None and sound and abs(latest / sound - 1) > settings.band_percent / 100
            setattr(outputs, name, latest)
            setattr(outputs, f"{name}_alarm", bool(is_off))
        worst = max(memory.wear, key=memory.wear.__getitem__, default="")
        outputs.worst_tap = int(worst) if worst else None
        outputs.wear_percent = 100 * memory.wear.get(worst, 0.0) / settings.most_wear
        outputs.worn = outputs.wear_percent >= 100
        outputs.shown_wear = memory.wear.get(str(settings.shown_tap), 0.0)
        return READY

    def _count_steps(self) -> int:
        """Count the steps and their wear.

        Each tap that is left breaks the load current, taken as rated while it is unknown.
        """
        reading = self.read("position", self.inputs.position, UNWRITTEN, -64, 63).value
        if reading is None:
            return 0
        before = self._position
        self._position = round(reading)
        if before is None or before == self._position:
            return 0
        winding = self.inputs.winding
        wear = self.memory.wear
        currents = winding.currents_a if winding else None
        load_pu = 1.0
        if winding and currents:
            load_pu = max(map(abs, currents)) / winding.rated_a
        left = range(before, self._position, 1 if self._position > before else -1)
        for tap in map(str, left):
            wear[tap] = wear.get(tap, 0.0) + load_pu**2
        self.outputs.count += len(left)
        return len(left)

    def _follow_drive(self, steps: int, dt_s: float) -> None:
        live = {}
        for name in _SENSED:
            value, is_live = self.read(name, getattr(self.inputs, name), getattr(self.settings, name), 0.0, _MOST)
            if value is not None and is_live:
                live[name] = value
            elif value is not None:
                self._record(name, value)
        is_running = bool(self.inputs.moving and self.inputs.moving.on)
        if "motor" in live:
            is_running = is_running or live["motor"] > self.settings.running_a
        if is_running and not self._operation:
            self._operation = _Operation()
            dt_s = 0.0
        if operation := self._operation:
            operation.running_s += dt_s if self._was_running else 0.0
            operation.quiet_s = 0.0 if is_running or self._was_running else operation.quiet_s + dt_s
            operation.steps += steps
            operation.doubted.update(self.doubted)
            operation.peaks |= {name: max(value, operation.peaks.get(name, 0.0)) for name, value in live.items()}
            if operation.quiet_s + TIME_TOLERANCE_S >= _QUIET_S:
                self._finish(operation)
        self._was_running = is_running

    def _finish(self, operation: _Operation) -> None:
        """Judge an operation that has ended.

        A drive that ran and got nowhere is judged too, but teaches no signature.
        """
        self._operation = None
        for name, value in (operation.peaks | {"time": operation.running_s / max(operation.steps, 1)}).items():
            if name not in operation.doubted:
                self._record(name, value, is_typical=operation.steps > 0)

    def _record(self, name: str, value: float, is_typical: bool = True) -> None:
        self.memory.latest[name] = value
        if is_typical and value > 0:
            self.memory.signature.setdefault(name, value)

    def _compare_oil(self, dt_s: float) -> None:
        settings = self.settings
        outputs = self.outputs
        oil_c = self.read("oil", self.inputs.oil, settings.oil_c, _COLDEST_C, _HOTTEST_C).value
        tank_c = self.read("tank", self.inputs.tank, settings.tank_c, _COLDEST_C, _HOTTEST_C).value
        outputs.excess_k = None if oil_c is None or tank_c is None else oil_c - tank_c
        outputs.hot = self._hot.after((outputs.excess_k or 0.0) > settings.hotter_k, settings.hotter_s, dt_s)


TAP_WEAR = Declaration(
    "SLTC", "Tap-changer condition", TapWear, marker="AbrTapSel", standard_objects="MotDrvA Torq AbrPrt"
)
