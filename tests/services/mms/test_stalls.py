"""What clients are told while the parent's event loop is held up, and afterwards."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import iec61850
import psutil
import pytest
from open61850 import data, mms
from open61850.mms import control, sgcb

from ied.models.data.attributes import Attribute
from ied.models.data.commands import Command, Refused
from ied.models.data.enums import AddCause
from ied.models.data.quality import QUESTIONABLE, TEST
from ied.services.mms import silence
from ied.services.mms.messages import ANSWER_TIMEOUT_S
from ied.services.mms.requests import start_control
from tests.services.mms.rig import IO, TRIP, add_cause, block, refusal, settle, subscribe, with_a_trip
from tests.services.mms.test_logs import whole_log
from tests.support import wait_until

pytestmark = [pytest.mark.slow, pytest.mark.timed]

GOOD, INVALID_AND_OLD = b"\x00\x00", b"\x41\x00"
"""As bit strings of IEC 61850-8-1: validity is bits 0 and 1, and oldData bit 7."""
CENTRE = f"{IO}.BndCtr.setMag.f"
EPOCH_S = 1_700_000_000


def quality(client, name=f"{IO}.Ind1.q[ST]"):
    return client.read(name).value


def wait_for_quality(client, wanted):
    wait_until(lambda: quality(client) == wanted, f"the quality {wanted}")


def hold_up(rig, method):
    """The backend's method waits for the second event, and sets the first when it is called."""
    entered, release, original = threading.Event(), threading.Event(), getattr(rig.backend, method)

    def slowly(*arguments):
        entered.set()
        release.wait(60)
        return original(*arguments)

    setattr(rig.backend, method, slowly)
    return entered, release


def edit_group(client):
    sgcb.select_edit_sg(client, "RLD", 1)
    client.write(f"{IO}.StrVal.setMag.f[SE]", data.FloatData(20))


CHANGES = {
    "write": lambda client: client.write(f"{CENTRE}[SP]", data.FloatData(5)),
    "activate": lambda client: sgcb.select_active_sg(client, "RLD", 2),
    "confirm": lambda client: sgcb.confirm_edit_sg_values(client, "RLD"),
    "enable_goose": lambda client: client.write(block("GO$gcbTrip$GoEna"), data.BoolData(False)),
    "operate": lambda client: client.write(f"{IO}.SPCSO1.Oper[CO]", control.oper_value(True)),
}
"""By the method of the backend that carries each out."""


def effects(rig):
    in_force = {
        "write": rig.model.attributes[CENTRE].value == 5,
        "activate": rig.model.devices[0].setting_control.active == 2,
        "confirm": rig.model.attributes[f"{IO}.StrVal.setMag.f"].groups[1] == 20,
        "enable_goose": "RLD/LLN0$GO$gcbTrip" in rig.backend.silent,
        "operate": bool(rig.backend.operations),
    }
    return {name for name, is_in_force in in_force.items() if is_in_force}


def test_a_change_that_has_begun_is_acknowledged_however_long_it_takes(serve):
    rigs = {method: serve() for method in CHANGES}
    with ThreadPoolExecutor(len(rigs)) as pool:
        answers, releases = [], []
        for method, rig in rigs.items():
            edit_group(client := rig.connect(timeout=60))
            entered, release = hold_up(rig, method)
            answers.append(pool.submit(CHANGES[method], client))
            releases.append(release)
            assert entered.wait(30)
        time.sleep(3.5)  # the stall itself, longer than a request may wait
        assert not any(answer.done() for answer in answers)
        for release in releases:
            release.set()
        for answer in answers:
            answer.result()
    assert {method: effects(rig) for method, rig in rigs.items()} == {method: {method} for method in CHANGES}


@pytest.mark.parametrize("first", CHANGES)
def test_no_change_that_was_refused_during_a_stall_is_carried_out(rig, client, first):
    edit_group(client)
    with rig.stalled():
        for method in (first, *CHANGES):
            refusal(CHANGES[method], client)
        assert add_cause(client, f"{IO}.SPCSO4", True) == "time-limit-over"
    settle(client)
    assert quality(client) == GOOD
    assert (effects(rig), rig.server.selected, rig.server.restarts) == (set(), set(), 0)
    assert client.read(block("GO$gcbTrip$GoEna")).value is True


def test_a_command_whose_check_is_held_up_is_refused_and_not_carried_out(rig, client):
    _, release = hold_up(rig, "check")
    assert add_cause(client, f"{IO}.SPCSO3", True) == "time-limit-over"
    release.set()
    settle(client)
    assert rig.backend.operations == []


