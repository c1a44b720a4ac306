"""The sheet's earth-fault stages and restricted earth fault."""

from ied.engineering.calculator.backup import set_stage
from ied.engineering.calculator.sheet import Section, Sheet, Trace
from ied.models.settings import cts, earth_fault
from ied.models.settings.formula import figure
from ied.models.settings.grading import GRADING_S, graded
from ied.scl.station import backup
from ied.scl.station.description import Winding
from ied.scl.station.matching import reference_mva

_NEEDS_EARTHING = (
    "network = {earth_fault_a = 1000}: "
    "51N and the winding's coverage, from the terminal earth fault that the earthing allows"
)
_NEEDS_KNEE = "ct_core = {knee_v = 200, magnetising_a = 0.01, ...}: the resistor and varistor of high-impedance REF"
_SETTING_SHARE = 0.1
"""Of the CTs' secondary rating."""
_PARALLEL_CTS = 4


def add_earth_faults(sheet: Sheet) -> None:
    for winding in sheet.transformer.windings:
        name = winding.name
        is_earthed = backup.is_earthed(sheet.transformer, winding)
        title = f"Earth faults of {name} (51N{', 87N' * is_earthed})"
        section = sheet.section(title, f"{name}PTOC2", f"{name}PDIF1")
        _stage(sheet, section, winding, is_earthed)
        if is_earthed:
            _restricted(sheet, section, winding)
            _high_impedance(sheet, winding)


def _stage(sheet: Sheet, section: Section, winding: Winding, is_earthed: bool) -> None:
    transformer = sheet.transformer
    network = winding.network
    recommended = backup.earth_stage(transformer, winding, sheet.station.frequency_hz)
    if not (stage := set_stage(sheet, section, f"{winding.name}PTOC2", recommended)):
        return
    span_a = stage.pickup_a, network.earth_fault_a or backup.through_fault(transformer, winding).value
    sheet.traces.append(Trace(f"{winding.name} 51N", winding, stage.time_s, span_a, is_earth=True))
    if network.earth_fault_a:
        detail = f"{stage.pickup_a:g} A for a fault of {network.earth_fault_a:g} A"
        section.check("51N at most half the earth fault", 2 * stage.pickup_a <= network.earth_fault_a, detail)
        if not is_earthed:
            section.work(earth_fault.high_stage_a.step("Pick-up of a 50N, if one is added", network.earth_fault_a))
    else:
        sheet.lacks(_NEEDS_EARTHING, winding)
    if network.earth_relay and (is_earthed or winding is not transformer.supplied):
        other = backup.network_stage(network.earth_relay)
        name = f"{winding.name} network earth relay"
        sheet.traces.append(Trace(name, winding, other.time_s, (other.pickup_a, span_a[1]), is_earth=True))
        section.checks.append(graded("51N after the network's relay", other.time_s, stage.time_s, span_a, GRADING_S))


def _restricted(sheet: Sheet, section: Section, winding: Winding) -> None:
    transformer = sheet.transformer
    rated_a = backup.rated_a(transformer, winding)
    section.work(earth_fault.restricted_pickup_a.step("87N pick-up", rated_a))
    pickup_pu = sheet.recommend(f"{winding.name}PDIF1.LoSet", earth_fault.RESTRICTED_PICKUP_PU)
    if not (fault_a := winding.network.earth_fault_a):
        return
    detail = f"{figure(pickup_pu * rated_a)} A for a fault of {fault_a:g} A"
    section.check("87N sees a terminal fault", pickup_pu * rated_a < fault_a, detail)
    is_limited = fault_a < backup.through_fault(transformer, winding).value / 2
    if winding.earthing_transformer or not is_limited:
        return
    section.work(earth_fault.restricted_cover_percent.step("Winding covered by 87N", pickup_pu, fault_a / rated_a))
    if winding is not transformer.supplied and backup.shifts(transformer, transformer.supplied, winding):
        own_mva = winding.rated_mva or transformer.rated_mva
        low_pu = sheet.present("PDIF1.LoSet") * reference_mva(transformer) / own_mva
        section.work(earth_fault.differential_cover_percent.step("Winding covered by 87T", low_pu, fault_a / rated_a))


def _high_impedance(sheet: Sheet, winding: Winding) -> None:
    core = winding.ct_core
    if not core or not core.knee_v:
        if core:
            sheet.lacks(_NEEDS_KNEE, winding)
        return
    section = sheet.section(
        f"High-impedance REF of {winding.name}, if it is built on such cores", f"{winding.name}PDIF1"
    )
    ratio = winding.ct_primary_a / winding.ct_secondary_a
    setting_a = _SETTING_SHARE * winding.ct_secondary_a
    loop = ratio, core.resistance_ohm, cts.connected_burden_ohm(core.lead_m, core.lead_mm2, 0.0) / 2
    fault_a = backup.through_fault(sheet.transformer, winding).value
    stability_v = section.work(earth_fault.stability_v.step("Stability voltage", fault_a, *loop))
    section.check("Knee point", core.knee_v >= 2 * stability_v, f"{core.knee_v:g} V against {2 * stability_v:.0f} V")
    resistor = section.work(earth_fault.stabilising_ohm.step("Resistor", stability_v, setting_a, core.relay_ohm))
    if core.magnetising_a is None:
        sheet.lacks(_NEEDS_KNEE, winding)
    else:
        given = ratio, setting_a, _PARALLEL_CTS, core.magnetising_a
        section.work(earth_fault.primary_sensitivity_a.step("Primary sensitivity", *given))
    if fault_mva := sheet.fault_mva(winding):
        fault_a = max(fault_a, cts.terminal_fault_a(fault_mva, winding.rated_kv))
    step = earth_fault.prospective_v.step("Voltage without saturation", fault_a, *loop, resistor + core.relay_ohm)
    peak_v = section.work(earth_fault.peak_v.step("Peak in an internal fault", core.knee_v, section.work(step)))
    section.notes.append("Fit a varistor." if peak_v > earth_fault.VARISTOR_ABOVE_V else "No varistor is needed.")
