"""Everything that the compiled loop owns, as one record."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.kernel import Octets
from ied.models.signal.alignment import MAX_STREAM_CHANNELS, MAX_STREAMS, Aligner
from ied.models.signal.phasors import HIGHEST_RATE_HZ
from ied.models.signal.signals import MAX_ENTRIES, MAX_WINDINGS, MAX_ZONES, Signals, Sources
from ied.models.signal.stream_watch import Watches
from ied.models.signal.table import Entry
from ied.realtime.outbox import Outbox
from ied.services.goose import Publisher, Subscription
from ied.services.link import BUFFER_SIZE, Port
from ied.services.sv.decoder import SvFrame

MAX_ROWS = 256
MAX_OUTPUT_COPIES = 4096
COPIED_SIZE = 192
MAX_PORTS = 4
MAX_PUBLISHERS = 256
MAX_SUBSCRIPTIONS = 256
MAILBOX_SIZE = 65_536
SNAPSHOTS_PER_S = 10
INPUTS_PER_WINDING = 8
VALUES_PER_ZONE = 6
"""The differential current of each measuring system, then the sum of its ends' magnitudes."""
LATENCY_BOUNDS_US = (5, 10, 20, 50, 100, 200, 500, 1000, 3000, 10_000)

BOOLEAN, INTEGER, MEASURAND = range(3)
OFF = 3
"""A row's status, beside a step's own FAILED, READY and BLOCKED."""
BLOCKED_BY_INPUT = 4

LESSER, START, TRIP = range(3)
"""What a slot tells of, for when the outbox cannot keep everything."""

STREAM_SLOTS = 10
IN_USE, SIMULATED, MISMATCH, RECEIVED_REVISION, BAD_QUALITY, UNSYNCHRONISED, MISSING, FAILING, LOST, REJECTED = range(
    10
)
"""Offsets from a stream's `status_slot`. The last two are counters, which travel in snapshots only."""


class OutputCopy:
    """The copy of one output of a node to the table."""

    address: int
    kind: int
    slot: int
    head: int
    """The slot that holds the time of the whole data object."""
    steady: bool


class Row:
    """One fast node. The loop knows it only by addresses."""

    step: int
    node: int
    state: int
    state_size: int
    every_sample: bool
    every_message: bool
    """Whether the node also runs between samples, when a GOOSE message has changed something."""
    behaviour: int
    failed: bool
    status_slot: int
    is_logic: bool
    """Whether the node is logic: with every output false, it need not run until the table changes."""
    wakes_at: int
    """The count of `Core.changes` at which it has to run again."""
    first_copy: int
    end_copy: int
    outputs: int
    outputs_size: int
    """The size of the outputs, or zero if `copied` cannot hold them."""
    copied_status: int
    copied_test: int
    copied: Annotated[Octets, Shape(COPIED_SIZE)]
    """The outputs as they last went to the table. Most samples change none."""
    blocks: Sources


class StreamInput:
    """How to recognise a stream and where its bound channels lie. Its samples go to the aligner."""

    mac: int
    appid: int
    conf_rev: int
    sample_size: int
    id_size: int
    sv_id: Annotated[Octets, Shape(256)]
    offsets: Annotated[list[int], Shape(MAX_STREAM_CHANNELS)]
    quality_offsets: Annotated[list[int], Shape(MAX_STREAM_CHANNELS)]
    is_float: Annotated[list[bool], Shape(MAX_STREAM_CHANNELS)]
    scales: Annotated[list[float], Shape(MAX_STREAM_CHANNELS)]
    trusted: bool
    status_slot: int

    received_revision: int
    mismatch_ns: int
    rejected: int
    rejected_frame: int
    count: int
    run: int
    """Samples since the last silence."""
    wrong_rate: bool
    rate_proven: bool
    pace_ns: int
    pace_run: int
    paced_rate: int
    """The standard rate that the last stretch of samples came at, or zero."""


class Counters:
    frames: int
    malformed: int
    foreign: int
    unsent: int


class Latencies:
    """A histogram of the time from the thread's waking to the end of the work on a frame that completed a sample."""

    counts: Annotated[NDArray[np.int64], Shape(len(LATENCY_BOUNDS_US) + 1)]
    total_ns: int