def test_a_client_that_was_told_of_a_stall_reads_no_good_data(rig, client):
    """The parent's last messages are still in the child's inbox when the stall is found."""
    release = threading.Event()

    def publish_and_stall(*_):
        for number in range(2000):
            publish(rig, {f"{IO}.Ind1.d": str(number)})
        release.wait(60)

    rig.backend.check = publish_and_stall
    asked_s = time.monotonic()
    try:
        assert add_cause(client, f"{IO}.SPCSO3", True) == "time-limit-over"
        may_have_timed_out = time.monotonic() - asked_s >= ANSWER_TIMEOUT_S  # that refusal tells of no stall
        assert quality(client) == INVALID_AND_OLD or may_have_timed_out
    finally:
        release.set()
    wait_for_quality(client, GOOD)


def test_a_command_is_not_judged_by_a_tree_that_is_still_catching_up(rig, client):
    rig.server.is_behind = lambda: True
    assert add_cause(client, f"{IO}.SPCSO3", True) == "time-limit-over"
    rig.server.is_behind = lambda: False
    settle(client)
    assert rig.backend.operations == []


def test_the_request_of_a_child_that_has_died_is_not_carried_out(rig, client):
    entered, release = hold_up(rig, "check")
    child = psutil.Process(rig.server.pid)
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(CHANGES["operate"], client)
        assert entered.wait(30)
        child.kill()
        wait_until(lambda: not child.is_running())
        release.set()
        assert answer.exception()
    wait_until(lambda: rig.server.restarts and rig.server.running)
    assert rig.backend.operations == []


def test_a_command_that_has_begun_cannot_be_cancelled_and_other_clients_see_invalid_data(rig):
    client, observer = rig.connect(timeout=60), rig.connect()
    entered, release = hold_up(rig, "operate")
    with ThreadPoolExecutor() as pool:
        result = pool.submit(mms.operate, client, f"{IO}.SPCSO4", True)
        assert entered.wait(30)
        wait_for_quality(observer, INVALID_AND_OLD)
        try:
            refusal(client.write, f"{IO}.SPCSO4.Cancel[CO]", control.cancel_value(True))
        finally:
            release.set()
        assert result.result().terminated
    assert len(rig.backend.operations) == 1


def test_the_late_answer_to_a_client_that_has_left_is_not_given_to_the_next(rig, client):
    other = rig.connect()
    entered, release = hold_up(rig, "operate")
    with ThreadPoolExecutor() as pool:
        pool.submit(CHANGES["operate"], client)
        assert entered.wait(30)
        wait_for_quality(other, INVALID_AND_OLD)
        client.close()
        wait_until(lambda: add_cause(other, f"{IO}.SPCSO1", False) == "time-limit-over")
        release.set()
    settle(other)
    mms.operate(other, f"{IO}.SPCSO1", False)
    assert ([command.value for command in rig.backend.operations], rig.server.restarts) == ([True, False], 0)


def test_other_clients_are_disconnected_when_a_write_holds_the_server_for_long(rig):
    writer, observer = rig.connect(timeout=60), rig.connect(timeout=60)
    entered, release = hold_up(rig, "write")
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(CHANGES["write"], writer)
        assert entered.wait(30)
        try:
            with pytest.raises(mms.MmsConnectionError):
                quality(observer)
        finally:
            release.set()
        answer.result()
    assert effects(rig) == {"write"}


def test_a_command_that_is_refused_as_it_starts_is_not_credited(rig):
    def refuse(*_):
        raise Refused(AddCause.TRIP)

    rig.backend.operate = refuse
    with pytest.raises(Refused):
        rig.call(start_control, rig.model, rig.backend, rig.model.objects[f"{IO}.SPCSO1"], Command(True, number=7))
    assert rig.model.attributes[f"{IO}.SPCSO1.ctlNum"].value == 0


def edge(number):
    return {f"{TRIP}.general": number % 2 == 0, f"{TRIP}.t": (EPOCH_S + number) * 10**9}


def publish(rig, batch):
    rig.backend.publish({rig.model.attributes[reference]: value for reference, value in batch.items()})


def reported_trips(client, count):
    """The value, quality and second of the next reports of `TRIP`."""
    found = []
    while len(found) < count:
        for entry in client.next_report().entries:
            if entry.index == 0:
                value, bits, stamp = (member.value for member in entry.value.members)
                found.append((value, bits, max(stamp.timestamp() - EPOCH_S, -1)))
    return found


async def logged_trips(rig):
    values = [entry.variables[0].value for entry in await whole_log(rig) if "PTRC" in entry.variables[0].data_ref]
    return [value[0] for value in values]


