"""A whole relay in parallel with a scripted regulator that sends only what a SIPROTEC 5 proxy node takes."""

import cmath
import math
from datetime import UTC, datetime, timedelta

import pytest
from open61850 import data, goose
from pytest import approx

from ied.lab.virtual_ied import VirtualIed
from ied.models.data.inputs import Phasors
from ied.relay.driver import EPOCH_NS
from ied.scl.station.loader import load_station
from ied.scl.writer.scd import write_scd
from ied.services.store import Store
from tests.support import ROOT
from tests.support.bay import GOOD, INVALID, TEST
from tests.support.slow_nodes import balanced
from tests.support.wired_relay import document

pytestmark = pytest.mark.slow

EXAMPLE = ROOT / "examples/vendor-peer.toml"
MASTER, FOLLOWER, CIRCULATING = 3, 4, 5
OUR_OHM, PEER_OHM, STEP_V, HALF_BAND_V, ROOT3 = 1.2, 1.6, 250, 250, math.sqrt(3)
KINDS = {bool: data.BoolData, int: data.IntData, float: data.FloatData}
HEARD = "Health Blk Auto ParOp ParGrp ParTrfBeh TapChg ParTrfId CtlV InvX LodA PhAng TapOpPrg OwnBlk"


@pytest.fixture
def busbar():
    stores = []

    def build(*arguments, **keywords):
        stores.append(Store(None))
        return Busbar(stores[-1], *arguments, **keywords)

    yield build
    for store in stores:
        store.close()


class Busbar:
    """Two sources behind reactances feed 900 A. The peer steps at once, unannounced, when its delay has run.

    It knows of our transformer only what our frames say.
    """

    def __init__(self, store, method, mode, taps=(10, 10), source_v=20_300, text=None, **settings):
        text = (text or EXAMPLE.read_text()).replace("neutral = 10", f"neutral = 10, position = {taps[0]}")
        settings = {"ParTrfMod": method, "CtlDlTmms": 20_000} | settings
        settings = {f"T1CTRL/ATCC1.{name}": value for name, value in settings.items()}
        self.ied = VirtualIed(document(text), "T1", settings, store, [])
        self.ied.start(EPOCH_NS)
        self.mode, self.peer_tap, self.source_v = mode, taps[1], source_v
        self.says, self.quality, self.silent, self.delay_s = {}, GOOD, False, 20
        self.time_s, self.due_s, self.steps = 0, 0, []
        self.heard = {}

    def __getitem__(self, name):
        return self.ied.read(f"T1CTRL/ATCC1.{name}")

    @property
    def taps(self):
        return self.ied.read("T1CTRL/YLTC1.TapPos.valWTr.posVal"), self.peer_tap

    def solve(self):
        ours_v, peers_v = ((self.source_v + STEP_V * (tap - 10)) / ROOT3 for tap in self.taps)
        load_a, share = cmath.rect(900, -math.acos(0.95)), PEER_OHM / (OUR_OHM + PEER_OHM)
        self.circulating_a = (ours_v - peers_v) / (OUR_OHM + PEER_OHM)
        ours_a = share * load_a - 1j * self.circulating_a
        self.bus_v = ROOT3 * (ours_v + OUR_OHM * ours_a.imag)
        return ours_a, load_a - ours_a

    def listen(self, now_ns):
        self.ied.send(now_ns)
        for frame in self.ied.sent:
            _, pdu = goose.decode_goose_frame(frame, strict=True)
            if pdu.gocb_ref == "T1CTRL/LLN0$GO$gcbParallel":
                values, self.heard_qualities = pdu.all_data[::2], pdu.all_data[1::2]
                self.heard = {name: each.value for name, each in zip(HEARD.split(), values, strict=True)}
        self.ied.sent.clear()

    def wanted(self, own_a):
        heard = self.heard
        if any(each != GOOD for each in self.heard_qualities) or heard["Health"] == 3 or heard["OwnBlk"]:
            return 0
        partner = {MASTER: FOLLOWER, FOLLOWER: MASTER, CIRCULATING: CIRCULATING}[self.mode]
        if (heard["ParOp"], heard["ParGrp"], heard["ParTrfBeh"]) != (True, 1, partner):
            return 0
        if self.mode == FOLLOWER:
            return (heard["TapChg"] > self.peer_tap) - (heard["TapChg"] < self.peer_tap)
        total_a = own_a + cmath.rect(heard["LodA"], -math.radians(heard["PhAng"]))
        excess_a = total_a.imag / (1 + PEER_OHM * heard["InvX"]) - own_a.imag
        error_v = (self.bus_v + heard["CtlV"]) / 2 - 20_000 + (self.mode == CIRCULATING) * ROOT3 * PEER_OHM * excess_a
        return (error_v < -HALF_BAND_V) - (error_v > HALF_BAND_V)

    def frame(self, current_a):
        state = {"Health": 1, "Blk": False, "Auto": True, "ParOp": True, "ParGrp": 1, "ParTrfBeh": self.mode}
        state |= {"TapChg": self.peer_tap, "ParTrfId": 2, "CtlV": self.bus_v / 1000, "InvX": 1 / PEER_OHM}
        state |= {"LodA": abs(current_a), "PhAng": math.degrees(cmath.phase(current_a))} | self.says
        members = [member for value in state.values() for member in (KINDS[type(value)](value), self.quality)]
        names = "AVR2VReg/LLN0$GO$gcbParallel", 3000, "AVR2VReg/LLN0$Parallel", "avr"
        time = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(seconds=self.time_s)
        pdu = goose.GoosePDU(*names, time, self.time_s, 0, False, 1, False, len(members), members)
        return goose.encode_goose_frame(pdu, dst_mac="01:0c:cd:01:01:20", src_mac="02:00:00:00:00:0c", app_id=0x120)

    def run(self, duration_s):
        for _ in range(duration_s):
            self.time_s += 1
            now_ns, before = EPOCH_NS + self.time_s * 10**9, self.taps
            ours_a, peers_a = self.solve()
            inward_a = balanced(abs(ours_a), math.degrees(cmath.phase(-ours_a)))
            self.ied.driver.measure([Phasors(), Phasors(inward_a, balanced(self.bus_v / ROOT3), 50.0, 0, 0)])
            self.ied.take([] if self.silent else [(False, self.frame(peers_a))], now_ns)
            self.ied.expire(now_ns)
            self.ied.driver.step(now_ns)
            self.listen(now_ns)
            wanted = self.wanted(peers_a)
            self.due_s = self.due_s + 1 if wanted else 0
            if self.due_s >= self.delay_s:
                self.peer_tap, self.due_s = self.peer_tap + wanted, 0
            self.steps += [(unit, self.time_s) for unit in (0, 1) if self.taps[unit] != before[unit]]
        return self

    def times_s(self, unit):
        return [time_s for each, time_s in self.steps if each == unit]

    def assert_settled(self):
        count = len(self.steps)
        assert len(self.run(60).steps) == count
        assert self.bus_v == approx(20_000, abs=HALF_BAND_V)
        assert self["ParOp.stVal"]
        assert not self["ErrPar.stVal"]


