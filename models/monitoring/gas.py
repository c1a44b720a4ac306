"""SIML: gases and moisture dissolved in the oil."""

from typing import Annotated

from ied.models.data.declaration import READY, Declaration, Input, Output, Setting
from ied.models.data.inputs import Signal
from ied.models.monitoring.gas_methods import (
    CAUSES,
    FAULT_GASES,
    GASES,
    MOST_PPM,
    RATE_LIMITS,
    Amounts,
    Doernenburg,
    Duval,
    Edition,
    KeyGas,
    Rogers,
    assess,
)
from ied.models.monitoring.sensors import RESET, WINDOW, SensorNode, Trends, alarm, written

_MEASURED = (*GASES, "H2O")


def _written(gas: str) -> Setting:
    return written(f"{gas}Set", gas, MOST_PPM, "ppm")


def _rate_limit(gas: str, default: float | None = None) -> Setting:
    return Setting(f"{gas}RteVal", f"Rise of {gas} that alarms", default or RATE_LIMITS[gas], 0.01, 1e4, "ppm/day")


def _rate(gas: str) -> Output:
    return Output(f"{gas}Rte", "MV", f"Rise of {gas}", "ppm/day")


def _baseline(gas: str) -> Output:
    return Output(f"{gas}Bas", "MV", f"Baseline of {gas}", "ppm")


def _condition(gas: str) -> Output:
    return Output(f"{gas}Cnd", "INS", f"Condition of {gas}, 1 to 4")


class Settings:
    edition: Annotated[Edition, Setting("StdEd", "Edition of IEEE C57.104", Edition.Y1991)]
    alarm_condition: Annotated[int, Setting("AlmCnd", "Condition of a gas or the total that alarms", 2, 2, 4)]
    window_s: Annotated[float, WINDOW]
    damp_ppm: Annotated[float, Setting("MstWrnVal", "Moisture that warns", 20.0, 1.0, 200.0, "ppm")]
    wet_ppm: Annotated[float, Setting("MstAlmVal", "Moisture that alarms", 30.0, 1.0, 200.0, "ppm")]
    h2_rate: Annotated[float, _rate_limit("H2")]
    ch4_rate: Annotated[float, _rate_limit("CH4")]
    c2h2_rate: Annotated[float, _rate_limit("C2H2")]
    c2h4_rate: Annotated[float, _rate_limit("C2H4")]
    c2h6_rate: Annotated[float, _rate_limit("C2H6")]
    co_rate: Annotated[float, _rate_limit("CO")]
    co2_rate: Annotated[float, _rate_limit("CO2")]
    h2o_rate: Annotated[float, _rate_limit("H2O", 10.0)]
    h2: Annotated[float, _written("H2")]
    ch4: Annotated[float, _written("CH4")]
    c2h2: Annotated[float, _written("C2H2")]
    c2h4: Annotated[float, _written("C2H4")]
    c2h6: Annotated[float, _written("C2H6")]
    co: Annotated[float, _written("CO")]
    co2: Annotated[float, _written("CO2")]
    h2o: Annotated[float, _written("H2O")]


class Inputs:
    h2: Annotated[Signal | None, Input("H2", "Hydrogen in ppm", expects="SIML.H2ppm.mag.f")]
    ch4: Annotated[Signal | None, Input("CH4", "Methane in ppm", expects="SIML.CH4ppm.mag.f")]
    c2h2: Annotated[Signal | None, Input("C2H2", "Acetylene in ppm", expects="SIML.C2H2ppm.mag.f")]
    c2h4: Annotated[Signal | None, Input("C2H4", "Ethylene in ppm", expects="SIML.C2H4ppm.mag.f")]
    c2h6: Annotated[Signal | None, Input("C2H6", "Ethane in ppm", expects="SIML.C2H6ppm.mag.f")]
    co: Annotated[Signal | None, Input("CO", "Carbon monoxide in ppm", expects="SIML.COppm.mag.f")]
    co2: Annotated[Signal | None, Input("CO2", "Carbon dioxide in ppm", expects="SIML.CO2ppm.mag.f")]
    h2o: Annotated[Signal | None, Input("H2O", "Moisture in ppm", expects="SIML.H2O.mag.f")]


