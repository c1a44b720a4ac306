"""What a relay keeps. A restart here never calls `save`, so it sees only what a kill would have left."""

import os
import sqlite3
import threading
from contextlib import closing

import pytest

from ied.models.data.commands import Command, Refused
from ied.models.data.enums import AddCause, Behaviour, Originator, Position
from ied.models.errors import InputError
from ied.relay import persistence
from ied.relay.driver import Driver
from ied.relay.loading import load_relay
from ied.relay.persistence import Persistence
from ied.server.backend import Backend
from ied.services.store import Store
from tests.support import files_limited_to
from tests.support.wired_relay import EPOCH_NS, document, station

HZ, MODE = "T1PROT/PTOF1.StrVal", "T1PROT/PTUF1.Mod"
VERSION_1 = """
    CREATE TABLE state (section TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (section, key)) WITHOUT ROWID;
    CREATE TABLE events (id INTEGER PRIMARY KEY, time_ns INTEGER, reference TEXT, value TEXT, quality INTEGER);
    CREATE TABLE log_entries (log TEXT, id INTEGER, time_ms INTEGER, items TEXT, PRIMARY KEY (log, id)) WITHOUT ROWID;
    INSERT INTO state VALUES
        ('settings', 'T1PROT/PTOF1.StrVal.setMag.f#2', '{"value": 53.5, "file": 52.0}'),
        ('groups', 'T1PROT', '2'),
        ('status', 'T1PROT/PTUF1.Mod.stVal', '1'),
        ('status', 'T1CTRL/YLTC1.TapPos.valWTr.posVal', '4'),
        ('nodes', 'T1PROT/PTTR1', '{"started": true, "top_oil_c": 77.0, "life_lost_h": 12.5}');
    INSERT INTO events VALUES (1, 5, 'T1PROT/PTRC1.Tr.general', 'true', 0);
    INSERT INTO log_entries VALUES ('Events', 1, 7, '[["a", "830101", 2]]');
    PRAGMA user_version = 1;
"""


def described(groups=1, positions=19, extra=""):
    taps = f'tap_changer = {{winding = "HV", positions = {positions}, neutral = 10, step_percent = 1.25}}'
    return station(lv=extra).replace("rated_mva = 40", f"rated_mva = 40\nsetting_groups = {groups}\n{taps}")


class Restartable:
    def __init__(self, directory):
        self.directory, self.store = directory, None

    def start(self, text=None, settings=None):
        self.close()
        self.store = Store(self.directory)
        self.relay = load_relay(document(text or described()), "T1", settings, Persistence(self.store))
        self.driver = Driver(self.relay)
        self.driver.start(EPOCH_NS)
        return self

    def close(self):
        if self.store:
            self.store.close()

    def __getitem__(self, reference):
        return self.relay.settings.find(reference).value

    def write(self, values, group=0):
        self.relay.write({self.relay.settings.find(name): value for name, value in values.items()}, group)

    def operate(self, reference, value, **fields):
        self.relay.operate(self.relay.model.objects[reference], Command(value, **fields), lambda _: None)


@pytest.fixture
def ied(tmp_path):
    with closing(Restartable(tmp_path)) as made:
        yield made


def test_a_version_1_file_opens_whole(ied, tmp_path):
    with closing(sqlite3.connect(tmp_path / "state.sqlite3")) as database:
        database.executescript(VERSION_1)
    ied.start(described(groups=2))
    assert [ied[name] for name in (HZ, MODE, "T1CTRL/YLTC1.TapPos")] == [53.5, Behaviour.ON, 4]
    assert [ied[f"T1PROT/PTTR1.{name}"] for name in ("OilTmp", "AgeTmh")] == [77, 12.5]
    assert ied.relay.persistence.events()[0] == (5, "T1PROT/PTRC1.Tr.general", True, 0)
    assert ied.store.log_entries("Events", 0, 0, 9, 9) == [(1, 7, [("a", b"\x83\x01\x01", 2)])]
    assert not ied.relay.persistence.trouble


def test_a_control_and_its_event_are_stored_before_it_is_answered(ied):
    controls = {"T1PROT/PTRC1.Lok": True, "T1PROT/PTRC1.OpCntRs": 7, MODE: 1, "T1CTRL/ATCC1.Auto": False}
    ied.start()
    for name, value in controls.items():
        ied.operate(name, value)
    ied.start()
    assert ("T1CTRL/ATCC1.Auto.stVal", False) in [each[1:3] for each in ied.relay.persistence.events()]
    ied.driver.keep_time()
    ied.driver.now_ns += 2 * 10**8
    ied.driver.keep_time()
    assert {name: ied[name] for name in controls} == controls
    assert ied["T1PROT/LPHD1.NumPwrUp"] == 2


