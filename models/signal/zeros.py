"""Tells the zeros of a merging unit that has restarted from those of a dead winding or a test set."""

from ied.models.data.quality import DOUBTFUL
from ied.models.kernel import kernel
from ied.models.signal.alignment import Aligner
from ied.models.signal.roughness import is_from_plant, roughness_pu, steps_alone, stride_ticks
from ied.models.signal.signals import MAX_ZONES, Signals
from ied.models.signal.stream_watch import RESTLESS, Watches, changes_alone, is_recent, past_pu, samples_in
from ied.models.signal.through_fault import is_in_through_fault

SPILL_PU = 0.1
"""The sudden differential current that shows a loss to be one-sided. It is half of the usual pick-up."""
CUT_OFF_PU = 0.5
"""The current that no breaker chops, and no saturating CT loses, from one sample to the next."""
SMOOTH_SHARE = 0.2
"""The roughness of a wave, over the step in another stream, that shows no part in it. An equal step gives 3."""


@kernel
def _is_cut_off(watches: Watches, aligner: Aligner, number: int, signals: Signals) -> bool:
    """Whether a current has vanished at once, in the midst of a disturbance that the other streams go on showing."""
    watch = watches.streams[number]
    stream = aligner.streams[number]
    ticks = watch.zero_ticks + 1
    last = float(samples_in(watch.zero_ticks, stream, signals))
    step_pu = 0.0
    for channel in range(stream.channel_count):
        if not watch.is_voltage[channel]:
            step_pu = max(step_pu, abs(past_pu(watch, stream, channel, last)))
    if step_pu < CUT_OFF_PU:
        return False
    is_disturbed = False
    for other in range(watches.count):
        peer = watches.streams[other]
        peer_stream = aligner.streams[other]
        if other == number or peer.sound_ticks <= signals.window.length:
            continue
        samples = samples_in(ticks, peer_stream, signals)
        if roughness_pu(peer, peer_stream, 0, samples, 1, signals) > SMOOTH_SHARE * step_pu:
            return False
        is_disturbed |= peer.onset_tick < signals.tick - ticks and is_recent(peer.current_tick, signals)
    return is_disturbed


@kernel
def _is_spilling(signals: Signals) -> bool:
    """Whether a zone's differential current has just changed. It does not when a breaker opens."""
    for index in range(MAX_ZONES):
        zone = signals.zones[index]
        for system in range(3):
            if not zone.quality & DOUBTFUL and abs(zone.differential_change[system]) > SPILL_PU:
                return True
    return False


@kernel
def has_false_zeros(watches: Watches, aligner: Aligner, number: int, confirm_ticks: int, signals: Signals) -> bool:
    """Whether a stream's zeros are those of a restart. They are true once the other streams are dead too."""
    watch = watches.streams[number]
    stream = aligner.streams[number]
    if watch.zero_ticks == confirm_ticks + 1 and watch.sound_ticks > signals.window.length:
        watch.has_dropped_out = (
            is_recent(watch.current_tick, signals)
            and _is_spilling(signals)
            and (changes_alone(watches, number, RESTLESS, signals) or _is_cut_off(watches, aligner, number, signals))
            and is_from_plant(watches, watch, stream, watch.zero_ticks, signals)
        )
    if not watch.has_dropped_out and watch.zero_ticks <= 3 * stride_ticks(watches):
        watch.has_dropped_out = (
            is_in_through_fault(watches, signals)
            and _is_spilling(signals)
            and steps_alone(watches, aligner, number, signals)
            and is_from_plant(watches, watch, stream, 3 * stride_ticks(watches), signals)
        )
    if not (watch.may_be_restarting or watch.has_dropped_out):
        return False
    has_peer = False
    came_back_alone = False
    is_live = False
    is_dead = False
    for other in range(watches.count):
        peer = watches.streams[other]
        if other != number and peer.unbroken_ticks:
            has_peer = True
            came_back_alone |= abs(peer.unbroken_ticks - watch.unbroken_ticks) > stream.wait_s * aligner.rate
            is_live |= is_recent(peer.current_tick, signals)
            is_live |= watch.was_believed and not watch.has_dropped_out and is_recent(peer.voltage_tick, signals)
            is_dead |= peer.sound_ticks > signals.window.length
    if not is_live and (is_dead or not watch.was_believed):
        watch.may_be_restarting = False
        watch.has_dropped_out = False
    if has_peer and not came_back_alone:
        watch.may_be_restarting = False
    return watch.has_dropped_out or (watch.may_be_restarting and came_back_alone)
