"""The thread looks out for the next sample only while a trip may be at hand, and never for long."""

import time

import numpy as np
import pytest

from benchmarks import latency
from ied.realtime.serving import _poll_busily
from tests.support.every_function import with_every_function
from tests.support.turns import turns
from tests.support.wired_relay import TRIP, WiredRelay, arriving, station, through_load
from tests.system.harness import EXAMPLE

pytestmark = pytest.mark.slow

FAULT_S = 0.4
NO_TRIP = {f"T1PROT/{node}.Mod": "off" for node in ("PDIF1", "PDIF2", "PDIF3")}


class Watcher(WiredRelay):
    def serve(self, *sources):
        """Notes the start and length of each spell of polling and each batch, and whether polling saw the trip."""
        self.polls_s, self.batches_s, self.tripped_while_polling = [], [], None
        for turn in turns(self, *sources):
            if turn.batch_s:
                self.batches_s.append((turn.since_s, turn.batch_s))
            if turn.while_polling:
                self.polls_s.append((turn.since_s, self.now_s - turn.since_s))
            if self[TRIP] and self.tripped_while_polling is None:
                self.tripped_while_polling = turn.while_polling

    def spent_s(self, from_s=0.0, to_s=np.inf):
        return sum(length_s for start_s, length_s in self.polls_s if from_s <= start_s < to_s)


@pytest.mark.parametrize("profile", ["4000x1", "4800x1", "4800x2", "14400x6"])
def test_it_lasts_from_an_internal_fault_to_its_trip(profile):
    watcher = Watcher(station(profile=profile))
    watcher.serve(*(unit(0, FAULT_S + 0.06) for unit in watcher.units(fault_s=FAULT_S, load_pu=0.8)))
    assert watcher.tripped_while_polling
    assert watcher.spent_s(to_s=FAULT_S) == 0
    assert watcher.spent_s() == pytest.approx(watcher.times_s(TRIP)[0] - FAULT_S, abs=0.0007)  # a batch


def test_a_through_fault_with_a_tap_s_mismatch_starts_none():
    watcher = Watcher()
    hv, lv = watcher.units()
    watcher.serve(hv(0, FAULT_S, load_pu=8.8), lv(0, FAULT_S, load_pu=8))
    assert watcher.lsvs(1, "St")
    assert watcher.polls_s == []


def test_a_lost_stream_starts_none():
    watcher = Watcher()
    hv, lv = watcher.units()
    watcher.serve(hv(0, FAULT_S), lv(0, 0.3))
    assert watcher.polls_s == []


def test_steady_differential_current_does_not_stop_the_batching():
    watcher = Watcher(settings=NO_TRIP)
    watcher.serve(*(unit(0, 0.8) for unit in watcher.units(fault_s=FAULT_S)))
    assert watcher.spent_s(to_s=0.5) > 0
    assert watcher.spent_s(0.7) == 0


def test_the_live_loop_gives_up_when_its_patience_ends():
    engine = WiredRelay().relay.fast
    engine.core.now_ns = began_ns = time.monotonic_ns()
    engine.call(_poll_busily, 50_000_000)
    assert began_ns + 50_000_000 <= engine.core.now_ns <= time.monotonic_ns()


def test_each_of_the_benchmark_s_rare_faults_begins_in_a_batch_and_ends_in_busy_polling():
    watcher = Watcher(with_every_function(f'sv_profile = "4800x1"\n{EXAMPLE.read_text()}'), latency.SETTINGS)
    script = latency.faulted(latency.RARE_ONSETS)
    watcher.serve([(n / 4800, bytes(frame)) for n in range(2 * 4800) for frame in script[n % 4800]])
    for onset_s in 1 + latency.RARE_ONSETS / 4800:
        assert any(start_s < onset_s <= start_s + length_s for start_s, length_s in watcher.batches_s)
        assert watcher.spent_s(onset_s + 2.5 / 4800, onset_s + 4 / 4800) > 0


def growing(times_s):
    """A differential current that never settles, as inrush does not."""
    growth = np.where(times_s < FAULT_S, 1, 2 + 10 * (times_s - FAULT_S))
    return through_load("HV", times_s, 49.7) * growth[:, None]


def test_lasting_differential_current_gets_a_cycle_and_then_a_twentieth_of_the_time():
    watcher = Watcher(settings=NO_TRIP)
    hv, lv = watcher.units()
    watcher.serve(hv(0, 1.5, signal=growing), lv(0, 1.5))
    assert watcher.spent_s(to_s=FAULT_S + 0.03) == pytest.approx(0.02 + 0.03 / 20, abs=0.0005)
    assert watcher.spent_s(0.5, 1.5) == pytest.approx(1 / 20, abs=0.001)


@pytest.mark.parametrize("burst_s", [0.001, 0.002, 0.02])
def test_a_sender_of_bursts_is_never_waited_for(burst_s):
    watcher = Watcher()
    frames = (unit(0, FAULT_S + 0.06) for unit in watcher.units(fault_s=FAULT_S))
    watcher.serve(*(arriving(each, lambda time_s: (time_s // burst_s + 1) * burst_s) for each in frames))
    assert watcher.times_s(TRIP)
    assert watcher.polls_s == []


def test_a_late_frame_ends_it_for_a_tenth_of_a_second():
    watcher, held_s = Watcher(settings=NO_TRIP), FAULT_S + 0.0019
    hv, lv = watcher.units()
    frames = hv(0, 0.6, signal=growing), lv(0, 0.6)
    watcher.serve(*(arriving(each, lambda s: max(s, held_s + 0.001) if s > held_s else s) for each in frames))
    assert max(length_s for _, length_s in watcher.polls_s) == pytest.approx(1 / 4000 + 0.0001, abs=1e-6)
    assert watcher.spent_s(held_s, held_s + 0.1) == 0
    assert watcher.spent_s(held_s + 0.1, held_s + 0.102) > 0
