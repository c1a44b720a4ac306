"""The sheet's matching, differential settings and test currents."""

import math

from ied.engineering.calculator.sheet import Section, Sheet
from ied.models.protection.differential.restrained import DIFFERENTIAL
from ied.models.settings import differential, matching
from ied.models.settings.formula import figure
from ied.scl.station import defaults
from ied.scl.station.matching import (
    NODES,
    ct_gain,
    largest_mva,
    matching_factors,
    reference_kv,
    reference_mva,
    zone_ends,
)

_USUAL = {each.spec.name: each.spec.default for each in DIFFERENTIAL.settings}
_SECOND_HARMONIC_PERCENT = 15.0
_MAGNETISING_PU = 0.05


def add_matching(sheet: Sheet) -> None:
    transformer = sheet.transformer
    mva = reference_mva(sheet.transformer)
    section = sheet.section(f"Matching: 1 pu is {mva:g} MVA on every winding", "YPTR1", "PDIF1")
    for end in zone_ends(transformer):
        name = end.name
        gain = ct_gain(end)
        base_a = section.work(matching.rated_current_a.step(f"{name} 1 pu", mva, reference_kv(transformer, end)))
        section.work(matching.secondary_a.step(f"{name} tap", base_a, end.ct_primary_a, end.ct_secondary_a, gain))
        section.work(matching.matching_factor.step(f"{name} matching factor", end.ct_primary_a, base_a, gain))
    factors = matching_factors(transformer)
    is_strict = transformer.matching_limits == "strict"
    least, most = matching.STRICT_LIMITS if is_strict else matching.NORMAL_LIMITS
    rule = matching.broken_limit(factors, is_strict)
    section.check(
        "Matching limits", not rule, rule or f"none exceeds {most:g}, and the second largest reaches {least:g}"
    )
    if rule:
        largest, second = sorted(factors, reverse=True)[:2]
        low = section.work(matching.reference_at_limit_mva.step("Least reference power", mva, largest, most))
        high = section.work(matching.reference_at_limit_mva.step("Largest reference power", mva, second, least))
        if low <= high and not (is_strict and largest > 3 * second):
            section.notes.append(f"Set reference_mva between {figure(low)} and {figure(high)}; LoSet then follows it.")
        else:
            section.notes.append("No reference power suits these CTs; choose another ratio.")


def add_differential(sheet: Sheet) -> None:
    transformer = sheet.transformer
    section = sheet.section("Differential (87T)", "PDIF1", "PDIF2", "PHAR1")
    old_mva = largest_mva(transformer)
    new_mva = reference_mva(transformer)

    def on_reference(name: str, value: float) -> float:
        if old_mva == new_mva:
            return value
        return round(section.work(matching.rebased.step(f"{name} on the reference power", value, old_mva, new_mva)), 3)

    pickup = sheet.recommend("PDIF1.LoSet", on_reference("Pick-up", _USUAL["LoSet"]))
    least = 2 * _MAGNETISING_PU * old_mva / new_mva
    section.check("Pick-up", pickup >= least, f"{pickup:g} pu; twice the magnetising current is at most {least:.3g} pu")
    needed = section.work(defaults.needed_slope(transformer))
    slope = sheet.recommend("PDIF1.Slope1", defaults.first_slope_percent(transformer))
    section.check("First slope", slope >= needed - 0.05, f"{slope:g} % against errors of {needed:.1f} %")
    _taps(sheet, section)
    sheet.recommend("PDIF1.Slope2", _USUAL["Slope2"])
    sheet.recommend("PDIF1.RstKnee", on_reference("Knee", _USUAL["RstKnee"]))
    high = sheet.recommend("PDIF2.HiSet", on_reference("High set", section.work(defaults.high_set(transformer))))
    inrush_pu = transformer.study.inrush_pu or 0.0
    step = differential.high_set_floor_pu.step("High set must exceed", transformer.impedance_percent, inrush_pu)
    floor = on_reference("That", section.work(step))
    section.check("High set", high > floor, f"{high:g} pu against {floor:.2f} pu of through fault or inrush")
    if not inrush_pu:
        sheet.lacks("study = {inrush_pu = 10}: a high set and a 50 above the largest inrush")
    if transformer.scheme not in NODES:
        sheet.recommend("PHAR1.PhStr", _SECOND_HARMONIC_PERCENT)
    if transformer.setting_groups > 1:
        section.notes.append("The checks of this sheet are of the first setting group.")
    _injection(sheet, pickup)


def _taps(sheet: Sheet, section: Section) -> None:
    for winding in sheet.transformer.windings:
        lowest, highest = (winding.rated_kv * each for each in sheet.tap_range(winding))
        if lowest < highest and sheet.present("YPTR1.TapWnd"):
            section.work(matching.mid_range_kv.step("Matching voltage, tap unknown", lowest, highest))
            section.work(differential.tap_slope_percent.step("Slope added, tap unknown", lowest, highest))
            section.notes.append("The relay follows the tap, and adds that slope itself when it cannot.")


def _injection(sheet: Sheet, pickup_pu: float) -> None:
    transformer = sheet.transformer
    section = sheet.section("Test currents that start 87T, into one end at the neutral tap (secondary)", "PDIF1")
    clocks = {
        each.name: connection for each, connection in zip(transformer.windings, transformer.connections, strict=True)
    }
    for end, factor in zip(zone_ends(transformer), matching_factors(transformer), strict=True):
        section.work(matching.injection_a.step(f"{end.name} three-phase", pickup_pu, end.ct_secondary_a, factor))
        if transformer.scheme not in (*NODES, "phase-shifter") and math.isclose(ct_gain(end), 1):
            share = matching.single_phase_share(clocks[end.name].clock_number, end.zero_sequence == "remove")
            name = f"{end.name} one phase"
            section.work(matching.injection_a.step(name, pickup_pu, end.ct_secondary_a, factor, share))
    section.notes.append("Set SubCycEna false for these tests: the sub-cycle element can operate below the curve.")