@pytest.mark.parametrize(("method", "mode", "master"), [("Master", FOLLOWER, 1), ("Follower", MASTER, 2)])
def test_master_and_follower_step_in_turn(busbar, method, mode, master):
    bus = busbar(method, mode, source_v=19_450).run(150)
    assert (bus.taps, bus["MstNum.stVal"]) == ((13, 13), master)
    assert [unit for unit, _ in bus.steps] == [master - 1, 2 - master] * 3
    bus.assert_settled()


@pytest.mark.parametrize("delay_s", [8, 26, 90])
@pytest.mark.parametrize(("taps", "source_v"), [((12, 8), 20_300), ((8, 12), 19_700)])
def test_circulating_current_brings_the_taps_together(busbar, taps, source_v, delay_s):
    bus = busbar("Circulating Current", CIRCULATING, taps, source_v)
    bus.delay_s = delay_s
    assert bus.run(3)["CircA.mag.f"] == approx((taps[0] - taps[1]) * STEP_V / ROOT3 / (OUR_OHM + PEER_OHM), abs=1)
    bus.run(220).assert_settled()
    assert abs(bus.taps[0] - bus.taps[1]) <= 1
    assert bus["RevCntHr.stVal"] == 0


def test_the_reactance_may_be_a_setting(busbar):
    text = EXAMPLE.read_text().replace('"CTRL/ATCC1.remoteInvX:2" = 19', "")
    bus = busbar("Circulating Current", CIRCULATING, text=text, PeerX=PEER_OHM).run(3)
    assert bus["CircA.mag.f"] == approx(0, abs=1)


