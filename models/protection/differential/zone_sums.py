"""The sums over a zone's matched ends, of samples and of phasors."""

from ied.models.kernel import inline_kernel
from ied.models.signal.phasors import change, magnitude
from ied.models.signal.signals import Signals, Winding, Zone


@inline_kernel
def add_samples(zone: Zone, end: int, winding: Winding, signals: Signals) -> None:
    history = winding.current.history
    window = signals.window
    row = signals.tick & signals.window.mask
    matrix = zone.matrices[end]
    gain = zone.gains[end]
    a = history[row, 0]
    b = history[row, 1]
    c = history[row, 2]
    da = change(window, history, signals.tick, 0)
    db = change(window, history, signals.tick, 1)
    dc = change(window, history, signals.tick, 2)
    earth = earth_change = 0.0
    if zone.earth_gains[end]:
        earth = zone.earth_gains[end] * (a + b + c + history[row, 3])
        earth_change = zone.earth_gains[end] * (da + db + dc + change(window, history, signals.tick, 3))
    # Zero sequence is no differential current, but it can saturate a CT like any other through current.
    zero_sequence = abs(a + b + c) * gain / 3
    zone.flow_change = max(zone.flow_change, gain * max(abs(da), abs(db), abs(dc)))
    for system in range(3):
        matched = matrix[system, 0] * a + matrix[system, 1] * b + matrix[system, 2] * c + earth
        zone.history[row, system] += matched
        zone.flow[system] = max(zone.flow[system], abs(matched), zero_sequence)
        matched_change = matrix[system, 0] * da + matrix[system, 1] * db + matrix[system, 2] * dc
        zone.differential_change[system] += matched_change + earth_change


@inline_kernel
def add_phasors(zone: Zone, signals: Signals) -> None:
    zone.zero_sequence = 0.0
    for end in range(zone.end_count):
        phasors = signals.windings[zone.ends[end]].current.phasors
        residual = phasors[0] + phasors[1] + phasors[2]
        zone.zero_sequence = max(zone.zero_sequence, zone.gains[end] * magnitude(residual) / 3)
        earth = 0j
        if zone.earth_gains[end]:
            earth = zone.earth_gains[end] * (residual + phasors[3])
        for system in range(3):
            row = zone.matrices[end, system]
            zone.phasors[end, system] = row[0] * phasors[0] + row[1] * phasors[1] + row[2] * phasors[2] + earth
    for system in range(3):
        differential = 0j
        total = 0.0
        for end in range(zone.end_count):
            differential += zone.phasors[end, system]
            total += magnitude(zone.phasors[end, system])
        zone.differential[system] = magnitude(differential)
        zone.total[system] = total
