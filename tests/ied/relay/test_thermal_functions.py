"""The thermal functions in a relay that a station file describes, fed with samples."""

import math
from contextlib import closing
from functools import partial

import numpy as np
import pytest
from pytest import approx

from ied.relay.loading import load_relay
from ied.relay.persistence import Persistence
from ied.services.store import Store
from tests.support.bay import Bay, BayRelay, bay_station
from tests.support.bench_relay import PerUnitRelay, changes
from tests.support.wired_relay import WiredRelay, station

FUNCTIONS = 'functions = ["top-oil", "ambient", "cooling", "load-shedding", "through-fault"]\n'
RATED_A = 40e6 / (math.sqrt(3) * 110e3)


def wave(times_s, size_pu, harmonic=1):
    return math.sqrt(2) * size_pu * np.cos(harmonic * (100 * np.pi * times_s + np.radians([[0], [-120], [120]])))


def during(times_s, start_s, duration_s):
    return (times_s >= start_s) & (times_s < start_s + duration_s)


@pytest.fixture(scope="module")
def replica():
    return PerUnitRelay("YNyn0", extra='functions = ["replica"]')


@pytest.mark.parametrize(("fundamental", "fifth"), [(1, 0), (0.8, 0.6), (4, 0)])
def test_the_replica_trips_on_the_true_rms_in_the_time_of_its_formula(replica, fundamental, fifth):
    k = 0.3 * math.hypot(fundamental, fifth)
    expected_s, times_s = 60 * math.log(1 / (1 - 0.3**2)), replica.times(6)
    current = wave(times_s, fundamental) + wave(times_s, fifth, 5)
    result = replica.play([current, -current], settings={"PTTR2.KFact": k, "PTTR2.ConsTms1": 60})
    assert changes(result, "PTTR2.Op.general") == approx([expected_s], rel=0.02)
    assert changes(result, "PTRC1.Tr.general") == approx([expected_s], rel=0.02)


def duty(through_pu, inflow=lambda times_s: 0, duration_s=1, **settings):
    bench = PerUnitRelay("YNyn0", extra='functions = ["through-fault"]')
    times_s = bench.times(duration_s)
    current = wave(times_s, through_pu(times_s))
    player = bench.player({f"HVSPTR1.{name}": value for name, value in settings.items()})
    player.play_samples(bench.primary([current + inflow(times_s), -current]))
    player.finish()
    node = player.relay.instances["T1PROT/HVSPTR1"]
    return node.records["outputs"][0]


def test_eight_per_unit_for_a_tenth_of_a_second():
    shown = duty(lambda times_s: np.where(during(times_s, 0.3, 0.1), 8, 0.8))
    assert (shown["count"], shown["alarm"]) == (1, False)
    assert (shown["duration_s"], shown["heat_a"], shown["duty_c"]) == approx((0.1, 6.4, 4.6), rel=0.01)
    assert [*shown["rms_a"], *shown["peak_a"]] == approx([8 * RATED_A] * 3 + [8 * 2**0.5 * RATED_A] * 3, rel=0.01)


def test_the_highest_through_current_for_two_seconds_uses_the_whole_duty():
    shown = duty(lambda times_s: during(times_s, 0.2, 2.002) / 0.12, duration_s=2.5)
    assert (shown["heat_b"], shown["duty_b"], shown["alarm"]) == (approx(138.9, 0.005), approx(100, 0.005), True)


@pytest.mark.parametrize(("size_pu", "frequent"), [(4, True), (8, False)])
def test_other_faults_add_up_against_the_thermal_limit(size_pu, frequent):
    shown = duty(lambda times_s: size_pu * (during(times_s, 0.2, 0.1) | during(times_s, 0.5, 0.2)), FrqFlt=frequent)
    assert (shown["count"], shown["duty_a"]) == (2, approx(100 * size_pu**2 * 0.3 / 1250, rel=0.01))


