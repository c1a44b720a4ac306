"""The sheet's fuse co-ordination."""

import math
from functools import partial

from ied.engineering.calculator.cts import NEEDS_SOURCE
from ied.engineering.calculator.sheet import Section, Sheet, Trace
from ied.models.settings import cts, fuses, overcurrent
from ied.models.settings.grading import Characteristic
from ied.scl.station import backup
from ied.scl.station.description import Winding

_NEEDS_FUSE = (
    "fuse = {rated_a = 50, breaking_ka = 20, melting = [[100, 300], [2000, 0.01]], clearing = [[120, 300], "
    "[4000, 0.01]]}: the co-ordination of any fuses"
)


def add_fuses(sheet: Sheet) -> None:
    transformer = sheet.transformer
    if not any(each.fuse for each in transformer.windings):
        sheet.lacks(_NEEDS_FUSE, transformer.supplied)
    for winding in transformer.windings:
        if not (given := winding.fuse):
            continue
        section = sheet.section(f"Fuses of {winding.name}, {given.rated_a:g} A")
        fuse = fuses.Fuse(given.rated_a, given.melting, given.clearing, given.breaking_ka and 1e3 * given.breaking_ka)
        duty = _duty(sheet, section, winding)
        section.checks += fuses.coordinate(fuse, duty)
        if not (fuse.breaking_a and duty.terminal_fault_a):
            section.notes.append("The breaking capacity is not checked: that takes breaking_ka and the fault level.")
        if note := fuses.overload_note(fuse, duty.rated_a):
            section.notes.append(f"There is {note}.")
        section.notes.append("One blown fuse can leave a fault fed: 46 and the far side's 51N must see that state.")
        for name, points in (("melts", fuse.melting), ("clears", fuse.clearing)):
            span_a = points[0][0], points[-1][0]
            sheet.traces.append(Trace(f"{winding.name} fuse {name}", winding, partial(fuses.fuse_s, points), span_a))


def _duty(sheet: Sheet, section: Section, winding: Winding) -> fuses.Duty:
    transformer = sheet.transformer
    study = sheet.transformer.study
    supply = transformer.supplied
    load = transformer.regulated if winding is supply else winding
    rated_a = backup.rated_a(transformer, winding)
    through = backup.through_fault(transformer, winding)
    percent = transformer.impedance_percent
    terminal_a = None
    if fault_mva := sheet.fault_mva(supply):
        base_a = through.inputs["rated_a"]
        through = overcurrent.limited_fault_a.step("Through fault", base_a, percent, transformer.rated_mva, fault_mva)
        if winding is supply:
            terminal_a = section.work(cts.terminal_fault_a.step("Terminal fault", fault_mva, winding.rated_kv))
    else:
        sheet.lacks(NEEDS_SOURCE, supply)
    shifts = backup.shifts(transformer, winding, load)
    earth_share = 1.0
    if shifts and backup.is_earthed(transformer, load):
        if (load.network.earth_fault_a or math.inf) < backup.through_fault(transformer, load).value / 2:
            section.notes.append(f"The earthing of {load.name} limits its earth faults, so they are left to relays.")
        else:
            earth_share = max(fuses.delta_side_a([1, 0, 0], 1, 1))
    return fuses.Duty(
        rated_a,
        percent * (winding.rated_mva or transformer.rated_mva) / transformer.rated_mva,
        section.work(through),
        shifts,
        earth_share,
        study.peak_load_pu,
        study.frequent_faults,
        study.longest_fault_s,
        terminal_a if winding is supply else through.value,
        _relay(load, winding),
        _relay(supply, winding),
    )


def _relay(winding: Winding, seen_from: Winding) -> Characteristic | None:
    if not winding.network.relay:
        return None
    stage = backup.network_stage(winding.network.relay)
    return lambda current_a: stage.time_s(current_a * seen_from.rated_kv / winding.rated_kv)