async def test_data_is_invalid_during_a_stall_and_its_trips_follow_in_order(serve):
    rig = serve(with_a_trip())
    rig.commit({f"{IO}.A.phsA.q": QUESTIONABLE | TEST})
    client = rig.connect()
    wait_until(lambda: quality(client, f"{IO}.A.phsA.q[MX]") == b"\xc0\x10")
    subscribe(client, "BR$status01", buf_tm_ms=50)
    with rig.stalled(then=lambda: [publish(rig, edge(number)) for number in range(4)]):
        assert reported_trips(client, 1) == [(False, INVALID_AND_OLD, -1)]
        assert quality(client, f"{IO}.A.phsA.q[MX]") == b"\x41\x10"
        assert quality(rig.connect(), "Bay7/GGIO1.Ind2.q[ST]") == INVALID_AND_OLD
    trips = reported_trips(client, 4)
    if trips[0] == (False, GOOD, -1):  # unless the buffer time has joined the return of the quality to the first trip
        trips = trips[1:] + reported_trips(client, 1)
    assert trips == [(number % 2 == 0, GOOD, number) for number in range(4)]
    assert quality(client, f"{IO}.A.phsA.q[MX]") == b"\xc0\x10"
    assert await logged_trips(rig) == [False, False, True, False, True, False]


async def test_a_log_that_cannot_be_read_does_not_pass_for_an_empty_one(rig):
    with rig.stalled(), pytest.raises(iec61850.IedError):
        await whole_log(rig)


def test_clients_are_served_while_the_parent_reads_nothing(rig, client):
    """Each entry of this log is a message to the parent, and a few hundred fill the socket."""
    lcb = "LG$lcb$"
    client.write(block(f"{lcb}LogEna"), data.BoolData(False))
    client.write(block(f"{lcb}IntgPd"), data.UIntData(1))
    client.write(block(f"{lcb}TrgOps"), data.BitStringData(b"\x08", 2))
    client.write(block(f"{lcb}LogEna"), data.BoolData(True))
    with rig.stalled():
        wait_until(lambda: int.from_bytes(client.read(block(f"{lcb}NewEntr")).value, "little") > 1000, "a long log")
        wait_for_quality(client, INVALID_AND_OLD)
    wait_for_quality(client, GOOD)
    assert rig.server.restarts == 0


async def test_a_flood_costs_no_trip(serve):
    rig = serve(with_a_trip())
    client = rig.connect()
    subscribe(client, "BR$status01")

    def flood():
        os.kill(rig.server.pid, signal.SIGSTOP)
        for number in range(12_000):  # three times what is queued for the child
            publish(rig, {f"{IO}.Ind1.d": f"{number:255}"})
            if number % 1000 == 0:
                publish(rig, edge(number // 1000))
        os.kill(rig.server.pid, signal.SIGCONT)

    rig.call(flood)
    assert reported_trips(client, 12) == [(number % 2 == 0, GOOD, number) for number in range(12)]
    assert await logged_trips(rig) == [True, False] * 6


async def test_a_trip_that_a_dying_child_missed_reaches_its_successor(serve):
    rig = serve(with_a_trip())

    def trip_unseen():
        os.kill(rig.server.pid, signal.SIGSTOP)
        wait_until(lambda: psutil.Process(rig.server.pid).status() == psutil.STATUS_STOPPED)
        publish(rig, edge(0))
        publish(rig, edge(1))
        os.kill(rig.server.pid, signal.SIGKILL)

    rig.call(trip_unseen)
    wait_until(lambda: rig.server.restarts and rig.server.running)
    client = rig.connect()
    client.write(block("BR$status01$RptEna"), data.BoolData(True))  # a change of its options would purge the buffer
    assert reported_trips(client, 2) == [(True, GOOD, 0), (False, GOOD, 1)]
    assert await logged_trips(rig) == [True, False]


@pytest.mark.parametrize(
    ("state", "share", "noticed_s"),
    [("S", 0, 2), ("D", 0, 2), ("T", 0, 2), ("R", 1, 2), ("R", 0.5, 4), ("R", 0.01, 5)],
)
def test_waiting_for_a_processor_is_not_taken_for_a_stall(monkeypatch, state, share, noticed_s):
    now_s = 0.0
    monkeypatch.setattr(silence, "time", type("Clock", (), {"monotonic": lambda: now_s}))
    monkeypatch.setattr(silence, "scheduling", lambda _: (state, share * now_s))
    watch = silence.LoopWatch("1")
    while not watch.stalled:
        now_s += 0.125
        watch.heard_nothing()
    assert now_s == pytest.approx(noticed_s, abs=0.13)


def test_the_childs_errors_go_to_the_log_and_never_hold_it_up(rig, client, caplog):
    fields = Path(f"/proc/{rig.server.pid}/fdinfo/2").read_text().split()
    assert int(fields[fields.index("flags:") + 1], 8) & os.O_NONBLOCK
    rig.call(rig.server.updated, Attribute("x", "no such attribute", "ST", "BOOLEAN", value=True))
    wait_until(lambda: "no such attribute" in caplog.text, "the traceback")
