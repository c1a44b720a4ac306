"""The sheet's matching for an electromechanical relay on the same CTs."""

from ied.engineering.calculator.sheet import Section, Sheet
from ied.models.settings import conventional, cts, differential, matching
from ied.models.settings.formula import figure
from ied.scl.station.matching import largest_mva

_CT_ERROR_PERCENT = 5.0


def add_conventional(sheet: Sheet) -> None:
    transformer = sheet.transformer
    windings = sheet.transformer.windings
    section = sheet.section("An electromechanical relay, with the CTs of star windings in delta")
    rated_a = [matching.rated_current_a(largest_mva(transformer), each.rated_kv) for each in windings]
    gains = [matching.STAR if each.kind == "d" else matching.DELTA for each in transformer.connections]
    relay_a = [
        section.work(
            matching.secondary_a.step(f"{end.name} relay current", rated, end.ct_primary_a, end.ct_secondary_a, gain)
        )
        for end, rated, gain in zip(windings, rated_a, gains, strict=True)
    ]
    base = gains.index(matching.STAR) if matching.STAR in gains else 1
    for place, end in enumerate(windings):
        if place == base:
            continue
        section.work(conventional.auxiliary_turns.step(f"{end.name} auxiliary CTs", relay_a[place], relay_a[base]))
        if gains[place] == matching.DELTA:
            given = rated_a[place], end.ct_secondary_a, relay_a[base]
            ideal_a = section.work(conventional.ideal_delta_primary_a.step(f"{end.name} primary without them", *given))
            section.notes.append(
                f"The standard primary nearest to that for {end.name} is {cts.nearest_primary_a(ideal_a)} A."
            )
    _taps(sheet, section, relay_a)
    infeeds = [
        (cts.terminal_fault_a(mva, end.rated_kv), end.ct_primary_a / end.ct_secondary_a * matching.DELTA / gain)
        for end, gain in zip(windings, gains, strict=True)
        if (mva := sheet.fault_mva(end))
    ]
    if infeeds:
        total_a = conventional.short_time_a(infeeds)
        most_a = conventional.SHORT_TIME_A * windings[0].ct_secondary_a / 5
        section.check(
            "Short-time rating", total_a <= most_a, f"{figure(total_a)} A from every source, against {most_a:g} A"
        )


def _taps(sheet: Sheet, section: Section, relay_a: list[float]) -> None:
    windings = sheet.transformer.windings
    offered_a = [each * windings[0].ct_secondary_a / 5 for each in conventional.TAPS_A]
    taps_a = [conventional.nearest_tap_a(each, offered_a) for each in relay_a]
    for end, current_a, tap_a in zip(windings, relay_a, taps_a, strict=True):
        if end is not windings[0]:
            section.work(
                conventional.mismatch_percent.step(f"{end.name} mismatch", current_a, relay_a[0], tap_a, taps_a[0])
            )
        section.work(differential.amperes.step(f"{end.name} high set", differential.CUSTOMARY_HIGH_SET_PU, tap_a))
        section.work(
            conventional.permitted_load_percent.step(f"{end.name} load at twice the tap", 2 * tap_a, current_a)
        )
        detail = f"{figure(current_a)} A on tap {figure(tap_a)} A; above the tap, inrush may reach the high set"
        section.check(f"{end.name} tap", current_a <= tap_a, detail)
    worst = conventional.worst_mismatch_percent(relay_a, taps_a)
    section.check("Mismatch under 5 %", worst < conventional.MOST_MISMATCH_PERCENT, f"{worst:.1f} % between two ends")
    taps = max(differential.tap_range_percent(1.0, *sheet.tap_range(each)) for each in windings)
    taps += sheet.transformer.study.off_circuit_percent
    budget = section.work(differential.error_budget_percent.step("Error budget", worst, _CT_ERROR_PERCENT, taps))
    section.work(differential.slope_with_margin_percent.step("Slope needed", budget))
    slope = conventional.fixed_slope_percent(budget)
    section.check("Slope", bool(slope), f"choose {slope} %" if slope else "none of 15, 25 and 40 % is enough")
