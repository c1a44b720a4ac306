"""What may go wrong on an IED's host. Each fault begins under load and ends during a through fault.

The tests share one IED, which each leaves as it found it. Faults of the streams are in test_streams_disturbed.py.
"""

import threading
import time
from contextlib import closing
from functools import partial
from itertools import groupby, pairwise

import pytest
from open61850 import data, mms
from open61850.mms import report

from tests.support import wait_until
from tests.system.faults.victim import ALARM, BLOCKED, HEALTH, OK, SETTING, WARNING, Victim
from tests.system.harness import HV, Veth, open_bench

pytestmark = pytest.mark.slow

INVALID_AND_FAILED, GOOD = b"\x42\x00", b"\0\0"


@pytest.fixture(scope="module")
def shared_victim(tmp_path_factory, example_scd):
    with open_bench(Veth(), tmp_path_factory.mktemp("faults")) as bench:
        yield Victim(bench, example_scd)


@pytest.fixture
def victim(shared_victim):
    shared_victim.client.wait_for(BLOCKED, False)
    return shared_victim


def expired(message):
    return time.time() > message.arrived_s + message.time_allowed_to_live / 1000 and message


def test_a_stall_is_told_on_every_interface_and_clears(victim):
    client, subscriber, topic = victim.client, victim.subscriber, "ied/T1/data/T1PROT/"
    client.wait_for(HEALTH, OK)
    client.subscribe("T1PROT/LLN0$RP$urcbStatus01")
    members = [str(each) for each in client.mms.get_data_set_members("T1PROT/LLN0$dsStatus")]
    health = next(index for index, name in enumerate(members) if "PhyHealth" in name)
    first = len(subscriber.heard()) - 1

    with victim.stalled():
        victim.wait_for_alarm("the real-time thread has stalled")
        victim.carry_through_fault()
        for path in "/healthz", "/readyz":
            assert victim.get(path) == (503, "the real-time thread has stalled: there is no protection\n")
        shown = {"ied_stalled 1.0", "ied_stalls_total 1.0", 'ied_ready{ied="T1"} 0.0'}
        assert shown <= set(victim.get("/metrics")[1].splitlines())
        wait_until(lambda: ALARM in [each.members[0].value for each in client.reported(health)], "the report")
        client.wait_for("T1PROT/PDIF1.Health.stVal[ST]", ALARM)
        assert client.read("T1PROT/PTRC1.Tr.q[ST]") == INVALID_AND_FAILED
        assert client.read("T1MEAS/HVMMXU1.A.phsA.q[MX]") != GOOD
        assert client.read("T1PROT/LSVS1.St.stVal[ST]") is False
        with pytest.raises(mms.ControlError):
            client.operate("T1PROT/PTRC1.OpCntRs", 77)
        victim.mqtt.wait_for(f"{topic}LPHD1/PhyHealth", value=ALARM)
        victim.mqtt.wait_for(f"{topic}PTRC1/Tr", value=False, quality="invalid")

        last = wait_until(lambda: expired(subscriber.heard()[-1]), "the GOOSE to expire")
        assert [each.value for each in last.all_data[:2]] == [False, INVALID_AND_FAILED]

    victim.running.wait_for_log("the real-time thread runs again")
    assert victim.get("/healthz") == victim.get("/readyz") == (200, "ok\n")
    assert "ied_stalled 0.0" in victim.get("/metrics")[1]
    client.wait_for("T1PROT/PTRC1.Tr.q[ST]", GOOD)
    victim.mqtt.wait_for(f"{topic}PTRC1/Tr", value=False, quality="good")
    wait_until(lambda: subscriber.heard()[-1].all_data[1].value == GOOD, "GOOSE of good quality")
    states = [number for number, _ in groupby(each.st_num for each in subscriber.heard()[first:])]
    assert len(states) >= 3 and all(new == old + 1 for old, new in pairwise(states))
    victim.assert_unharmed()
    client.wait_for(HEALTH, OK)


@pytest.mark.parametrize(("end", "alarm"), [("near", "is down"), ("far", "has no carrier")])
def test_an_interface_that_goes_down(victim, end, alarm):
    victim.network.ip("link", "set", end, "down")
    victim.carry_through_fault()
    victim.wait_for_alarm(f"the interface near {alarm}")
    victim.client.wait_for(HEALTH, WARNING)
    victim.client.wait_for(BLOCKED)
    victim.network.bring_up(end)
    victim.subscriber = victim.bench.subscriber()
    victim.assert_unharmed()
    victim.wait_for_end_of("the interface")