def test_thermal_state_is_stored_every_ten_seconds(ied):
    ied.start().relay.instances["T1PROT/PTTR1"].node.memory.top_oil_c = 88.0
    ied.relay.step(10.0)
    assert ied.start()["T1PROT/PTTR1.OilTmp"] == 88


def test_set_beats_the_store_and_is_not_stored(ied, caplog):
    ied.start().write({HZ: 53.0})
    ied.start(settings={HZ: 54, MODE: "on", "T1CTRL/ATCC1.Auto": False})
    assert (ied[HZ], ied[MODE]) == (54, Behaviour.ON)
    ied.operate("T1CTRL/ATCC1.Auto", False)
    ied.relay.save()
    ied.start()
    assert (ied[HZ], ied[MODE], ied["T1CTRL/ATCC1.Auto"]) == (53, Behaviour.OFF, False)
    assert "SCL file" not in caplog.text


def test_a_block_outlasts_its_node_being_off(ied):
    ied.start().operate("T1CTRL/LVXCBR1.BlkCls", True)
    ied.operate("T1CTRL/LVXCBR1.Mod", Behaviour.OFF)
    ied.start().operate("T1CTRL/LVXCBR1.Mod", Behaviour.ON)
    assert ied["T1CTRL/LVXCBR1.BlkCls"] is True


def test_a_stored_setting_beats_a_changed_file_with_a_warning(ied, caplog):
    ied.start().write({HZ: 53.0})
    ied.start(described(extra='[transformer.settings]\n"PROT/PTOF1.StrVal" = 51\n"PROT/PTUF1.StrVal" = 47'))
    assert (ied[HZ], ied["T1PROT/PTUF1.StrVal"]) == (53, 47)
    assert "is now 51.0 in the SCL file, but the stored 53.0 stays" in caplog.text


def test_what_the_file_no_longer_has_is_unused_but_not_lost(ied, caplog):
    ied.start(described(groups=2)).write({HZ: 53.0}, 2)
    ied.relay.activate(ied.relay.model.devices[0], 2)
    assert ied.start()[HZ] == 52
    assert "no longer has that setting" in caplog.text and "no setting group 2" in caplog.text
    assert ied.start(described(groups=2))[HZ] == 53


def test_a_setting_from_before_there_were_groups_stays_in_the_first(ied):
    ied.start().write({HZ: 53.0})
    ied.start(described(groups=2)).relay.activate(ied.relay.model.devices[0], 2)
    assert ied.start(described(groups=2)).relay.settings.find(HZ).groups == {1: 53, 2: 52}
    with pytest.raises(InputError, match="no setting group 3"):
        ied.write({HZ: 53.0}, 3)


def test_a_damaged_file_without_a_spare_gives_the_files_settings_and_a_lasting_alarm(ied, tmp_path, monkeypatch):
    monkeypatch.setattr(persistence, "REPAIR_ALARM_S", 0)
    (tmp_path / "state.sqlite3").write_bytes(b"not a database" * 100)
    assert ied.start()[HZ] == 52
    ied.write({HZ: 53.0})
    ied.relay.step(0.1)
    assert "damaged" in ied.relay.modes.reasons["T1PROT/LPHD1"]
    assert (ied.start()[HZ], ied.relay.persistence.trouble) == (53, "")


def test_a_damaged_file_costs_no_setting_or_lockout_and_its_alarm_ends(ied, tmp_path, monkeypatch):
    ied.start().write({HZ: 53.0})
    ied.operate("T1PROT/PTRC1.Lok", True)
    ied.close()
    (tmp_path / "state.sqlite3").write_bytes(b"not a database" * 100)
    assert (ied.start()[HZ], ied["T1PROT/PTRC1.Lok"]) == (53, True)
    assert "damaged" in ied.relay.modes.reasons["T1PROT/LPHD1"]
    monkeypatch.setattr(persistence, "REPAIR_ALARM_S", 0)
    ied.relay.step(0.1)
    assert not ied.relay.modes.reasons["T1PROT/LPHD1"]


