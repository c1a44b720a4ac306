"""ZBSH: capacitance and loss factor of a winding's three bushings, from the currents of their test taps."""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Annotated

from ied.models.data.declaration import BLOCK_INPUT, READY, Declaration, Feed, Input, Output, Setting, Shape, delay
from ied.models.data.inputs import Measurement, Signal
from ied.models.monitoring.sensors import RESET, SensorNode, alarm, written
from ied.models.signal.commanding import inhibits
from ied.models.signal.on_delay import OnDelay

_PHASES = "ABC"
_LEAST_MA = 0.01
_MOST_MA = 1000.0
_LEADS = 70.0, 95.0
"""The range of a test tap's lead, in degrees. Beyond it the monitor is wired to the wrong phase."""
_VOLTAGES_PU = 0.8, 1.2
_VOLTAGE_SPREAD = 1 / 3
"""How much of CapTrVal a difference between the phases' voltages may explain."""
_Phases = list[float | None]


def capacitance_and_loss(volts: float, hz: float, milliamperes: float, lead_degrees: float) -> tuple[float, float]:
    """A bushing's capacitance in picofarads, and its tan δ in percent."""
    delta = math.radians(90 - lead_degrees)
    return 1e9 * milliamperes * math.cos(delta) / (math.tau * hz * volts), 100 * math.tan(delta)


def _rated(phase: str) -> Setting:
    return Setting(f"RefCap{phase}", f"Capacitance of {phase} when sound; 0 takes the first reading", 0.0, 0, 1e4, "pF")


class Settings:
    by_voltage: Annotated[bool, Setting("VolRef", "Angles are leads over each phase's own voltage", True)]
    alarm_percent: Annotated[float, Setting("CapAlmVal", "Change of capacitance or sum that alarms", 5.0, 1, 50, "%")]
    trip_percent: Annotated[float, Setting("CapTrVal", "Rise of capacitance of the second stage", 15.0, 2, 100, "%")]
    loss_alarm_percent: Annotated[float, Setting("LosAlmVal", "Loss factor that alarms", 0.7, 0.1, 10, "%")]
    loss_trip_percent: Annotated[float, Setting("LosTrVal", "Loss factor of the second stage", 1.5, 0.2, 20, "%")]
    trips: Annotated[bool, Setting("TrEna", "The second stage trips", False)]
    delay_s: Annotated[float, delay("OpDlTmms", "Delay of both stages", 60_000, 1000, 3_600_000)]
    rated_a: Annotated[float, _rated("A")]
    rated_b: Annotated[float, _rated("B")]
    rated_c: Annotated[float, _rated("C")]
    current_a: Annotated[float, written("AmpSetA", "Tap current of A", _MOST_MA, "mA")]
    current_b: Annotated[float, written("AmpSetB", "Tap current of B", _MOST_MA, "mA")]
    current_c: Annotated[float, written("AmpSetC", "Tap current of C", _MOST_MA, "mA")]
    angle_a: Annotated[float, written("AngSetA", "Angle of A", 360.0, "deg")]
    angle_b: Annotated[float, written("AngSetB", "Angle of B", 360.0, "deg")]
    angle_c: Annotated[float, written("AngSetC", "Angle of C", 360.0, "deg")]


class Inputs:
    winding: Annotated[Measurement | None, Input("winding", "For the voltage", Feed.WINDING)]
    currents: Annotated[dict[int, Signal], Input("current", "Of tap 1, 2 or 3, in mA", expects="ZBSH.LkgA.mag.f")]
    angles: Annotated[dict[int, Signal], Input("angle", "Its angle in degrees", expects="GGIO.AnIn.mag.f")]
    blocks: Annotated[dict[int, Signal], BLOCK_INPUT]


class Outputs:
    operate: Annotated[bool, Output("Op", "ACT", "Trip")]
    capacitance_alarm: Annotated[bool, alarm("CapAlm", "A capacitance has changed")]
    loss_alarm: Annotated[bool, alarm("LosAlm", "A loss factor is high")]
    sum_alarm: Annotated[bool, alarm("SumAlm", "The three currents no longer cancel")]
    high_alarm: Annotated[bool, alarm("HiAlm", "The second stage")]
    blocked: Annotated[bool, alarm("Blk", "The trip is blocked")]
    capacitances: Annotated[_Phases, Shape(3), Output("Cap", "WYE", "Capacitance", "pF")]
    changes: Annotated[_Phases, Shape(3), Output("CapChg", "WYE", "Its change from the baseline", "%")]
    losses: Annotated[_Phases, Shape(3), Output("TanDel", "WYE", "Loss factor", "%")]
    loss_changes: Annotated[_Phases, Shape(3), Output("TanDelChg", "WYE", "Its rise over the baseline", "%")]
    sum_percent: Annotated[float | None, Output("SumAmp", "MV", "Sum of the currents, each over its baseline", "%")]
    reset: Annotated[bool, RESET]


@dataclass
class Memory:
    """What the monitor stores over a restart, by phase."""

    baselines: dict[str, list[float]] = field(default_factory=dict)
    """The baselines of capacitance and loss factor."""
    currents: dict[str, list[float]] = field(default_factory=dict)
    """The baselines of the sum: size and angle."""
    written: dict[str, list[float]] = field(default_factory=dict)
    """A written size and angle, and the capacitance and loss factor that they gave with the voltage of the time."""


