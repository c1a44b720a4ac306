"""The limit on clients, and clients beyond the five of the library's first access point."""

import socket
import struct

import pytest
from open61850 import data, mms
from open61850.mms import control, sgcb

from ied.models.errors import InputError
from ied.scl.writer import plan
from ied.services.mms.server import MmsOptions
from tests.services.mms.rig import IO, block, edited, subscribe
from tests.support import wait_until

pytestmark = [pytest.mark.slow, pytest.mark.timed]

SETTING = f"{IO}.StrVal.setMag.f"


def turn_away(rig):
    with pytest.raises((mms.MmsError, OSError)):
        rig.connect()


@pytest.mark.parametrize(("options", "limit"), [({}, 16), ({"max_clients": 1}, 1), ({"max_clients": 64}, 64)])
def test_the_limit_is_exact_and_places_come_free(serve, caplog, options, limit):
    rig = serve(**options)
    clients = [rig.connect() for _ in range(limit)]
    for _ in range(3):
        turn_away(rig)
    wait_until(lambda: (rig.server.clients, rig.server.refused) == (limit, 3))
    assert caplog.text.count(f"all {limit} places are taken") == 1
    for number in range(0, limit, 3):
        clients[number].close()
        clients[number] = rig.connect()
    turn_away(rig)
    assert [client.read(f"{SETTING}[SG]").value for client in clients] == [1] * limit
    assert rig.server.restarts == 0


def test_connections_that_are_reset_keep_no_place(serve):
    rig = serve(max_clients=6)
    for _ in range(50):
        with socket.create_connection(("127.0.0.1", rig.server.port)) as brief:
            brief.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    assert [rig.connect().read(f"{SETTING}[SG]").value for _ in range(6)] == [1] * 6


def test_64_clients_each_get_a_report(serve):
    many = '<ReportControl name="many" datSet="Status" confRev="1"><TrgOps/><OptFields/><RptEnabled max="64"/>'
    rig = serve(edited(("<ReportControl ", f"{many}</ReportControl><ReportControl ")), max_clients=64)
    clients = [rig.connect() for _ in range(64)]
    for number, client in enumerate(clients, 1):
        subscribe(client, f"RP$many{number:02}")
    rig.commit({f"{IO}.Ind1.stVal": True})
    assert [client.next_report().entries[0].value.members[0].value for client in clients] == [True] * 64


def test_what_a_client_of_a_later_access_point_held_is_released(rig):
    first, *_, last = [rig.connect() for _ in range(16)]

    def take_all(client):
        subscribe(client, "RP$whole01")
        client.write(f"{IO}.SPCSO4.SBOw[CO]", control.oper_value(True))
        sgcb.select_edit_sg(client, "RLD", 2)
        client.write(f"{SETTING}[SE]", data.FloatData(20))

    take_all(last)
    wait_until(lambda: rig.server.selected)
    last.close()
    wait_until(lambda: rig.server.clients == 15 and not rig.server.selected)
    assert [first.read(block(name)).value for name in ("RP$whole01$RptEna", "SP$SGCB$EditSG")] == [False, 0]
    take_all(first)


@pytest.mark.parametrize("limit", [0, 65, 2.5])
def test_a_limit_out_of_range_is_one_message(serve, limit):
    with pytest.raises(InputError, match="from 1 to 64"):
        serve(max_clients=limit)


def test_our_scl_files_promise_the_default():
    assert MmsOptions().max_clients == plan.CLIENTS
