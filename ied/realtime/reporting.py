"""What the loop tells the event loop: each change as it happens, and its whole state ten times a second."""

import math
from struct import Struct

from ied.models.data.quality import DOUBTFUL, OLD_DATA, QUESTIONABLE, VALIDITY
from ied.models.kernel import dtype_of, kernel
from ied.models.signal.alignment import any_live
from ied.models.signal.signals import Quantity
from ied.models.signal.table import Entry
from ied.realtime.core import INPUTS_PER_WINDING, LATENCY_BOUNDS_US, SNAPSHOTS_PER_S, START, TRIP, VALUES_PER_ZONE, Core
from ied.realtime.outbox import (
    EVENT,
    LATENCIES,
    LESSER_EVENT_LIMIT,
    READINGS,
    SAMPLES,
    SNAPSHOT,
    SNAPSHOT_LIMIT,
    START_LIMIT,
    TABLE,
    ZONES,
    keep_snapshots,
    make_room,
    post,
    variable,
)
from ied.realtime.traceability import judge_time
from ied.services.goose.chatter import CHANGE_NS, MOST_DEBT_NS
from ied.services.libc import memcpy

EVENT_FORMAT = Struct("qqqqdqq")
"""An event: batch, tick, time and slot, then the entry."""
SNAPSHOT_FORMAT = Struct("8q")
"""A snapshot's header: tick, time, whether that time is traceable, outbox overflows, and the four counters."""
READING_FORMAT = Struct("22d")
"""A winding's reading.

Current and then voltage have four phasors and two qualities each. Then come the frequency, and whether the two are
aligned.
"""
LATENCIES_FORMAT = Struct(f"{len(LATENCY_BOUNDS_US) + 2}q")
"""The latency histogram: the counts, then the total."""
_EVENT_SIZE, _SNAPSHOT_SIZE, _READING_SIZE, _LATENCIES_SIZE = (
    variable(each.size) for each in (EVENT_FORMAT, SNAPSHOT_FORMAT, READING_FORMAT, LATENCIES_FORMAT)
)
_ENTRY_SIZE = dtype_of(Entry).itemsize
_MOST_REPORT_DEBT_NS = MOST_DEBT_NS + 10 * CHANGE_NS
"""A slot's limit on reports.

It is above the chatter filter's, so that every change that the filter passes is reported at once.
"""
_RACING_PERIOD_NS = 1_000_000_000 // SNAPSHOTS_PER_S
_LAPSE_SNAPSHOTS = 2 * SNAPSHOTS_PER_S
"""The number of unread snapshots at which the event loop counts as held up."""


@kernel
def report(core: Core, slot: int, time_ns: int) -> None:
    outbox = core.outbox
    rank = core.ranks[slot]
    core.changed = True
    core.changes += 1
    if rank != TRIP and outbox.size > LESSER_EVENT_LIMIT:
        outbox.overflows += 1
        return
    if core.signals.table[slot].value and (rank == TRIP or (rank == START and outbox.size < START_LIMIT)):
        keep_snapshots(outbox)
    draft = outbox.integers
    draft[0] = core.batch
    draft[1] = core.signals.tick
    draft[2] = time_ns
    draft[3] = slot
    memcpy(draft[4:].ctypes.data, core.signals.table[slot:].ctypes.data, _ENTRY_SIZE)  # type: ignore[attr-defined]
    post(outbox, EVENT, draft.ctypes.data, _EVENT_SIZE)


@kernel
def show(core: Core, slot: int, value: float, quality: int) -> bool:
    """Store a status, and report it if it is new."""
    entry = core.signals.table[slot]
    if entry.value == value and entry.quality == quality:
        return False
    entry.value = value
    entry.quality = quality
    entry.time_ns = core.signals.time_ns
    report(core, slot, core.signals.time_ns)
    return True