class Outputs:
    alarm: Annotated[bool, alarm("InsAlm", "Any level or rate alarm")]
    level_alarm: Annotated[bool, alarm("GasLevAlm", "A gas or the total has reached AlmCnd")]
    rate_alarm: Annotated[bool, alarm("GasRteAlm", "A gas rises too fast")]
    fault_alarm: Annotated[bool, alarm("FltGasAlm", "Hydrogen or a hydrocarbon is above condition 1 or rises too fast")]
    h2_warning: Annotated[bool, alarm("H2Wrn", "Hydrogen is above condition 1")]
    h2_alarm: Annotated[bool, alarm("H2Alm", "Hydrogen is above condition 2 or rises too fast")]
    co_alarm: Annotated[bool, alarm("COAlm", "Carbon monoxide is above condition 1 or rises too fast")]
    damp: Annotated[bool, alarm("MstWrn", "Moisture is above MstWrnVal")]
    wet: Annotated[bool, alarm("MstAlm", "Moisture is above MstAlmVal or rises too fast")]
    arcing: Annotated[bool, alarm("ArcInd", "A raised or rising gas can come from arcing")]
    corona: Annotated[bool, alarm("CoronaInd", "Likewise from corona")]
    hot_oil: Annotated[bool, alarm("HotOilInd", "Likewise from hot oil")]
    hot_cellulose: Annotated[bool, alarm("HotCelInd", "Likewise from hot cellulose")]
    total_ppm: Annotated[float | None, Output("CmbuGas", "MV", "Total of the measured combustible gases", "ppm")]
    total_rate: Annotated[float | None, _rate("TDCG")]
    total_condition: Annotated[int | None, _condition("TDCG")]
    sampling_days: Annotated[int | None, Output("SmpDays", "INS", "Advised days between samples")]
    key_fault: Annotated[KeyGas | None, Output("KeyGasSt", "ENS", "Fault by the key gas")]
    rogers: Annotated[Rogers | None, Output("RogersSt", "ENS", "Fault by Rogers' ratios")]
    doernenburg: Annotated[Doernenburg | None, Output("DoernSt", "ENS", "Fault by Doernenburg's ratios")]
    duval: Annotated[Duval | None, Output("DuvalSt", "ENS", "Zone of Duval's triangle")]
    reset: Annotated[bool, RESET]
    h2: Annotated[float | None, Output("H2ppm", "MV", "Hydrogen", "ppm")]
    ch4: Annotated[float | None, Output("CH4ppm", "MV", "Methane", "ppm")]
    c2h2: Annotated[float | None, Output("C2H2ppm", "MV", "Acetylene", "ppm")]
    c2h4: Annotated[float | None, Output("C2H4ppm", "MV", "Ethylene", "ppm")]
    c2h6: Annotated[float | None, Output("C2H6ppm", "MV", "Ethane", "ppm")]
    co: Annotated[float | None, Output("COppm", "MV", "Carbon monoxide", "ppm")]
    co2: Annotated[float | None, Output("CO2ppm", "MV", "Carbon dioxide", "ppm")]
    h2o: Annotated[float | None, Output("H2O", "MV", "Moisture", "ppm")]
    h2_rate: Annotated[float | None, _rate("H2")]
    ch4_rate: Annotated[float | None, _rate("CH4")]
    c2h2_rate: Annotated[float | None, _rate("C2H2")]
    c2h4_rate: Annotated[float | None, _rate("C2H4")]
    c2h6_rate: Annotated[float | None, _rate("C2H6")]
    co_rate: Annotated[float | None, _rate("CO")]
    co2_rate: Annotated[float | None, _rate("CO2")]
    h2o_rate: Annotated[float | None, _rate("H2O")]
    h2_baseline: Annotated[float | None, _baseline("H2")]
    ch4_baseline: Annotated[float | None, _baseline("CH4")]
    c2h2_baseline: Annotated[float | None, _baseline("C2H2")]
    c2h4_baseline: Annotated[float | None, _baseline("C2H4")]
    c2h6_baseline: Annotated[float | None, _baseline("C2H6")]
    co_baseline: Annotated[float | None, _baseline("CO")]
    co2_baseline: Annotated[float | None, _baseline("CO2")]
    h2o_baseline: Annotated[float | None, _baseline("H2O")]
    h2_condition: Annotated[int | None, _condition("H2")]
    ch4_condition: Annotated[int | None, _condition("CH4")]
    c2h2_condition: Annotated[int | None, _condition("C2H2")]
    c2h4_condition: Annotated[int | None, _condition("C2H4")]
    c2h6_condition: Annotated[int | None, _condition("C2H6")]
    co_condition: Annotated[int | None, _condition("CO")]
    co2_condition: Annotated[int | None, _condition("CO2")]