@pytest.mark.parametrize(
    ("through_pu", "inflow"),
    [
        (lambda t: 1.95, lambda t: 0),
        (lambda t: 0.9, lambda t: during(t, 0.2, 0.5) * 12 * np.maximum(wave(t, 1) - 0.7, 0)),
        (lambda t: 1.2, lambda t: during(t, 0.2, 0.5) * 3 * np.maximum(wave(t, 1) - 0.7, 0)),
        (lambda t: 8 * during(t, 0.2, 0.3), lambda t: wave(t, 30) * during(t, 0.3, 0.2)),
        (lambda t: np.where(during(t, 0.3, 0.001), np.nan, 8 * during(t, 0.29, 0.02)), lambda t: 0),
    ],
    ids=["overload", "inrush", "inrush-on-load", "evolves-to-internal", "doubtful"],
)
def test_what_is_no_through_fault(through_pu, inflow):
    shown = duty(through_pu, inflow)
    assert (shown["count"], shown["duty_a"]) == (0, 0)


class Managed(BayRelay):
    def __init__(self, settings, **targets):
        text = bay_station(**targets).replace("rated_mva = 40", FUNCTIONS + "rated_mva = 40", 1)
        WiredRelay.__init__(self, text, {f"T1{name}": value for name, value in settings.items()})
        self.wait(0.02)

    def prot(self, name):
        return self[f"T1PROT/{name}"]


def test_a_current_loop_by_goose_starts_the_fans_and_sheds_load():
    settings = {"PROT/TopSTMP1.SnsTyp": "4-20mA", "PROT/PTTR1.OilHiAlmVal": 80, "CTRL/YLTC1.TapPos": 18}
    relay, bay = Managed(settings, ambient="PROT/TopSTMP1.value"), Bay()
    relay.hear(bay(ambient=12.0))
    relay.run(0.3, load_pu=0.5)
    assert (relay.prot("PTTR1.OilTmp.mag.f"), relay.prot("PTTR1.LodFact.mag.f")) == approx((75, 0.5), rel=0.002)
    assert relay.prot("CCGR1.StgRun.stVal") == 2
    assert not relay.prot("ShedGAPC1.Shed1.stVal")
    relay.hear(bay(ambient=13.0))
    relay.run(0.3, load_pu=0.5)
    sent = relay.published("gcbStatus")[-1].all_data[-10::2]
    assert [each.value for each in sent] == [True, True, True, False, False]
    relay.hear(bay(ambient=2.0))
    relay.run(0.3, load_pu=0.5)
    assert relay.prot("TopSTMP1.SnsAlm.stVal") and relay.prot("PTTR1.SnsAlm.stVal")
    assert not relay.prot("PTRC1.Tr.general")


def test_a_clients_reading_serves_until_it_is_stale():
    relay = Managed({"PROT/TopSTMP1.RawValTms": 1}, tap="CTRL/YLTC1.position")
    relay.run(0.2, load_pu=0.5)
    assert relay.prot("TopSTMP1.SnsAlm.stVal")
    relay.operate("T1PROT/TopSTMP1.RawVal", 6150)
    relay.run(0.5, load_pu=0.5)
    assert (relay.prot("PTTR1.OilTmp.mag.f"), relay.prot("TopSTMP1.SnsAlm.stVal")) == (approx(61.5), False)
    relay.run(0.8, load_pu=0.5)
    assert relay.prot("TopSTMP1.SnsAlm.stVal")


def test_the_duty_is_kept_over_a_restart(tmp_path, monkeypatch):
    text = station().replace("rated_mva = 40", FUNCTIONS + "rated_mva = 40", 1)
    for count in (1, 2):
        with closing(Store(tmp_path)) as store:
            monkeypatch.setattr(
                "tests.support.wired_relay.load_relay", partial(load_relay, persistence=Persistence(store))
            )
            relay = WiredRelay(text)
            for start_s, end_s, load_pu in [(0, 0.2, 0.5), (0.2, 0.3, 8), (0.3, 0.6, 0.5)]:
                relay.play(*(unit(start_s, end_s, load_pu=load_pu) for unit in relay.units()))
        assert relay["T1PROT/LVSPTR1.FltCnt.stVal"] == count
        assert relay["T1PROT/LVSPTR1.DutyA.mag.f"] == approx(4.6 * count, rel=0.01)
