"""The thread looks out for the next sample only while a trip may be at hand, and never for long."""

import numpy as np
import pytest

from ied.realtime.engine import _entry
from ied.realtime.vigil import plan_vigil
from tests.wired_relay import TRIP, WiredRelay, arriving, station

FAULT_S = 0.4
NO_TRIP = {f"T1PROT/{node}.Mod": "off" for node in ("PDIF1", "PDIF2", "PDIF3")}


class Watcher(WiredRelay):
    """It takes turns as the live thread does."""

    def serve(self, *sources):
        """Notes each vigil's start and length, and whether the frame that tripped came during one."""
        self.vigils_s, self.tripped_in_vigil, since_s, patience_s = [], None, 0.0, 0.0
        for time_s, frame in sorted((each for source in sources for each in source), key=lambda each: each[0]):
            if patience_s and time_s > since_s + patience_s:
                self.now_s = since_s + patience_s
                self.vigils_s.append((since_s, patience_s))
                patience_s = self.plan_s()
                assert not patience_s
            self.now_s, tick = time_s, self.relay.fast.core.signals.tick
            self.relay.fast.take_frame(frame, *self._clocks())
            if self[TRIP] and self.tripped_in_vigil is None:
                self.tripped_in_vigil = patience_s > 0
            if patience_s and self.relay.fast.core.signals.tick == tick:
                continue
            if patience_s:
                self.vigils_s.append((since_s, time_s - since_s))
            since_s, patience_s = time_s, self.plan_s()

    def plan_s(self):
        self.relay.fast.keep_time(*self._clocks())
        return _entry(plan_vigil)(self.relay.fast._raw) / 1e9

    def spent_s(self, from_s=0.0, to_s=np.inf):
        return sum(length_s for start_s, length_s in self.vigils_s if from_s <= start_s < to_s)


@pytest.mark.parametrize("profile", ["4000x1", "4800x1", "4800x2", "14400x6"])
def test_it_lasts_from_an_internal_fault_to_its_trip(profile):
    watcher = Watcher(station(profile=profile))
    watcher.serve(*(unit(0, FAULT_S + 0.06) for unit in watcher.units(fault_s=FAULT_S, load_pu=0.8)))
    assert watcher.tripped_in_vigil
    assert watcher.spent_s(to_s=FAULT_S) == 0
    assert watcher.spent_s() == pytest.approx(watcher.times_s(TRIP)[0] - FAULT_S, abs=0.0005)


def test_a_through_fault_with_a_tap_s_mismatch_starts_none():
    watcher = Watcher()
    hv, lv = watcher.units()
    watcher.serve(hv(0, FAULT_S, load_pu=8.8), lv(0, FAULT_S, load_pu=8))
    assert watcher.lsvs(1, "St")
    assert watcher.vigils_s == []


def test_a_lost_stream_starts_none():
    watcher = Watcher()
    hv, lv = watcher.units()
    watcher.serve(hv(0, FAULT_S), lv(0, 0.3))
    assert watcher.vigils_s == []


def test_lasting_differential_current_gets_a_cycle_and_then_a_twentieth_of_the_time():
    watcher = Watcher(settings=NO_TRIP)
    watcher.serve(*(unit(0, 1.5) for unit in watcher.units(fault_s=FAULT_S)))
    assert watcher.spent_s(to_s=FAULT_S + 0.03) == pytest.approx(0.02 + 0.03 / 20, abs=0.0005)
    assert watcher.spent_s(0.5, 1.5) == pytest.approx(1 / 20, abs=0.001)


def test_a_sender_of_bursts_is_waited_for_in_vain_ten_times_a_second_at_most():
    watcher = Watcher(settings=NO_TRIP)
    frames = (unit(0, 1.5) for unit in watcher.units(fault_s=FAULT_S))
    watcher.serve(*(arriving(each, lambda time_s: (time_s // 0.002 + 1) * 0.002) for each in frames))
    assert 0 < watcher.spent_s(0.5, 1.5) <= 10 * 0.0007 + 1e-9
