"""Report blocks that are kept for one address: by ResvTms, and by ClientLN."""

import os
import signal
import socket
from functools import partial
from unittest import mock

import pytest
from open61850 import data, mms
from open61850.mms import rcb

from ied.scl.reader.document import Document
from tests.services.mms.rig import ACCESS_DENIED, IO, TEMPORARILY_UNAVAILABLE, block, edited, refusal, settle, subscribe
from tests.support import shared, wait_until

GATEWAY, STRANGER = "127.0.0.2", "127.0.0.3"
YES = data.BoolData(True)


def connect(rig, address):
    with mock.patch("socket.create_connection", partial(socket.create_connection, source_address=(address, 0))):
        return rig.connect()


def leave(rig, client, name):
    client.close()
    with rig.connect() as watcher:
        wait_until(lambda: watcher.read(name).value is False)


def with_clients(*more):
    """The first instance of `status` and `quick` is the gateway's; the second of `status` has no address."""
    point = '<ConnectedAP iedName="GW" apName="{}"><Address><P type="IP">{}</P></Address></ConnectedAP>'
    points = point.format("Other", STRANGER) + point.format("A1", "127.000.000.002")
    client = '<ClientLN iedName="{}" apRef="A1" ldInst="none" lnClass="IHMI" lnInst="1"/>'
    gateway = client.format("GW")
    return edited(
        ("</SubNetwork>", f"{points}</SubNetwork>"),
        ('<RptEnabled max="2"/>', f'<RptEnabled max="2">{gateway}{client.format("Nowhere")}</RptEnabled>'),
        ("<OptFields/></ReportControl>", f"<OptFields/><RptEnabled>{gateway}</RptEnabled></ReportControl>"),
        *more,
    )


def test_the_owner_returns_to_events_that_no_other_address_can_touch(serve):
    rig = serve(Document.load(shared("failing/scl/brcb-reservation.scd")).model("B"))
    owner = connect(rig, GATEWAY)
    subscribe(owner, "BR$brcb", "BLD", resv_tms=60)
    leave(rig, owner, block("BR$brcb$RptEna", "BLD"))
    rig.commit({"BLD/GGIO1.SPCSO1.stVal": True})
    stranger = connect(rig, STRANGER)
    wait_until(lambda: stranger.read("BLD/GGIO1.SPCSO1.stVal[ST]").value)
    writes = {"RptEna": YES, "PurgeBuf": YES, "ResvTms": data.IntData(0), "BufTm": data.UIntData(7)}
    for field, value in writes.items():
        assert refusal(stranger.write, block(f"BR$brcb${field}", "BLD"), value) == TEMPORARILY_UNAVAILABLE
    refusal(stranger.write, block("BR$brcb", "BLD"), stranger.read(block("BR$brcb", "BLD")))
    assert stranger.read(block("BR$brcb$Owner", "BLD")).value == socket.inet_aton(GATEWAY)
    owner = connect(rig, GATEWAY)
    owner.write(block("BR$brcb$RptEna", "BLD"), YES)
    assert owner.next_report().entries[0].value.members[2].value is True


@pytest.mark.slow
def test_a_reservation_lapses_though_nobody_reads_the_block(rig):
    owner, stranger = connect(rig, GATEWAY), connect(rig, STRANGER)
    subscribe(owner, "BR$status01", resv_tms=1)
    owner.close()
    wait_until(lambda: stranger.write_many([block("BR$status01$RptEna")], [YES]) == [None])
    assert stranger.read(block("BR$status01$Owner")).value == socket.inet_aton(STRANGER)


