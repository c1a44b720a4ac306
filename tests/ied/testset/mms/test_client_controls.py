"""Controls, against our server and open61850's."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from ied import AddCause, Command, Originator, Refused, ServerUnreachable
from ied.scl.reader.document import Document
from tests.ied.testset.mms.servers import SMALL_SCL
from tests.services.mms.rig import IO
from tests.support import wait_until

POS = f"{IO}.Pos"
MODELS = [f"{IO}.SPCSO{number}" for number in (1, 2, 3, 4)]


def test_each_control_model_is_chosen(mms, server):
    for reference, value in zip([*MODELS, POS, POS], ["on", "off", "true", "false", "close", "open"], strict=True):
        assert mms("operate", server, reference, value) == (0, f"{reference} {value}: done\n", "")
    assert server.commands() == [True, False] * 3


def test_steps_set_points_and_flags_reach_the_server(mms, ours):
    flags = "--test", "--originator", "remote", "--identity", "desk", "--no-interlock-check", "--synchro-check"
    for arguments in ((f"{IO}.TapChg", "raise"), (f"{IO}.TapChg", "lower"), (f"{IO}.SetPt", "-2.5", *flags)):
        assert mms("operate", ours, *arguments).status == 0
    assert ours.commands() == [2, 1, -2.5]
    assert ours.rig.backend.operations[-1] == Command(-2.5, Originator.REMOTE, b"desk", 1, True, False, True)
    assert ours.rig.backend.operations[0] == Command(2, Originator.STATION, b"ied", 1, False, True, False)


def test_a_refusal_gives_its_add_cause(mms, server):
    for reference in (MODELS[0], MODELS[2], MODELS[3]):
        server.refuse(reference, 10)
        assert mms("operate", server, reference, "on") == (
            1,
            "",
            f"ied: {reference} refused: blocked-by-interlocking\n",
        )
    ran = mms("operate", server, MODELS[0], "on", "--json")
    refused = {"ref": MODELS[0], "value": "on", "done": False, "cause": "blocked-by-interlocking"}
    assert (ran.status, json.loads(ran.out)) == (1, refused)
    assert server.commands() == []


def test_a_breakers_own_position_points_to_its_controller(mms, serve):
    rig = serve(Document.parse(SMALL_SCL.replace('name="Loc"', 'name="Pos"').encode()).model("R"))
    ran = mms("operate", f"127.0.0.1:{rig.server.port}", "RLD/LLN0.Pos", "open")
    assert ran.status == 2 and "CSWI" in ran.err


@pytest.mark.parametrize(("reference", "value"), [(POS, "1"), (f"{IO}.TapChg", "1"), (f"{IO}.StrVal", "5")])
def test_a_doubtful_command_is_not_sent(mms, theirs, reference, value):
    assert mms("operate", theirs, reference, value).status == 2
    assert theirs.commands() == []


def test_operate_returns_when_the_control_has_ended(client, server):
    server.hold(POS)
    with ThreadPoolExecutor(1) as pool:
        for count, cause in enumerate([None, 16], 1):
            running = pool.submit(client.operate, POS, "open")
            wait_until(lambda count=count: len(server.commands()) == count)
            client.read(POS)
            assert not running.done()
            server.finish(POS, cause)
            failure = running.exception(30)
            assert failure is None if cause is None else failure.cause == AddCause.TIME_LIMIT


def test_a_control_that_is_not_awaited_goes_on(client, server):
    server.hold(MODELS[2])
    client.operate(MODELS[2], True, wait_s=None)
    wait_until(server.commands)
    with pytest.raises(Refused):
        client.operate(MODELS[2], False)


def test_a_control_that_does_not_end_is_not_called_done(client, server):
    server.hold(POS)
    with pytest.raises(ServerUnreachable, match="whether it was carried out"):
        client.operate(POS, "open", wait_s=0.05)