def test_on_a_full_disk_a_write_is_refused_and_a_control_and_the_logs_are_stored_later(ied):
    kept, entries = ied.start().relay.persistence, [(1, 10, []), (2, 20, [])]
    kept.add_log_entries("log", entries[:1])
    with files_limited_to(0):
        with pytest.raises(OSError):
            ied.write({HZ: 53.0})
        ied.operate("T1CTRL/ATCC1.Auto", False)
        kept.add_log_entries("log", entries[1:])
        ied.relay.step(0.1)
    assert (ied[HZ], ied["T1CTRL/ATCC1.Auto"]) == (52, False)
    assert (kept.log_span("log"), kept.log_entries("log", 0, 0, 99, 9)) == ((1, 10, 2, 20), entries)
    assert "cannot write the state file" in ied.relay.modes.reasons["T1PROT/LPHD1"]
    ied.relay.step(0.1)
    assert not kept.trouble
    assert ied.start()["T1CTRL/ATCC1.Auto"] is False
    assert ied.store.log_entries("log", 0, 0, 99, 9) == entries
    assert ("T1CTRL/ATCC1.Auto.stVal", False) in [each[1:3] for each in ied.store.events()]


def test_a_slow_disk_holds_up_no_step(ied, monkeypatch):
    relay, stuck, released = ied.start().relay, threading.Event(), threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: (stuck.set(), released.wait(30), stuck.clear()))
    assert relay.persistence.log_span("log") == (0, 0, 0, 0)
    with relay.persistence.writing_behind():
        for number, top_oil_c in (1, 77.0), (2, 88.0):
            relay.instances["T1PROT/PTTR1"].node.memory.top_oil_c = top_oil_c
            relay.step(10.0)
            assert stuck.wait(5)
            relay.persistence.add_log_entries("log", [(number, 10 * number, [])])
            assert relay.persistence.log_span("log") == (1, 10, number, 10 * number) and stuck.is_set()
        released.set()
    assert ied.start()["T1PROT/PTTR1.OilTmp"] == 88


@pytest.mark.parametrize(
    ("switch", "obeyed"),
    [("T1CTRL/LLN0.Loc", [Originator.BAY]), ("T1CTRL/LVXCBR1.Loc", []), ("T1CTRL/HVXCBR1.Loc", [1, 2, 3])],
)
def test_a_local_switch_takes_authority_from_the_levels_above_it(ied, switch, obeyed):
    relay, accepted = ied.start().relay, []
    relay.drive(relay.settings.find(switch), True)
    for originator in Originator.BAY, Originator.STATION, Originator.REMOTE:
        try:
            relay.controls.action(relay.model.objects["T1CTRL/LVCSWI1.Pos"], Command(False, originator))
            accepted.append(originator)
        except Refused as refusal:
            assert refusal.cause is AddCause.SWITCHING_HIERARCHY
    assert (accepted, ied["T1CTRL/LVXCBR1.Pos"]) == (obeyed, Position.CLOSED)


def test_a_select_without_an_origin_is_left_to_its_operate(ied):
    relay, name = ied.start().relay, "T1CTRL/LVXCBR1.BlkOpn"
    relay.drive(relay.settings.find("T1CTRL/LLN0.Loc"), True)
    relay.controls.action(relay.model.objects[name], Command(None))
    with pytest.raises(Refused, match="local control"):
        ied.operate(name, True)
    ied.operate(name, True, originator=Originator.BAY)
    assert ied[name] is True


def test_running_counts_do_not_push_events_out_of_the_log(ied):
    relay = ied.start().relay
    ied.operate("T1CTRL/ATCC1.Auto", False)
    relay.step(0.0)
    before = relay.persistence.events()
    for count in range(1, 20):
        relay.counters = relay.counters._replace(foreign=count, malformed=count)
        relay.step(0.0)
    assert (ied["T1PROT/LPHD1.UnkFrmCnt"], relay.persistence.events()) == (19, before)


def test_on_a_full_disk_a_group_cannot_be_confirmed(ied):
    """The library acknowledges CnfEdit once the check has passed."""
    relay = ied.start(described(groups=2)).relay
    with files_limited_to(0), pytest.raises(OSError):
        Backend(lambda: relay).check_group(relay.model.devices[0], 2, {relay.settings.find(HZ): 53.0})


def test_oper_timeout_follows_the_time_that_the_control_waits(ied):
    ied.start().write({"T1CTRL/HVCSWI1.MaxOpTmms": 800})
    assert ied["T1CTRL/HVCSWI1.Pos.operTimeout"] == 800
    assert ied.start()["T1CTRL/HVCSWI1.Pos.operTimeout"] == 800
