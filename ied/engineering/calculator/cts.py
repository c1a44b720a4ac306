"""The sheet's CTs: their ratio, and whether their cores stay linear for long enough."""

from ied.engineering.calculator.sheet import Section, Sheet
from ied.models.settings import cts
from ied.models.settings.formula import figure
from ied.scl.station import backup
from ied.scl.station.description import Winding
from ied.scl.station.facts import CtCore

_NEEDS_CORE = (
    'ct_core = {class = "5P20", va = 10, resistance_ohm = 2, lead_m = 100, lead_mm2 = 2.5}: '
    "a check of the CTs' class and burden"
)
NEEDS_SOURCE = "network = {fault_mva = 3000}: CTs sized for an internal fault, from the source's fault level"


def add_cts(sheet: Sheet) -> None:
    transformer = sheet.transformer
    for end in transformer.ends:
        section = sheet.section(f"CTs of {end.name}, {end.ct_primary_a:g}/{end.ct_secondary_a:g}", f"{end.name}RMXU1")
        if any(end is each for each in transformer.windings):
            _ratio(sheet, section, end)
        needs = _needs(sheet, section, end)
        if end.ct_core:
            _core(section, end, end.ct_core, needs)
        else:
            sheet.lacks(_NEEDS_CORE, end)
            section.notes.append(
                f"Choose a core whose limit factor with its real burden is {max(needs.values()):.1f} or more."
            )


def _ratio(sheet: Sheet, section: Section, winding: Winding) -> None:
    rated_a = backup.rated_a(sheet.transformer, winding)
    if winding.ct_connection == "inside-delta":
        rated_a /= 3**0.5
    usual = cts.next_standard(section.work(cts.least_primary_a.step("Usual least primary", rated_a)), cts.PRIMARIES_A)
    detail = f"{winding.ct_primary_a:g} A for a rated {figure(rated_a)} A" + (
        f"; the usual choice is {usual} A" * bool(usual)
    )
    section.check("Primary rating", winding.ct_primary_a > rated_a, detail)
    if winding.ct_core:
        peak_a = sheet.transformer.study.peak_load_pu * rated_a / sheet.tap_range(winding)[0]
        most_a = winding.ct_core.thermal_factor * winding.ct_primary_a
        section.check("Continuous rating", most_a >= peak_a, f"{figure(most_a)} A for a peak of {figure(peak_a)} A")


def _needs(sheet: Sheet, section: Section, end: Winding) -> dict[str, float]:
    """The effective accuracy limit factors, by kind of fault."""
    oversizing = cts.EXTERNAL_FACTOR
    hz = sheet.station.frequency_hz
    if end.ct_core and end.ct_core.time_constant_s:
        net_s = sheet.transformer.study.time_constant_s
        ct_s = end.ct_core.time_constant_s
        oversizing = section.work(cts.transient_factor.step("Transient factor", hz, net_s, ct_s, 0.5 / hz))
    fault_a = section.work(backup.through_fault(sheet.transformer, end))
    step = cts.needed_factor.step("Limit factor needed, external", oversizing, fault_a, end.ct_primary_a)
    needs = {"external": section.work(step)}
    if fault_mva := sheet.fault_mva(end):
        fault_a = section.work(cts.terminal_fault_a.step("Terminal fault", fault_mva, end.rated_kv))
        step = cts.needed_factor.step("Limit factor needed, internal", cts.INTERNAL_FACTOR, fault_a, end.ct_primary_a)
        needs["internal"] = section.work(step)
    elif end is sheet.transformer.supplied:
        sheet.lacks(NEEDS_SOURCE, end)
        section.notes.append("The source's fault level is unknown, so this is sized for an external fault alone.")
    return needs


def _core(section: Section, end: Winding, core: CtCore, needs: dict[str, float]) -> None:
    secondary_a = end.ct_secondary_a
    ct_ohm = core.resistance_ohm
    burden = section.work(cts.connected_burden_ohm.step("Connected burden", core.lead_m, core.lead_mm2, core.relay_ohm))
    if end.ct_connection.startswith("delta-"):
        burden = section.work(
            cts.delta_burden_ohm.step("Burden on CTs in delta", core.lead_m, core.lead_mm2, core.relay_ohm)
        )
    factor = core.limit_factor
    rated_ohm = None
    effective = None
    if core.class_v:
        factor = cts.IEEE_LIMIT_FACTOR
        rated_ohm = section.work(cts.ieee_burden_ohm.step("Rated burden", core.class_v, secondary_a))
    elif core.va:
        rated_ohm = section.work(cts.rated_burden_ohm.step("Rated burden", core.va, secondary_a))
    if factor and rated_ohm:
        section.work(cts.limiting_v.step("Limiting voltage", factor, secondary_a, rated_ohm, ct_ohm))
        effective = section.work(cts.effective_factor.step("Effective limit factor", factor, burden, rated_ohm, ct_ohm))
    elif core.knee_v:
        effective = section.work(
            cts.knee_factor.step("Effective limit factor", core.knee_v, secondary_a, burden, ct_ohm)
        )
    for kind, needed in needs.items():
        if effective:
            name = f"{core.accuracy or 'Core'} in an {kind} fault"
            section.check(name, effective >= needed, f"{effective:.2f} against {needed:.2f} needed")
    if rated_ohm and not core.class_v:
        rated = [
            section.work(cts.rated_factor.step(f"Rated factor needed, {kind}", needed, burden, rated_ohm, ct_ohm))
            for kind, needed in needs.items()
        ]
        _choose(section, max(rated), core.va or 0.0)
    else:
        section.work(cts.needed_v.step("Voltage needed", max(needs.values()), secondary_a, burden, ct_ohm))


def _choose(section: Section, rated: float, va: float) -> None:
    if factor := cts.next_standard(rated, cts.LIMIT_FACTORS):
        section.notes.append(f"The smallest adequate core of {va:g} VA is 5P{factor}.")
    else:
        section.notes.append(
            f"No standard core of {va:g} VA is adequate: choose more VA, thicker leads or a higher ratio."
        )