@kernel
def report_received(core: Core) -> None:
    """Report what subscriptions have changed. Fast nodes see every change at once.

    A slot that races, such as an analogue value or stNum, is reported only ten times a second until it slows down.
    """
    core.batch += 1
    time_ns = core.signals.time_ns if core.clock.synchronised and any_live(core.aligner) else core.utc_ns
    racing_is_due = core.now_ns >= core.racing_due_ns
    any_races = False
    for slot in range(core.received_slots):
        entry = core.signals.table[slot]
        known = core.reported[slot]
        pace = core.paces[slot]
        differs = entry.value != known.value or entry.quality != known.quality
        if differs and (racing_is_due or not pace.races):
            known.value = entry.value
            known.quality = entry.quality
            pace.rested_ns = max(pace.rested_ns, core.now_ns) + CHANGE_NS
            pace.races |= pace.rested_ns - core.now_ns > _MOST_REPORT_DEBT_NS
            core.received_changes += 1
            report(core, slot, time_ns)
        elif pace.races:
            pace.races = not racing_is_due
            core.changed = True
            core.changes += 1
        any_races |= pace.races
    if racing_is_due:
        core.racing_due_ns = core.now_ns + _RACING_PERIOD_NS if any_races else 0


@kernel
def keep_samples(core: Core) -> None:
    for number in range(core.signals.winding_count):
        winding = core.signals.windings[number]
        for column in range(4):
            core.samples[core.sample_count + column] = winding.current.raw[column]
            core.samples[core.sample_count + 4 + column] = winding.voltage.raw[column]
        core.sample_count += INPUTS_PER_WINDING
    for number in range(core.recorded_zones):
        zone = core.signals.zones[number]
        at = core.zone_value_count
        for system in range(3):
            core.zone_values[at + system] = math.nan if zone.quality & DOUBTFUL else zone.differential[system]
            core.zone_values[at + 3 + system] = math.nan if zone.quality & DOUBTFUL else zone.total[system]
        core.zone_value_count += VALUES_PER_ZONE


@kernel
def _draft_quantity(core: Core, at: int, quantity: Quantity) -> int:
    draft = core.outbox.floats
    for column in range(4):
        draft[at + 2 * column] = quantity.phasors[column].real
        draft[at + 2 * column + 1] = quantity.phasors[column].imag
    draft[at + 8] = quantity.quality
    draft[at + 9] = quantity.neutral_quality
    return at + 10


@kernel
def _lapse_copies(core: Core) -> None:
    """Mark as old what the event loop no longer keeps up to date, so that subscribers do not take it for good."""
    core.copies_lapsed = core.changed = True
    for index in range(core.copied_quality_count):
        entry = core.signals.table[core.copied_qualities[index]]
        entry.quality |= OLD_DATA if entry.quality & VALIDITY else OLD_DATA | QUESTIONABLE


@kernel
def snapshot(core: Core) -> None:
    """Post the loop's state, whole or not at all."""
    signals = core.signals
    outbox = core.outbox
    counters = core.counters
    judge_time(core)
    if core.port_count:
        make_room(outbox)
    if outbox.waiting_snapshots > _LAPSE_SNAPSHOTS:
        _lapse_copies(core)
    if outbox.size > SNAPSHOT_LIMIT:
        outbox.overflows += 1
        core.sample_count = core.zone_value_count = 0
        return
    if core.sample_count:
        post(outbox, SAMPLES, core.samples.ctypes.data, 8 * core.sample_count)
        post(outbox, ZONES, core.zone_values.ctypes.data, 8 * core.zone_value_count)
        core.sample_count = core.zone_value_count = 0
    at = 0
    for number in range(signals.winding_count):
        winding = signals.windings[number]
        at = _draft_quantity(core, _draft_quantity(core, at, winding.current), winding.voltage)
        outbox.floats[at] = winding.frequency.frequency_hz
        outbox.floats[at + 1] = winding.current.clock == winding.voltage.clock
        at += 2
    post(outbox, READINGS, outbox.floats.ctypes.data, signals.winding_count * _READING_SIZE)
    post(outbox, TABLE, signals.table.ctypes.data, core.entry_count * _ENTRY_SIZE)  # type: ignore[attr-defined]
    if core.port_count:
        post(outbox, LATENCIES, core.latencies.counts.ctypes.data, _LATENCIES_SIZE)

    draft = outbox.integers
    draft[0] = signals.tick
    draft[1] = signals.time_ns
    draft[2] = core.clock.synchronised
    draft[3] = outbox.overflows
    draft[4] = counters.frames
    draft[5] = counters.malformed
    draft[6] = counters.foreign
    draft[7] = counters.unsent
    post(outbox, SNAPSHOT, draft.ctypes.data, _SNAPSHOT_SIZE)
