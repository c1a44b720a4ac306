"""The loop: frames in, samples through the nodes, GOOSE out. Live and offline runs share it."""

import numpy as np
from numpy.typing import NDArray

from ied.models.kernel import Octets, kernel
from ied.models.signal import alignment
from ied.models.signal.plausibility import check_streams
from ied.models.signal.skew import compare_streams
from ied.realtime.core import Core
from ied.realtime.direct_input import take_row
from ied.realtime.nodes import run_nodes, run_on_message
from ied.realtime.outbox import FRAME, post
from ied.realtime.pointers import load_integer
from ied.realtime.reporting import keep_samples, report_received, snapshot
from ied.realtime.sv_input import supervise, take_samples
from ied.services import goose, libc
from ied.services.ethernet import SV, ethertype
from ied.services.link import transmit

IDLE_WAKE_NS = 20_000_000
PATCH_HEADER_SIZE = 16
"""A patch is an address, a size, and that many octets, padded to a multiple of eight."""
_LONGEST_CATCH_UP_NS = 1_000_000_000
_LONGEST_LEAD_NS = 2_000_000
"""The most that the sample count may lead the clock.

Without a limit, messages that come faster than samples would speed up every timer.
"""


@kernel
def publish(core: Core, time_ns: int) -> int:
    """Send what has changed or is due, and return when the next repeat is."""
    due_ns = goose.NEVER
    for index in range(core.publisher_count):
        publisher = core.publishers[index]
        if core.changed or core.now_ns >= publisher.due_ns:
            size = goose.poll(publisher, core.signals.table, core.changed, core.now_ns, time_ns, core.outgoing)
            if size and core.port_count:
                core.counters.unsent += not transmit(core.ports[core.publisher_ports[index]], core.outgoing[:size])
            elif size:
                post(core.outbox, FRAME, core.outgoing.ctypes.data, size)
        due_ns = min(due_ns, publisher.due_ns)
    core.changed = False
    return due_ns


@kernel
def _tick(core: Core) -> None:
    """Process one sample. The trip leaves before any bookkeeping."""
    signals = core.signals
    run_nodes(core)
    if core.changed:
        publish(core, signals.time_ns)
    if signals.fresh:
        supervise(core)
        compare_streams(core.watches, signals)
    if core.recording:
        keep_samples(core)
    if signals.tick % core.snapshot_ticks == 0:
        snapshot(core)


@kernel
def _tick_from_aligner(core: Core) -> None:
    alignment.deliver(core.aligner, core.signals)
    if core.aligner.stream_count:
        check_streams(core.watches, core.aligner, core.signals)
    _tick(core)


@kernel
def _tick_without_streams(core: Core) -> None:
    aligner = core.aligner
    aligner.epoch_ns = core.utc_ns - (core.now_ns - core.idle_ns) - alignment.elapsed_ns(aligner.next, aligner.rate)
    _tick_from_aligner(core)
    core.idle_ns += 1_000_000_000 // aligner.rate


@kernel
def take_frame(core: Core, frame: Octets) -> None:
    core.counters.frames += 1
    if ethertype(frame) == SV:
        take_samples(core, frame)
        while alignment.is_due(core.aligner):
            _tick_from_aligner(core)
            core.idle_ns = core.now_ns
        return
    idle = core.ticks and not alignment.any_live(core.aligner)
    if idle:
        _keep_counting(core)  # the time before the message passes with the old values
    subscriptions = core.subscriptions[: core.subscription_count]
    outcome = goose.receive(subscriptions, frame, core.signals.table, core.accept_simulated, core.now_ns, core.utc_ns)
    core.counters.malformed += outcome == goose.Outcome.MALFORMED.value
    core.counters.foreign += outcome == goose.Outcome.NOT_OURS.value
    if outcome >= goose.Outcome.REJECTED.value:
        report_received(core)
        if idle and core.changed and core.idle_ns - core.now_ns < _LONGEST_LEAD_NS:
            _tick_without_streams(core)  # an external trip does not wait for the clock
        elif core.ticks and core.changed:
            run_on_message(core)
            publish(core, core.signals.time_ns)


