"""SPDC: level and trend of partial discharge, as an external monitor measures it."""

from typing import Annotated

from ied.models.data.declaration import READY, Declaration, Input, Output, Setting, delay
from ied.models.data.inputs import Signal
from ied.models.monitoring.sensors import RESET, WINDOW, SensorNode, Trends, alarm, written
from ied.models.signal.on_delay import OnDelay

_MOST_PC = 1e6
_MOST_DB = 200.0
_BANDS_KHZ = 25, 65, 125


class Settings:
    most_pc: Annotated[float, Setting("AppAlmVal", "Apparent charge that alarms", 500.0, 10.0, 1e5, "pC")]
    most_pc_a_day: Annotated[float, Setting("AppRteVal", "Its rise that alarms", 100.0, 1.0, 1e5, "pC/day")]
    most_db: Annotated[float, Setting("AcuAlmVal", "Acoustic level that alarms", 50.0, 1.0, _MOST_DB, "dB")]
    most_db_a_day: Annotated[float, Setting("AcuRteVal", "Its rise that alarms", 6.0, 0.1, 100.0, "dB/day")]
    window_s: Annotated[float, WINDOW]
    delay_s: Annotated[float, delay("AlmDlTmms", "Rides through switching and other bursts", 60_000, 0, 3_600_000)]
    charge: Annotated[float, written("AppSet", "Apparent charge", _MOST_PC, "pC")]
    sound_25: Annotated[float, written("Acu25Set", "Level at 25 kHz", _MOST_DB, "dB")]
    sound_65: Annotated[float, written("Acu65Set", "Level at 65 kHz", _MOST_DB, "dB")]
    sound_125: Annotated[float, written("Acu125Set", "Level at 125 kHz", _MOST_DB, "dB")]


class Inputs:
    charge: Annotated[Signal | None, Input("charge", "Apparent charge in pC", expects="SPDC.AppPaDsch.mag.f")]
    sound_25: Annotated[Signal | None, Input("acoustic25", "Level at 25 kHz in dB", expects="SPDC.AcuPaDsch.mag.f")]
    sound_65: Annotated[Signal | None, Input("acoustic65", "Level at 65 kHz in dB", expects="SPDC.AcuPaDsch.mag.f")]
    sound_125: Annotated[Signal | None, Input("acoustic125", "Level at 125 kHz in dB", expects="SPDC.AcuPaDsch.mag.f")]
    gas: Annotated[Signal | None, Input("gas", "The gases point to a fault", expects="SIML.FltGasAlm.stVal")]


class Outputs:
    alarm: Annotated[bool, alarm("PaDschAlm", "The charge or an acoustic level is high")]
    rate_alarm: Annotated[bool, alarm("PaDschRteAlm", "One of them rises too fast")]
    advice: Annotated[bool, alarm("TestAdv", "Gas and sound agree: measure the discharge off line")]
    charge: Annotated[float | None, Output("AppPaDsch", "MV", "Apparent charge", "pC")]
    charge_rate: Annotated[float | None, Output("AppRte", "MV", "Its rise", "pC/day")]
    charge_baseline: Annotated[float | None, Output("AppBas", "MV", "Its baseline", "pC")]
    sound: Annotated[float | None, Output("AcuPaDsch", "MV", "Highest acoustic level", "dB")]
    sound_rate: Annotated[float | None, Output("AcuRte", "MV", "Fastest rise of an acoustic level", "dB/day")]
    sound_change: Annotated[float | None, Output("AcuChg", "MV", "Greatest rise of one over its baseline", "dB")]
    reset: Annotated[bool, RESET]


class Discharge(SensorNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    memory: Trends

    def start(self) -> None:
        self._timers = [OnDelay() for _ in range(4)]

    def forget(self) -> None:
        self.memory.forget()

    def judge(self, dt_s: float) -> int:
        settings = self.settings
        outputs = self.outputs
        trends = self.memory
        trends.time_s += dt_s
        charge = self.read("charge", self.inputs.charge, settings.charge, 0.0, _MOST_PC)
        outputs.charge = charge.value
        outputs.charge_rate = trends.follow("charge", charge, settings.window_s)
        outputs.charge_baseline = trends.baselines.get("charge")
        self._listen()
        excesses = (
            (outputs.charge or 0.0) > settings.most_pc,
            (outputs.charge_rate or 0.0) > settings.most_pc_a_day,
            (outputs.sound or 0.0) > settings.most_db,
            (outputs.sound_rate or 0.0) > settings.most_db_a_day,
        )
        high, rising, loud, louder = (
            timer.after(holds, settings.delay_s, dt_s) for timer, holds in zip(self._timers, excesses, strict=True)
        )
        outputs.alarm = high or loud
        outputs.rate_alarm = rising or louder
        outputs.advice = (loud or louder) and self.inputs.gas is not None and self.inputs.gas.on
        return READY

    def _listen(self) -> None:
        outputs = self.outputs
        trends = self.memory
        levels = []
        rates = []
        changes = []
        for khz in _BANDS_KHZ:
            name = f"acoustic{khz}"
            field = f"sound_{khz}"
            signal = getattr(self.inputs, field)
            setting = getattr(self.settings, field)
            reading = self.read(name, signal, setting, -_MOST_DB, _MOST_DB)
            rate = trends.follow(name, reading, self.settings.window_s)
            if reading.value is not None and rate is not None:
                levels.append(reading.value)
                rates.append(rate)
                changes.append(reading.value - trends.baselines[name])
        outputs.sound = max(levels, default=None)
        outputs.sound_rate = max(rates, default=None)
        outputs.sound_change = max(changes, default=None)


DISCHARGE = Declaration(
    "SPDC", "Partial discharge", Discharge, marker="PaDschRteAlm", standard_objects="PaDschAlm AppPaDsch AcuPaDsch"
)