def test_an_assigned_block_serves_its_client_alone(serve, caplog):
    rig = serve(with_clients())
    stranger = connect(rig, STRANGER)
    for name, field, shown in ("BR$status01", "ResvTms", -1), ("RP$quick01", "Resv", True):
        for reserves in (False, True):
            gateway = connect(rig, GATEWAY)
            if reserves:
                subscribe(gateway, name, purge_buf=True)
            else:
                gateway.write(block(f"{name}$RptEna"), YES)
            rig.commit({f"{IO}.Ind1.stVal": not reserves})
            assert gateway.next_report().entries
            leave(rig, gateway, block(f"{name}$RptEna"))
            assert refusal(stranger.write, block(f"{name}$RptEna"), YES) == ACCESS_DENIED
            assert stranger.read(block(f"{name}${field}")).value == shown
            assert stranger.read(block(f"{name}$Owner")).value == socket.inet_aton(GATEWAY)
    assert refusal(stranger.write, block("BR$status01$ResvTms"), data.IntData(5)) == ACCESS_DENIED
    subscribe(stranger, "BR$status02")
    line = f"Refused {STRANGER}: a ClientLN assigns RLD/LLN0$BR$status01 to GW at {GATEWAY}"
    wait_until(lambda: line in caplog.messages)
    assert caplog.messages.count(line) == 1


def test_an_assigned_block_is_taken_and_released_by_resv_tms(serve):
    rig = serve(with_clients())
    first, second = connect(rig, GATEWAY), connect(rig, GATEWAY)
    first.write(block("BR$status01$ResvTms"), data.IntData(30))
    assert refusal(second.write, block("BR$status01$ResvTms"), data.IntData(30)) == TEMPORARILY_UNAVAILABLE
    rcb.disable(first, block("BR$status01"))
    assert first.read(block("BR$status01$ResvTms")).value == -1
    assert first.read(block("BR$status01$Owner")).value == socket.inet_aton(GATEWAY)
    subscribe(second, "BR$status01", general_interrogation=True)
    assert len(second.next_report().entries) == 4


def test_edition_1_blocks_are_assigned_too_and_have_no_resv_tms(serve):
    rig = serve(with_clients((' version="2007" revision="B" release="4"', "")))
    assert refusal(connect(rig, STRANGER).write, block("BR$status01$RptEna"), YES) == ACCESS_DENIED
    gateway = connect(rig, GATEWAY)
    with pytest.raises(mms.DataAccessError):
        gateway.write(block("BR$status01$ResvTms"), data.IntData(30))
    subscribe(gateway, "BR$status01", general_interrogation=True)
    assert len(gateway.next_report().entries) == 4


@pytest.mark.slow
@pytest.mark.timed
@pytest.mark.parametrize("edition", [(), [(' version="2007" revision="B" release="4"', "")]], ids=["2.1", "1"])
def test_only_its_client_resumes_an_assigned_block_of_a_new_child(serve, edition):
    rig = serve(with_clients(*edition))
    subscribe(gateway := connect(rig, GATEWAY), "BR$status01")
    rig.commit({f"{IO}.Ind1.stVal": True})
    entry_id = gateway.next_report().entry_id
    settle(gateway)
    os.kill(rig.server.pid, signal.SIGKILL)
    rig.commit({f"{IO}.Ind2.stVal": True})
    wait_until(lambda: rig.server.restarts and rig.server.running, "a new child")
    stranger = connect(rig, STRANGER)
    for field, value in ("EntryID", data.OctetStringData(entry_id)), ("PurgeBuf", YES):
        assert refusal(stranger.write, block(f"BR$status01${field}"), value) == ACCESS_DENIED
    subscribe(gateway := connect(rig, GATEWAY), "BR$status01", entry_id=entry_id)
    assert [entry.index for entry in gateway.next_report().entries] == [1]


def test_edition_2_1_can_demand_a_reservation_first(serve):
    gateway = connect(serve(with_clients(), reserve_first=True), GATEWAY)
    for name in "BR$status01", "BR$status02", "RP$quick01", "RP$whole01":
        assert refusal(gateway.write, block(f"{name}$RptEna"), YES) == ACCESS_DENIED
        subscribe(gateway, name, general_interrogation=True)
        assert gateway.next_report().entries
