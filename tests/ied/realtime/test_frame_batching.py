"""The thread wakes less often while all is calm, and no deciding frame waits for it."""

import numpy as np
import pytest

from tests.support.bay import BayRelay
from tests.support.turns import turns
from tests.support.wired_relay import TRIP, WiredRelay, arriving, rated_a, station, through_load

CALM_S = 0.4


class Napper(WiredRelay):
    def serve(self, *sources):
        """Notes when it woke, and how long the oldest frame of the turn that tripped had waited."""
        self.woke_s, self.waited_s = [], None
        for turn in turns(self, *sources):
            self.woke_s.append(self.now_s)
            if self[TRIP]:
                self.waited_s = self.now_s - turn.arrived_s[0]
                break

    def wakes_per_s(self, from_s, to_s):
        return sum(from_s <= each < to_s for each in self.woke_s) / (to_s - from_s)


def with_fault(fault_s, size_pu):
    """As fast a trip as there is: a step in HV's phases A and B."""

    def signal(times_s):
        values = through_load("HV", times_s, 49.7, 0.8)
        values[times_s >= fault_s, :2] += size_pu * rated_a("HV") * np.array([1, -1])
        return values

    return signal


@pytest.mark.slow
@pytest.mark.parametrize("profile", ["4000x1", "4800x1", "4800x2", "14400x6"])
@pytest.mark.parametrize("late_samples", range(4))
def test_the_fastest_trip_does_not_wait(profile, late_samples):
    napper = Napper(station(profile=profile))
    hv, lv = napper.units(load_pu=0.8)
    fault_s = CALM_S + (late_samples - 0.5) / hv.rate
    napper.serve(hv(0, CALM_S + 0.01, signal=with_fault(fault_s, 60)), lv(0, CALM_S + 0.01))
    assert napper.now_s < fault_s + 0.0015
    assert napper.waited_s == 0
    frames_per_s = hv.rate / hv.per_frame
    assert napper.wakes_per_s(0.3, 0.39) == pytest.approx(frames_per_s if hv.per_frame == 6 else 1560, rel=0.1)


@pytest.mark.parametrize("burst_s", [0.001, 0.002, 0.02])
def test_a_fault_within_a_burst_does_not_wait(burst_s):
    def when(time_s):
        """Each burst takes a fifth of its period to send."""
        number, within_s = divmod(time_s + 1e-9, burst_s)
        return (number + 1) * burst_s + within_s / 5

    napper = Napper()
    hv, lv = napper.units(load_pu=0.8)
    frames = hv(0, CALM_S + 0.02, signal=with_fault(CALM_S - 1e-6, 60)), lv(0, CALM_S + 0.02)
    napper.serve(*(arriving(each, when) for each in frames))
    assert napper.waited_s == 0


def test_it_stays_awake_while_a_stage_is_timing():
    settings = {"T1PROT/PTOF1.StrVal": 50.5, "T1PROT/PTOF1.OpDlTmms": 400}
    napper = Napper(settings=settings)
    napper.serve(*(unit(0, 1, hz=51, load_pu=0.8) for unit in napper.units()))
    assert napper.waited_s == 0
    assert napper.wakes_per_s(napper.now_s - 0.1, napper.now_s) == pytest.approx(4000, rel=0.01)


def test_a_small_step_keeps_it_awake_for_a_tenth_of_a_second():
    napper = Napper()
    napper.serve(*(unit(0, CALM_S, load_pu=0.8) + unit(CALM_S, 0.6, load_pu=0.9) for unit in napper.units()))
    assert napper.wakes_per_s(CALM_S + 0.001, CALM_S + 0.11) == pytest.approx(4000, rel=0.01)
    assert napper.wakes_per_s(0.55, 0.6) < 2000


class BayNapper(Napper, BayRelay):
    pass


def test_news_by_goose_keeps_it_awake():
    napper = BayNapper(block="PROT/PTOF1.block?0")
    napper.serve(*(unit(0.02, 0.6) for unit in napper.units()), [(CALM_S, napper.bay(block=True))])
    assert napper.wakes_per_s(0.35, CALM_S) < 2000
    assert napper.wakes_per_s(CALM_S + 0.001, CALM_S + 0.09) == pytest.approx(4000, rel=0.01)


def test_it_never_batches_if_goose_can_trip_at_once():
    napper = BayNapper(trip="PROT/PTRC1.operate")
    napper.serve(*(unit(0.02, 0.5) for unit in napper.units()))
    assert napper.wakes_per_s(0.35, 0.5) == pytest.approx(4000, rel=0.01)