class FrameBatching:
    allowed: bool
    start_count: int
    start_slots: Annotated[list[int], Shape(MAX_ROWS)]
    """The slot of each node's `Str`."""
    under_way: bool
    hold_off_until_ns: int
    looked_tick: int
    """The tick of the last turn that brought samples. The next two fields are from that turn too."""
    looked_ns: int
    received_changes: int


class BusyPolling:
    trip_slot: int
    """The slot of the first PTRC's `Tr`, or zero for none."""
    under_way: bool
    spent_ns: int
    """The time spent in busy polling that has yet to be earned back."""
    hold_off_until_ns: int
    planned_ns: int
    sampled_ns: int
    sampled_tick: int
    """The tick of the last turn that brought samples."""


class Clock:
    synchronised: bool
    agreed_ns: int
    """When the host's clock last agreed with the samples."""
    epoch_ns: int
    """The aligner's epoch at that time."""


class Pace:
    """How often a received slot has been reported."""

    rested_ns: int
    """When its reports so far will be forgotten."""
    races: bool
    """Whether the slot changes too often for each change to be reported."""


class Core:
    now_ns: int
    """The time on the monotonic clock."""
    utc_ns: int
    idle_ns: int
    """How far the loop has counted while no stream is live."""
    batch: int
    """The number that events share if they belong together."""
    changed: bool
    """The table has changed since the publishers last looked."""
    changes: int
    """The count of patches, and of changes of a status or a received value."""
    received_changes: int
    racing_due_ns: int
    """When the slots that race are next reported. Zero while there is none."""
    copies_lapsed: bool
    """The event loop was silent, so the entries in `copied_qualities` have been marked as old."""
    copied_quality_count: int
    accept_simulated: bool
    ticks: bool
    """False for a loop that only handles GOOSE."""
    recording: bool
    snapshot_ticks: int
    entry_count: int
    row_count: int
    port_count: int
    """The number of links. With none, frames go to the outbox."""
    publisher_count: int
    subscription_count: int
    received_slots: int
    """The number of slots that subscriptions write, which come first in the table."""
    sample_count: int
    recorded_zones: int
    zone_value_count: int
    counters: Counters
    latencies: Latencies
    clock: Clock
    batching: FrameBatching
    busy_polling: BusyPolling
    sv: SvFrame
    rows: Annotated[list[Row], Shape(MAX_ROWS)]
    output_copies: Annotated[list[OutputCopy], Shape(MAX_OUTPUT_COPIES)]
    inputs: Annotated[list[StreamInput], Shape(MAX_STREAMS)]
    ports: Annotated[list[Port], Shape(MAX_PORTS)]
    publisher_ports: Annotated[list[int], Shape(MAX_PUBLISHERS)]
    incoming: Annotated[Octets, Shape(BUFFER_SIZE)]
    outgoing: Annotated[Octets, Shape(BUFFER_SIZE)]
    mail: Annotated[Octets, Shape(MAILBOX_SIZE)]
    signals: Signals
    aligner: Aligner
    watches: Watches
    reported: Annotated[list[Entry], Shape(MAX_ENTRIES)]
    paces: Annotated[list[Pace], Shape(MAX_ENTRIES)]
    ranks: Annotated[Octets, Shape(MAX_ENTRIES)]
    copied_qualities: Annotated[list[int], Shape(MAX_ENTRIES)]
    """The slots of qualities that this loop publishes and the event loop keeps up to date."""
    publishers: Annotated[list[Publisher], Shape(MAX_PUBLISHERS)]
    subscriptions: Annotated[list[Subscription], Shape(MAX_SUBSCRIPTIONS)]
    samples: Annotated[
        NDArray[np.float64], Shape(HIGHEST_RATE_HZ // SNAPSHOTS_PER_S * MAX_WINDINGS * INPUTS_PER_WINDING)
    ]
    zone_values: Annotated[NDArray[np.float64], Shape(HIGHEST_RATE_HZ // SNAPSHOTS_PER_S * MAX_ZONES * VALUES_PER_ZONE)]
    outbox: Outbox
