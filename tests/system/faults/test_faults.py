"""What may go wrong on an IED's host. Each fault begins under load and ends during a through fault.

The tests share one IED, which each leaves as it found it. Faults of the streams are in test_streams_disturbed.py.
"""

import time
from itertools import groupby, pairwise

import pytest
from open61850 import mms

from tests.support import wait_until
from tests.system.faults.victim import ALARM, BLOCKED, HEALTH, OK, Victim
from tests.system.harness import Veth, open_bench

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
        assert client.read("T1PROT/PDIF1.Health.stVal[ST]") == ALARM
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
    states = [number for number, _ in groupby(each.st_num for each in subscriber.heard()[first:])]
    assert len(states) >= 3 and all(new == old + 1 for old, new in pairwise(states))
    assert subscriber.heard()[-1].all_data[1].value == GOOD
    victim.assert_unharmed()
    client.wait_for(HEALTH, OK)


def test_a_stalled_ied_can_be_stopped(victim):
    with victim.stalled():
        victim.wait_for_alarm("the real-time thread has stalled")
        assert victim.running.stop() == 0
    victim.start()
    victim.assert_unharmed()