class Bushings(SensorNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    memory: Memory

    def start(self) -> None:
        self._timers: dict[str, OnDelay] = defaultdict(OnDelay)

    def forget(self) -> None:
        self.memory.baselines = {}
        self.memory.currents = {}

    def judge(self, dt_s: float) -> int:
        settings = self.settings
        inputs = self.inputs
        outputs = self.outputs
        taps = [self._tap(index) for index in range(3)]
        for index, tap in enumerate(taps):
            self._measure(index, tap)
        outputs.sum_percent = self._sum_percent(taps)
        changes, losses = ([each or 0.0 for each in values] for values in (outputs.changes, outputs.losses))
        is_live = all(number in inputs.currents and number in inputs.angles for number in (1, 2, 3))
        inhibited = any(map(inhibits, inputs.blocks.values()))
        outputs.blocked = inhibited or not is_live or None in outputs.changes or self._voltages_differ()
        # Bushings fail one at a time. What all three show alike comes from the voltage or the monitor.
        is_alone = _stands_out(changes, settings.trip_percent, settings.alarm_percent) or _stands_out(
            losses, settings.loss_trip_percent, settings.loss_alarm_percent
        )
        stages = {
            "capacitance_alarm": max(map(abs, changes)) > settings.alarm_percent,
            "loss_alarm": max(losses) > settings.loss_alarm_percent,
            "sum_alarm": (outputs.sum_percent or 0.0) > settings.alarm_percent,
            "high_alarm": max(changes) > settings.trip_percent or max(losses) > settings.loss_trip_percent,
            "operate": settings.trips and is_alone and not outputs.blocked,
        }
        for name, holds in stages.items():
            setattr(outputs, name, self._timers[name].after(holds, settings.delay_s, dt_s))
        return READY

    def _tap(self, index: int) -> list[float] | None:
        """The size and angle of a test tap's current. None also for a dead bushing."""
        phase = _PHASES[index]
        number = index + 1
        size_set, angle_set = (getattr(self.settings, f"{name}_{phase.lower()}") for name in ("current", "angle"))
        size = self.read(f"current {phase}", self.inputs.currents.get(number), size_set, 0.0, _MOST_MA).value
        if size is None:
            return None
        if size < _LEAST_MA:
            if self._volts(index):
                self.doubted.append(f"current {phase}")
            return None
        low, high = _LEADS if self.settings.by_voltage else (-360.0, 360.0)
        angle = self.read(f"angle {phase}", self.inputs.angles.get(number), angle_set, low, high).value
        return None if angle is None else [size, angle]

    def _volts(self, index: int) -> float | None:
        """A bushing's voltage.

        None unless all phases are near their rating: the monitor is too slow to follow a fault.
        """
        winding = self.inputs.winding
        if winding is None or (voltages := winding.voltages_v) is None:
            return None
        low, high = (each * winding.rated_v / math.sqrt(3) for each in _VOLTAGES_PU)
        if all(low <= abs(each) <= high for each in voltages):
            return abs(voltages[index])
        return None

    def _voltages_differ(self) -> bool:
        """Whether the phases' voltages differ.

        A VT that reads low on one phase looks like a rise in that bushing's capacitance.
        """
        sizes = [self._volts(index) or 0.0 for index in range(3)]
        return max(sizes) > min(sizes) * (1 + _VOLTAGE_SPREAD * self.settings.trip_percent / 100)

    def _insulation(self, index: int, tap: list[float]) -> list[float] | None:
        phase = _PHASES[index]
        memory = self.memory
        winding = self.inputs.winding
        is_written = index + 1 not in self.inputs.currents
        if is_written and memory.written.get(phase, [])[:2] == tap:
            return memory.written[phase][2:]
        if not (winding and (volts := self._volts(index)) and (hz := winding.phasors.frequency_hz)):
            return None
        found = list(capacitance_and_loss(volts, hz, *tap))
        if is_written:
            memory.written[phase] = tap + found
        return found

    def _measure(self, index: int, tap: list[float] | None) -> None:
        outputs = self.outputs
        phase = _PHASES[index]
        found = None
        if tap and self.settings.by_voltage:
            found = self._insulation(index, tap)
        if found is None:
            for values in (outputs.capacitances, outputs.changes, outputs.losses, outputs.loss_changes):
                values[index] = None
            return
        first_pf, first_loss = self.memory.baselines.setdefault(phase, found)
        outputs.capacitances[index], outputs.losses[index] = found
        outputs.changes[index] = 100 * (found[0] / (getattr(self.settings, f"rated_{phase.lower()}") or first_pf) - 1)
        outputs.loss_changes[index] = found[1] - first_loss

    def _sum_percent(self, taps: list[list[float] | None]) -> float | None:
        valid = [tap for tap in taps if tap]
        if len(valid) < 3:
            return None
        total = 0j
        for index, (size, angle) in enumerate(valid):
            first_size, first_angle = self.memory.currents.setdefault(_PHASES[index], [size, angle])
            total += cmath.rect(size / first_size, math.radians(angle - first_angle - 120 * index))
        return 100 * abs(total)


def _stands_out(values: list[float], limit: float, sound: float) -> bool:
    """Whether one value is past the limit while another is still sound."""
    return max(values) > limit and min(values) <= sound


BUSHINGS = Declaration("ZBSH", "Bushings", Bushings, marker="TanDelChg", protects=True, standard_objects="Blk")
