"""Reports and logs."""

import asyncio
import signal
import subprocess
import sys
from itertools import islice

import iec61850
import pytest

from ied import MmsClient, RequestRefused, ServerUnreachable
from ied.models.data import quality
from ied.scl.reader.document import Document
from ied.services.store import Store
from tests.ied.testset.mms.servers import SMALL_SCL
from tests.services.mms.rig import IO
from tests.services.mms.test_logs import toggle

IND = f"{IO}.Ind1"
BUFFERED = "RLD/LLN0.status"


def attributes(client, block):
    changing = ("SqNum", "EntryID", "TimeofEntry", "TimeOfEntry", "Owner")
    return [str(each) for each in client.read_all(block) if not each.reference.endswith(changing)]


@pytest.mark.parametrize("block", ["RLD/LLN0.quick01", f"{BUFFERED}02"])
def test_a_change_is_reported_and_the_block_is_left_as_found(client, server, block):
    found = attributes(client, block)
    with client.subscribe(block) as reports:
        server.set(f"{IND}.stVal", True)
        (reading,) = reports.get(30).readings
    assert (reading.reference, reading.value, reading.reason) == (IND, True, "data-change")
    assert attributes(client, block) == found


def test_each_subscriber_gets_a_free_instance(client, server):
    with MmsClient(server.address) as second, MmsClient(server.address) as third:
        assert client.subscribe(BUFFERED).blocks == [f"{BUFFERED}02"]
        assert second.subscribe(BUFFERED).blocks == [f"{BUFFERED}01"]
        with pytest.raises(RequestRefused, match="in use"):
            third.subscribe(BUFFERED)
        second.close()
        assert third.subscribe(BUFFERED).blocks == [f"{BUFFERED}01"]


def test_a_data_set_is_reported_without_draining_a_buffer(mms, server):
    rows = mms("reports", server, "RLD/LLN0.Status", "--gi", "--count", 1, "--json").rows
    assert {(row["block"], row["reason"]) for row in rows} == {("RLD/LLN0.quick01", "general-interrogation")}
    assert [row["ref"] for row in rows] == [IND, f"{IO}.Ind2", f"{IO}.Pulse", "Bay7/GGIO1.Ind1.stVal"]


def test_reports_resume_after_an_entry(mms, client, server):
    with client.subscribe(BUFFERED) as reports:
        for value in (True, False, True):
            server.set(f"{IND}.stVal", value)
        first, *later = (reports.get(30).entry_id.hex() for _ in range(3))
    rows = mms("reports", server, BUFFERED, "--after", first, "--count", 2, "--json").rows
    assert [(row["entry_id"], row["value"]) for row in rows] == list(zip(later, (False, True), strict=True))


def test_an_entry_that_is_gone_is_refused(mms, ours):
    ran = mms("reports", ours, BUFFERED, "--after", "7f" * 8, "--duration", 1)
    assert ran.status == 1 and "not in its buffer" in ran.err


def test_reports_end_after_their_duration(mms, theirs):
    assert mms("reports", theirs, "RLD/LLN0.quick", "--duration", 0.01) == (0, "", "reports from RLD/LLN0.quick01\n")


@pytest.mark.slow
def test_ctrl_c_gives_the_block_back(theirs):
    command = ["env", "--default-signal=INT", sys.executable, "-m", "ied", "mms", "reports", theirs.address, BUFFERED]
    with MmsClient(theirs.address) as client:
        found = attributes(client, f"{BUFFERED}02")
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            assert process.stderr.readline() == f"reports from {BUFFERED}02\n"
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
        assert attributes(client, f"{BUFFERED}02") == found


def test_a_lost_server_ends_the_reports_after_the_last(client, server):
    reports = client.subscribe("RLD/LLN0.quick", interrogate=True)
    assert len(list(islice(reports, 1))) == 1
    server.stop()
    with pytest.raises(ServerUnreachable):
        reports.get(30)
    with pytest.raises(ServerUnreachable):
        client.read(IND)


@pytest.mark.slow
def test_a_log_of_several_messages_is_read_whole(mms, start, tmp_path):
    with Store(tmp_path) as store:
        ours = start(store=store)
        toggle(ours.rig, 900)
        rows = mms("log", ours, "--json").rows
        assert [(row["ref"], row["value"], row["reason"]) for row in rows] == [
            (IND, value, "data-change") for value in [True, False] * 450
        ]
        assert mms("log", ours, "--until", "2020-01-01") == mms("log", ours, "--since", "2099-01-01") == (0, "", "")
        assert "did you mean RLD/LLN0.Events" in mms("log", ours, "RLD/LLN0.Event").err
        ours.stop()


async def test_the_log_of_a_third_server_is_read_though_it_lists_none():
    def entries():
        with MmsClient(server.bound_addr) as client:
            return [(each.time_ns, *map(str, each.readings)) for each in client.read_log("RLD/LLN0.LG.lcb")]

    server = iec61850.IedServer.from_scl_str(SMALL_SCL, ied_name="R")
    server.bind("127.0.0.1:0")
    server.register_log_control("LD/LLN0.lcb", dataset="LLN0$Status", default_enabled=True)
    async with server:
        for time_ms, value in ((1_772_366_400_000, True), (1_772_366_400_250, False)):
            server.log_value("LD/LLN0.lcb", data_ref="RLD/LLN0$ST$Loc$stVal", value=value, time_ms=time_ms)
        assert await asyncio.to_thread(entries) == [
            (1_772_366_400_000_000_000, "RLD/LLN0.Loc.stVal = true"),
            (1_772_366_400_250_000_000, "RLD/LLN0.Loc.stVal = false"),
        ]


def test_a_server_without_the_service_says_so(mms, theirs):
    for command, *arguments in (["log"], ["files"], ["get", "a.cfg", "-o", "/dev/null"]):
        ran = mms(command, theirs, *arguments)
        assert (ran.status, ran.out) == (1, "") and ran.err.startswith("ied: the server "), ran.err


def test_the_segments_of_a_report_are_joined(serve):
    """300 texts of 255 characters do not fit in one message, and part a value from its quality."""
    texts = {f"T{number}": f"{number:0255}" for number in range(300)}
    members = [("stVal", "ST"), *((name, "DC") for name in texts), ("q", "ST")]
    block = '<DataSet name="Long">{}</DataSet><ReportControl name="urcb" datSet="Long" confRev="1" indexed="false">'
    member = '<FCDA ldInst="LD" lnClass="LLN0" doName="Loc" daName="{}" fc="{}"/>'
    block = block.format("".join(member.format(*each) for each in members))
    declared = "".join(
        f'<DA name="{name}" bType="VisString255" fc="DC"><Val>{text}</Val></DA>' for name, text in texts.items()
    )
    scl = SMALL_SCL.replace('lnType="LLN0"/>', f'lnType="LLN0">{block}<OptFields/></ReportControl></LN0>')
    scl = scl.replace("</DOType>", f'<DA name="q" bType="Quality" fc="ST"/>{declared}</DOType>')
    rig = serve(Document.parse(scl.encode()).model("R"))
    rig.commit({"RLD/LLN0.Loc.q": quality.INVALID})
    with MmsClient(f"127.0.0.1:{rig.server.port}") as client:
        first, *long, last = client.subscribe("RLD/LLN0.Long", interrogate=True).get(30).readings
    assert (str(first), str(last)) == ("RLD/LLN0.Loc.stVal = false, invalid", "RLD/LLN0.Loc.q = invalid, invalid")
    assert [reading.value for reading in long] == list(texts.values())