@pytest.mark.parametrize(("rated_a", "position"), [(0, 10), (300, 11), (4000, 9)])
def test_var_balance_shares_by_the_rating_that_is_set(busbar, rated_a, position):
    """We carry 161 A of the 281 A reactive. At 1155 A rated, our share is 141, 223 or 63 A; one step moves 52 A."""
    text = EXAMPLE.read_text().replace('"CTRL/ATCC1.remoteMode:2" = 11', "")
    bus = busbar("VAR Balance", CIRCULATING, text=text, source_v=20_300, PeerARtg=rated_a, BndWid=1.8, CircGain=150)
    assert (bus.run(32).taps, bus["ErrPar.stVal"]) == ((position, 10), False)


def test_the_peer_hears_our_state_and_measurements(busbar):
    bus = busbar("Master/Follower", FOLLOWER, taps=(12, 12), source_v=19_800, PeerGrp=4)
    bus.says = {"ParGrp": 4}
    heard, ours_a = bus.run(5).heard, bus.solve()[0]
    state = {"Health": 1, "Blk": False, "Auto": True, "ParOp": True, "ParGrp": 4, "ParTrfBeh": MASTER}
    state |= {"TapChg": 12, "ParTrfId": 1, "TapOpPrg": False, "OwnBlk": False, "CtlV": bus.bus_v, "InvX": 1 / OUR_OHM}
    assert heard == approx(state | {"LodA": abs(ours_a), "PhAng": -math.degrees(cmath.phase(ours_a))}, rel=1e-4)


def test_the_peer_can_tell_our_own_block_from_its_echo(busbar):
    bus = busbar("Master", FOLLOWER)
    bus.says = {"Blk": True}
    assert (bus.run(3).heard["Blk"], bus.heard["OwnBlk"]) == (True, False)
    bus.source_v = 15_000
    assert bus.run(3).heard["OwnBlk"]


def test_only_a_foreign_peer_gets_the_block():
    assert b"gcbParallel" not in write_scd(load_station(ROOT / "examples/parallel.toml"))


def test_it_waits_and_measures_again_after_the_peer_steps(busbar):
    bus = busbar("Circulating Current", CIRCULATING, source_v=19_450, PeerDlTmms=30_000)
    bus.delay_s = math.inf
    bus.run(18).peer_tap += 1
    assert bus.run(60).times_s(0)[0] == approx(18 + 30 + 10 + 5, abs=5)


def test_it_gives_way_after_three_reversals_but_still_guards_the_voltage(busbar):
    bus = busbar("Circulating Current", CIRCULATING, CtlDlTmms=5000)
    bus.delay_s = math.inf
    for swing in range(8):
        bus.source_v = (19_950, 20_700)[swing % 2]
        bus.run(25)
    assert (bus["RevCntHr.stVal"], bus["ErrPar.stVal"]) == (3, True)
    before, bus.source_v = bus.taps[0], 19_500
    assert bus.run(25).taps[0] > before


@pytest.mark.parametrize(
    "fault",
    [{"silent": True}, {"quality": INVALID}, {"quality": TEST}]
    + [{"says": each} for each in ({"Health": 3}, {"Blk": True}, {"ParTrfBeh": 2}, {"CtlV": math.nan})],
)
def test_a_silent_or_doubtful_peer_blocks_until_it_recovers(busbar, fault):
    bus = busbar("Master", FOLLOWER, source_v=19_450).run(3)
    vars(bus).update(fault)
    assert (bus.run(40).taps, bus["ErrPar.stVal"], bus["Blk.stVal"]) == ((10, 10), True, True)
    bus.silent, bus.quality, bus.says = False, GOOD, {}
    assert (bus.run(30).taps[0], bus["ErrPar.stVal"]) == (11, False)


def test_a_silent_peer_may_mean_negative_reactance(busbar):
    bus = busbar("Follower", MASTER, source_v=19_450, ParFallBk=True)
    bus.silent, bus.delay_s = True, math.inf
    assert (bus.run(30).taps, bus["ErrPar.stVal"]) == ((11, 10), True)


def test_two_masters_block(busbar):
    bus = busbar("Master", MASTER, source_v=19_450)
    bus.delay_s = math.inf
    assert (bus.run(40).taps, bus["ErrPar.stVal"]) == ((10, 10), True)


@pytest.mark.parametrize("says", [{"ParOp": False}, {"ParGrp": 2}])
def test_the_peer_says_when_it_is_in_parallel(busbar, says):
    bus = busbar("Follower", MASTER, taps=(10, 11))
    bus.says = says
    assert (bus.run(20).taps[0], bus["ParOp.stVal"], bus["ErrPar.stVal"]) == (10, False, False)
    bus.says = {}
    assert (bus.run(20).taps[0], bus["ParOp.stVal"]) == (11, True)