class DissolvedGas(SensorNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs
    memory: Trends

    def forget(self) -> None:
        self.memory.forget()

    def judge(self, dt_s: float) -> int:
        settings = self.settings
        outputs = self.outputs
        trends = self.memory
        trends.time_s += dt_s
        ppm = {}
        rates = {}
        for gas in _MEASURED:
            name = gas.lower()
            reading = self.read(gas, getattr(self.inputs, name), getattr(settings, name), 0.0, MOST_PPM)
            rate = trends.follow(gas, reading, settings.window_s)
            setattr(outputs, name, reading.value)
            setattr(outputs, f"{name}_rate", rate)
            setattr(outputs, f"{name}_baseline", trends.baselines.get(gas))
            if reading.value is not None and rate is not None:
                ppm[gas] = reading.value
                rates[gas] = rate
        water_ppm = ppm.pop("H2O", 0.0)
        water_rate = rates.pop("H2O", 0.0)
        outputs.damp = water_ppm > settings.damp_ppm
        outputs.wet = water_ppm > settings.wet_ppm or water_rate > settings.h2o_rate
        self._diagnose(ppm, rates)
        outputs.alarm = outputs.level_alarm or outputs.rate_alarm or outputs.wet
        return READY

    def _diagnose(self, ppm: Amounts, rates: Amounts) -> None:
        settings = self.settings
        outputs = self.outputs
        found = assess(ppm, rates, settings.edition, {gas: getattr(settings, f"{gas.lower()}_rate") for gas in GASES})
        suspects = found.suspects
        for gas in GASES:
            setattr(outputs, f"{gas.lower()}_condition", found.conditions.get(gas))
        outputs.level_alarm = found.worst_condition >= settings.alarm_condition
        outputs.rate_alarm = bool(found.rising)
        outputs.fault_alarm = any(gas in FAULT_GASES for gas in suspects)
        outputs.h2_warning = "H2" in found.raised
        outputs.co_alarm = "CO" in suspects
        outputs.h2_alarm = found.conditions.get("H2", 1) > 2 or "H2" in found.rising
        causes = {cause for gas in suspects for cause in CAUSES[gas]}
        outputs.arcing = "arcing" in causes
        outputs.corona = "corona" in causes
        outputs.hot_oil = "hot oil" in causes
        outputs.hot_cellulose = "hot cellulose" in causes
        is_known = bool(ppm) and not set(self.doubted) & set(GASES)  # a lost gas would make the oil look better
        for name in ("total_ppm", "total_rate", "total_condition", "sampling_days", "key_fault"):
            setattr(outputs, name, getattr(found, name) if is_known else None)
        for name in ("rogers", "doernenburg", "duval"):
            setattr(outputs, name, getattr(found, name) if is_known else None)


DISSOLVED_GAS = Declaration(
    "SIML",
    "Dissolved gas",
    DissolvedGas,
    marker="DuvalSt",
    standard_objects=("InsAlm H2Wrn H2Alm MstWrn MstAlm CmbuGas H2ppm CH4ppm C2H2ppm C2H4ppm C2H6ppm COppm CO2ppm H2O"),
)
