"""Optional functions as a whole: their size, compiling on demand, GOOSE contacts, lockouts and setting groups."""

import asyncio
import threading
from contextlib import closing

import pytest

from ied import Ied
from ied.engineering.checking import check
from ied.models.data.commands import Command, Refused
from ied.models.data.enums import AddCause, Behaviour, Health, Position
from ied.models.errors import InputError
from ied.models.protection.voltage_frequency.frequency import UNDERFREQUENCY
from ied.relay import fast
from ied.relay.persistence import Persistence
from ied.relay.relay import Relay
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from ied.services.store import Store
from tests.support.bay import INVALID, Bay, BayRelay, bay_station
from tests.support.every_function import with_every_function
from tests.support.wired_relay import TRIP, WiredRelay, document, station

FOUR = """frequency_hz = 50
[[transformer]]
name = "T1"
rated_mva = 100
vector_group = "YNyn0yn0d1"
impedance_percent = 12
tap_changer = {winding = "HV", positions = 19, neutral = 10, step_percent = 1.25}
setting_groups = 2
winding = [
    {name = "HV", rated_kv = 220, ct = "400/1"},
    {name = "MV", rated_kv = 110, ct = "600/1"},
    {name = "LV", rated_kv = 33, ct = "2000/1"},
    {name = "TV", rated_kv = 11, ct = "6000/1"},
]"""


def having(text, keys):
    return text.replace("rated_mva = 40", f"rated_mva = 40\n{keys}")


class Listening(BayRelay):
    def __init__(self, keys, **targets):
        WiredRelay.__init__(self, having(bay_station(**targets), keys))
        self.bay = Bay()

    def hear(self, *frames):
        super().hear(*frames)
        self.wait(self.now_s + 0.02)


@pytest.mark.slow
def test_four_windings_with_every_function_fit():
    loaded = Document.parse(write_scd(parse_station(with_every_function(FOUR))))
    report = check(loaded)
    assert report.can_be_served and [each.message for each in report.problems if "not bound" not in each.message] == []
    relay = Relay(loaded.model("T1"))
    stages = [each.reference for each in relay.bound_nodes.running if each.declaration.protects]
    sent = {leaf.reference for block in relay.model.devices[0].goose for leaf in block.data_set.leaves()}
    assert len(stages) > 80 and {f"{each}.Op.general" for each in stages} <= sent


async def test_a_node_is_compiled_when_it_is_switched_on_and_protection_goes_on(monkeypatch):
    go_on, asked, compiled = threading.Event(), [], fast.compiled

    def slowly(step):
        if step is UNDERFREQUENCY.step:
            asked.append(threading.current_thread().name)
            go_on.wait(60)
        return compiled(step)

    async def alarm_says(words):
        while words not in ied.alarms.get("T1PROT/PTUF1", ""):
            await asyncio.sleep(0.01)

    monkeypatch.setattr(fast, "compiled", slowly)
    async with Ied.from_scl(document(station()), "T1") as ied, asyncio.timeout(120):
        assert not asked
        await ied.operate("T1PROT/PTUF1.Mod", Behaviour.ON)
        await ied.operate("T1PROT/PTRC1.Lok", True)  # the real-time thread answers
        await alarm_says("until its kernel is compiled")
        go_on.set()
        await alarm_says("its inputs are missing")  # it runs, and finds no voltage
        assert ied.read("T1PROT/PTUF1.Blk")
        assert asked[0] == "compiler" and "compiled" not in ied.alarms["T1PROT/PTUF1"]


@pytest.mark.slow
@pytest.mark.parametrize("inverted", [False, True])
def test_a_contact_by_goose_trips_unless_it_is_doubtful(inverted):
    keys = f'settings = {{"PROT/SurgeSIML1.InvEna" = {str(inverted).lower()}}}'
    relay = Listening(keys, trip="PROT/SurgeSIML1.contact")
    for frame in None, relay.bay(trip=inverted), relay.bay(INVALID, trip=not inverted):
        relay.hear(*filter(None, [frame]))
        relay.wait(relay.now_s + 0.1)
    assert not relay.times_s(TRIP) and relay["T1PROT/SurgeSIML1.Health.stVal"] == Health.WARNING
    relay.hear(relay.bay(trip=not inverted))
    assert relay[TRIP] and relay["T1PROT/SurgeSIML1.GasFlwTr.stVal"] and relay["T1PROT/LokPTRC1.Lok.stVal"]


def test_a_lockout_blocks_closing_over_a_restart_until_it_is_reset(tmp_path, monkeypatch):
    text = having(station(), 'trips = {PDIF1 = ["HV", "LV", "lockout1"]}')

    def operate(reference, value):
        ied.relay.operate(ied.relay.model.objects[reference], Command(value), lambda _: None)
        ied.wait(ied.now_s + 0.3)

    for is_restart in False, True:
        with closing(Store(tmp_path)) as store:
            kept = Relay(document(text).model("T1"), persistence=Persistence(store))
            monkeypatch.setattr("tests.support.wired_relay.load_relay", lambda *_, kept=kept: kept)
            ied = WiredRelay(text)
            ied.play(*(unit(0, 0.1 if is_restart else 0.4, fault_s=0.2) for unit in ied.units()))
            with pytest.raises(Refused) as refusal:
                operate("T1CTRL/HVCSWI1.Pos", True) if is_restart else operate("T1PROT/LokPTRC1.Lok", False)
            assert refusal.value.cause == AddCause.TRIP
            if is_restart:
                operate("T1PROT/LokPTRC1.Lok", False)
                operate("T1CTRL/HVCSWI1.Pos", True)
                assert ied["T1CTRL/HVXCBR1.Pos.stVal"] == Position.CLOSED


def test_the_setting_group_follows_goose_switch_and_tap():
    keys = """setting_groups = 4
        group_rule = [{group = 2, input = true}, {group = 3, open = "T1.LV"}, {group = 4, tap = [11, 19]}]
        settings = {"PROT/PDIF1.LoSet" = [0.2, 0.3, 0.4, 0.5], "CTRL/ATCC1.Auto" = false, "CTRL/YLTC1.OpTmms" = 100}"""
    ied = Listening(keys, block="PROT/RuleGAPC1.value")
    device = ied.relay.model.devices[0]

    def start_pu(after_s=1.4):
        ied.wait(ied.now_s + after_s)
        return round(ied["T1PROT/PDIF1.LoSet.setMag.f"], 3)

    ied.hear(ied.bay(block=True))
    assert (start_pu(0.8), start_pu(0.4)) == (0.2, 0.3)
    with pytest.raises(InputError, match="turn its Auto off"):
        ied.relay.activate(device, 1)
    ied.hear(ied.bay(INVALID))
    assert start_pu() == 0.3 and ied["T1PROT/GrpGAPC1.Health.stVal"] == Health.WARNING
    ied.hear(ied.bay())
    assert start_pu() == 0.2
    ied.operate("T1CTRL/YLTC1.TapPos", 11)
    assert start_pu(2) == 0.5
    ied.operate("T1CTRL/LVCSWI1.Pos", False)
    assert start_pu() == 0.4
    ied.operate("T1PROT/GrpGAPC1.Auto", False)
    ied.relay.activate(device, 1)
    assert start_pu() == 0.2 and not ied.times_s(TRIP)