@kernel
def _keep_counting(core: Core) -> None:
    """Count samples while no stream is live: a trip pulse must end all the same, and the slow nodes must run."""
    core.idle_ns = max(core.idle_ns, core.now_ns - _LONGEST_CATCH_UP_NS) if core.idle_ns else core.now_ns
    while core.idle_ns < core.now_ns:
        _tick_without_streams(core)


@kernel
def keep_time(core: Core) -> int:
    """Do what the clock asks for, and return when it next will. Call it only when no frame waits."""
    due_ns = goose.NEVER
    if core.subscription_count:
        subscriptions = core.subscriptions[: core.subscription_count]
        changed = goose.expire(subscriptions, core.signals.table, core.accept_simulated, core.now_ns, core.utc_ns)
        if changed or 0 < core.racing_due_ns <= core.now_ns:
            report_received(core)
        if core.racing_due_ns:
            due_ns = core.racing_due_ns
        for subscription in subscriptions:
            due_ns = min(due_ns, subscription.due_ns, subscription.calm_ns)
    if core.ticks:
        alignment.expire(core.aligner, core.now_ns)
        if not alignment.any_live(core.aligner):
            _keep_counting(core)
        due_ns = min(due_ns, core.now_ns + IDLE_WAKE_NS)
    time_ns = core.signals.time_ns if alignment.any_live(core.aligner) else core.utc_ns
    return min(due_ns, publish(core, time_ns))


@kernel
def apply(core: Core, size: int) -> None:
    """Carry out the patches in `core.mail`. It happens between two samples, so they take effect as one."""
    at = 0
    while at < size:
        start = core.mail[at:].ctypes.data
        length = load_integer(start + 8)
        libc.memcpy(load_integer(start), core.mail[at + PATCH_HEADER_SIZE :].ctypes.data, length)
        at += PATCH_HEADER_SIZE + (length + 7) // 8 * 8
    core.changed = True
    core.changes += 1


@kernel
def run_to(core: Core, now_ns: int, utc_ns: int) -> int:
    core.now_ns = now_ns
    core.utc_ns = utc_ns
    return keep_time(core)


@kernel
def publish_at(core: Core, now_ns: int, utc_ns: int) -> int:
    core.now_ns = now_ns
    return publish(core, utc_ns)


@kernel
def take_frame_at(core: Core, frame: Octets, now_ns: int, utc_ns: int) -> None:
    core.now_ns = now_ns
    core.utc_ns = utc_ns
    take_frame(core, frame)


@kernel
def play_frames(core: Core, octets: Octets, ends: NDArray[np.int64], times_ns: NDArray[np.int64], first: int) -> int:
    """Offline: take frames until there is something to report. Frame n lies from `ends[n]` to `ends[n + 1]`."""
    for index in range(first, len(times_ns)):
        if times_ns[index] - core.now_ns > IDLE_WAKE_NS:
            core.now_ns = core.utc_ns = times_ns[index]
            keep_time(core)
        core.now_ns = core.utc_ns = max(core.now_ns, times_ns[index])
        take_frame(core, octets[ends[index] : ends[index + 1]])
        keep_time(core)
        if core.outbox.size:
            return index + 1
    return len(times_ns)


@kernel
def play_samples(core: Core, samples: NDArray[np.float64], start_ns: int, first: int, end: int) -> int:
    """Offline: fill the channels directly, until there is something to report."""
    signals = core.signals
    for index in range(first, end):
        take_row(core, samples, index)
        core.now_ns = core.utc_ns = signals.time_ns = start_ns + alignment.elapsed_ns(index, core.aligner.rate)
        _tick(core)
        if core.outbox.size:
            return index + 1
    return end