def test_an_interface_that_is_deleted_and_made_again(victim):
    victim.network.ip("link", "delete", "near")
    victim.wait_for_alarm("the interface near has gone")
    victim.network.make_pair()
    victim.plug_in_again()
    victim.carry_through_fault()
    victim.assert_unharmed()
    victim.wait_for_end_of("the interface")
    assert HV.mac in victim.network.ip("maddr", "show", "near")
    wait_until(lambda: victim.subscriber.heard("gcbStatus"), "the event loop's GOOSE")


def test_a_step_of_the_system_clock_each_way(victim):
    client = victim.client
    client.subscribe("T1MEAS/LLN0$RP$urcbMeasurements01", intg_pd_ms=100, trg_ops=report.TrgOps(integrity=True))

    def trips_at(error_s):
        """Samples take the new time at the top of their second."""
        victim.assert_unharmed()
        return client.read("T1PROT/PTRC1.Tr.t[ST]").timestamp() - time.time() == pytest.approx(error_s, abs=60)

    for error_s, step in (3600, "+3600.0 s"), (0, "-3600.0 s"):
        victim.carry_through_fault()
        victim.step_clock_to(error_s)
        victim.wait_for_alarm(f"the system clock has stepped by {step}")
        reports, messages = len(client.reports()), len(victim.subscriber.heard("gcbStatus"))
        wait_until(partial(trips_at, error_s), "a trip stamped by the new clock", timeout_s=10)
        wait_until(lambda: len(client.reports()) > reports + 1, "integrity reports")  # noqa: B023
        wait_until(lambda: len(victim.subscriber.heard("gcbStatus")) > messages, "GOOSE repeats")  # noqa: B023
    client.mms.write("T1MEAS/LLN0.urcbMeasurements01.RptEna[RP]", data.BoolData(False))


def test_mms_clients_that_say_nothing_make_way(victim):
    silent = [victim.connect_silently(victim.running.port) for _ in range(15)]
    victim.carry_through_fault()
    victim.wait_for_alarm("an MMS client that did not associate was dropped")
    assert silent[0].recv(1) == b""
    with closing(victim.running.connect()) as newcomer:
        assert newcomer.read(SETTING) == victim.setting
    victim.assert_unharmed()


def test_http_clients_that_say_nothing_make_way(victim):
    silent = [victim.connect_silently(victim.http_port) for _ in range(250)]
    victim.carry_through_fault()
    victim.wait_for_alarm("too many HTTP clients")
    assert victim.get("/healthz") == (200, "ok\n")
    assert silent[0].recv(1) == b""
    victim.assert_unharmed()


def test_a_full_disk_and_a_kill_amid_writes_and_a_start_on_the_full_disk(victim):
    client = victim.client
    victim.disk.fill()
    with pytest.raises(mms.DataAccessError):
        victim.change_setting()
    victim.wait_for_alarm("cannot write the state file")
    client.operate("T1CTRL/ATCC1.Auto", False)
    victim.carry_through_fault()
    victim.assert_unharmed()
    victim.running.wait_for_log("a record was lost")
    victim.disk.free()
    victim.wait_for_end_of("cannot write the state file")
    for notice in "clock", "client":  # of the tests before
        victim.wait_for_end_of(notice)

    victim.carry_through_fault()
    victim.change_setting()
    killer = threading.Timer(0.1, victim.running.kill)
    killer.start()
    with pytest.raises(mms.MmsConnectionError):
        while True:
            victim.change_setting()
    killer.join()
    victim.mqtt.wait_for("ied/T1/status", state="offline")
    (victim.disk.outside / "state/state.sqlite3-shm").unlink()
    victim.disk.fill()
    victim.start()
    victim.wait_for_alarm("cannot write the state file")
    stored = victim.client.read(SETTING)
    assert stored in (victim.setting, victim.next_setting)
    assert victim.client.read("T1CTRL/ATCC1.Auto.stVal[ST]") is False
    victim.setting = stored
    victim.assert_unharmed()
    victim.disk.free()
    victim.wait_for_end_of("cannot write the state file")
    victim.change_setting()


def test_a_stalled_ied_can_be_stopped_and_starts_again_on_a_damaged_file(victim):
    with victim.stalled():
        victim.wait_for_alarm("the real-time thread has stalled")
        assert victim.running.stop() == 0
    with (victim.disk.outside / "state/state.sqlite3").open("r+b") as file:
        file.write(bytes(5000))
    victim.carry_through_fault()
    victim.start()
    victim.wait_for_alarm("the state file was damaged")
    victim.assert_unharmed()
