"""The sheet's overcurrent stages."""

import math

from ied.engineering.calculator.sheet import Section, Sheet, Trace
from ied.models.protection.overcurrent.curves import INVERSE, Curve
from ied.models.settings import matching, overcurrent
from ied.models.settings.formula import figure
from ied.models.settings.grading import GRADING_S, Stage, below_damage, graded, rounded_a, seconds
from ied.scl.station import backup
from ied.scl.station.description import Winding

_NEEDS_RELAY = (
    'network = {relay = {pickup_a = 600, curve = "iec-standard", multiplier = 0.1}}: '
    f"grading 51 with the slowest feeder relay, in place of an assumed {backup.FEEDER_S:g} s"
)


def add_backup(sheet: Sheet) -> None:
    transformer = sheet.transformer
    stages: dict[str, Stage | None] = {}
    for winding in sorted(transformer.windings, key=lambda each: each is transformer.supplied):
        name = winding.name
        section = sheet.section(f"Overcurrent of {name} (50, 51, 46)", f"{name}PIOC1", f"{name}PTOC1", f"{name}PTOC3")
        _instantaneous(sheet, section, winding)
        stages[name] = stage = set_stage(sheet, section, f"{name}PTOC1", backup.phase_stage(transformer, winding))
        if stage:
            fault_a = backup.through_fault(transformer, winding).value
            sheet.traces.append(Trace(f"{name} 51", winding, stage.time_s, (stage.pickup_a, 2 * fault_a)))
            _limits(sheet, section, winding, stage)
            _grading(sheet, section, winding, stage, stages)
        _negative(sheet, section, winding)
    if len(transformer.windings) > 2:
        sheet.sections[-1].notes.append("Every through fault is worked with the one impedance that the file gives.")


def set_stage(sheet: Sheet, section: Section, node: str, stage: Stage) -> Stage | None:
    """The stage to check: the recommended one, with whatever the file sets itself."""
    section.steps += stage.steps
    chosen = {name: sheet.recommend(f"{node}.{name}", value) for name, value in stage.settings.items()}
    curve = Curve(int(chosen["TmACrv"]))
    if curve == Curve.USER_POINTS:
        section.notes.append(f"{node} has a curve of its own points, which is not checked.")
        return None
    name, scale = ("TmMult", 1.0) if curve in INVERSE else ("OpDlTmms", 1e-3)
    return Stage(chosen["StrVal"], curve, scale * chosen.get(name, sheet.present(f"{node}.{name}")))


def _instantaneous(sheet: Sheet, section: Section, winding: Winding) -> None:
    transformer = sheet.transformer
    fault_a = backup.through_fault(transformer, winding).value
    pickup_a = rounded_a(section.work(backup.instantaneous(transformer, winding)))
    pickup_a = sheet.recommend(f"{winding.name}PIOC1.StrVal", pickup_a)
    floor_a = max(fault_a, (transformer.study.inrush_pu or 0.0) * backup.rated_a(transformer, winding))
    section.check(
        "50 above through fault and inrush", pickup_a > floor_a, f"{pickup_a:g} A against {figure(floor_a)} A"
    )
    if fault_mva := sheet.fault_mva(winding):
        terminal_a = math.sqrt(3) / 2 * matching.rated_current_a(fault_mva, winding.rated_kv)
        detail = f"{pickup_a:g} A against {figure(terminal_a)} A between two phases"
        section.check("50 sees a terminal fault", pickup_a < terminal_a, detail)
    if winding is transformer.supplied:
        sheet.traces.append(Trace(f"{winding.name} 50", winding, lambda _: 0.02, (pickup_a, 3 * pickup_a)))


def _limits(sheet: Sheet, section: Section, winding: Winding, stage: Stage) -> None:
    transformer = sheet.transformer
    study = sheet.transformer.study
    peak_a = study.peak_load_pu * backup.rated_a(transformer, winding) / sheet.tap_range(winding)[0]
    detail = f"drops off at {figure(0.95 * stage.pickup_a)} A, with a peak load of {figure(peak_a)} A"
    section.check("51 above load", 0.95 * stage.pickup_a > peak_a, detail)
    base_a = matching.rated_current_a(transformer.rated_mva, winding.rated_kv)
    percent = transformer.impedance_percent
    name = "51 below the damage curve"
    section.checks.append(below_damage(name, stage.time_s, base_a, 100 / percent, percent, study.frequent_faults))
    time_s = stage.time_s(100 * base_a / percent)
    section.check(
        f"51 clears the far busbar within {study.longest_fault_s:g} s", time_s <= study.longest_fault_s, seconds(time_s)
    )
    if winding is transformer.supplied:
        rated_a = backup.rated_a(transformer, winding)
        rides = all(stage.time_s(pu * rated_a) > time_s for pu, time_s in overcurrent.INRUSH_POINTS)
        section.check("51 above inrush", rides, f"{stage.time_s(12 * rated_a):.3g} s at 12 pu, which lasts 0.1 s")


def _grading(sheet: Sheet, section: Section, winding: Winding, stage: Stage, stages: dict[str, Stage | None]) -> None:
    transformer = sheet.transformer
    relay = winding.network.relay
    span_a = stage.pickup_a, backup.through_fault(transformer, winding).value
    is_supply = winding is transformer.supplied
    if relay:
        other = backup.network_stage(relay)
        sheet.traces.append(Trace(f"{winding.name} network relay", winding, other.time_s, (other.pickup_a, span_a[1])))
        if is_supply:
            check = graded("51 before the supply's relay", stage.time_s, other.time_s, span_a, GRADING_S)
        else:
            check = graded("51 after the feeder's relay", other.time_s, stage.time_s, span_a, GRADING_S)
        section.checks.append(check)
    elif not is_supply:
        sheet.lacks(_NEEDS_RELAY, winding)
    for load in transformer.windings if is_supply else ():
        if load is not winding and (before := stages[load.name]):
            share = math.sqrt(3) / 2 if backup.shifts(transformer, winding, load) else 1.0
            first_s = before.time_s(share * span_a[1] * winding.rated_kv / load.rated_kv)
            second_s = stage.time_s(span_a[1])
            detail = f"{first_s:.3g} s, then {second_s:.3g} s, in a phase-phase fault on the far busbar"
            section.check(f"51 after that of {load.name}", second_s - first_s >= GRADING_S - 0.001, detail)


def _negative(sheet: Sheet, section: Section, winding: Winding) -> None:
    transformer = sheet.transformer
    stage = set_stage(sheet, section, f"{winding.name}PTOC3", backup.negative_stage(transformer, winding))
    if not stage or winding is not transformer.supplied:
        return
    far = transformer.regulated
    given = stage.pickup_a, winding.rated_kv, far.rated_kv
    section.work(overcurrent.smallest_phase_fault_a.step(f"Least {far.name} phase fault seen by 46", *given))
    if backup.is_earthed(transformer, far):
        section.work(overcurrent.smallest_earth_fault_a.step(f"Least {far.name} earth fault seen by 46", *given))
    section.notes.append("46 sees faults below load, so grade it with the feeders' slowest times too.")
