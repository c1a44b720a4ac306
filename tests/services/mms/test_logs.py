"""Logs, and the other services as a second, independent client sees them."""

import os
import signal

import iec61850
import pytest
from iec61850 import FC

from ied.services.store import Store
from tests.services.mms.rig import IO, block
from tests.support import wait_until

LOG, EVER = "RLD/LLN0$Events", (0, 4 * 10**12)


async def connect(rig):
    return await iec61850.IedConnection.connect(f"127.0.0.1:{rig.server.port}")


def toggle(rig, count, reference=f"{IO}.Ind1.stVal"):
    """Returns once the child has taken the changes in."""
    first = not rig.model.attributes[reference].value
    mark = rig.model.attributes[f"{IO}.All.int32"].value + 1
    rig.commit(*({reference: first == (number % 2 == 0)} for number in range(count)), {f"{IO}.All.int32": mark})
    with rig.connect() as client:
        wait_until(lambda: client.read(f"{IO}.All.int32[SP]").value == mark)


async def whole_log(rig, log=LOG):
    connection = await connect(rig)
    entries, more = await connection.query_journal_by_time(log, *EVER)
    while more:
        page, more = await connection.query_journal_after_entry(log, entries[-1].time_ms, entries[-1].entry_id)
        entries += page
    await connection.abort()
    return entries


def states(entries):
    return [entry.variables[0].value[0] for entry in entries]


async def test_entries_outlast_the_child_and_the_parent(serve, tmp_path):
    with Store(tmp_path) as store:
        rig = serve(store=store)
        toggle(rig, 2)
        assert states(await whole_log(rig)) == [True, False]
        os.kill(rig.server.pid, signal.SIGKILL)
        wait_until(lambda: rig.server.restarts and rig.server.running)
        toggle(rig, 1)
        assert states(await whole_log(rig)) == [True, False, True]
        rig.close()
    with Store(tmp_path) as store:
        rig = serve(store=store)
        toggle(rig, 1)
        entries = await whole_log(rig)
        rig.close()
    assert states(entries) == [True, False, True, False, True]  # the new model starts from false
    assert len({entry.entry_id for entry in entries}) == 5
    assert entries[0].variables[0].data_ref == "RLD/GGIO1$ST$Ind1"


async def test_a_long_log_comes_in_pages(rig):
    toggle(rig, 2500)
    assert states(await whole_log(rig)) == [True, False] * 1250


async def test_the_oldest_entry_moves_on_when_a_log_is_full(rig, monkeypatch):
    monkeypatch.setattr("ied.services.store.MAX_LOG_ENTRIES", 3)
    monkeypatch.setattr("ied.services.mms.server.MAX_LOG_ENTRIES", 3)
    toggle(rig, 5)
    entries, client = await whole_log(rig), rig.connect()
    assert len(entries) == 3
    wait_until(lambda: client.read(block("LG$lcb$OldEntr")).value == bytes(entries[0].entry_id), timeout_s=5)


async def test_a_log_in_a_device_with_an_ld_name(rig):
    assert await whole_log(rig, "Bay7/LLN0$Events") == []
    toggle(rig, 1, "Bay7/GGIO1.Ind2.stVal")
    assert states(await whole_log(rig, "Bay7/LLN0$Events")) == [True]


@pytest.mark.parametrize("name", ["BR$status01", "RP$quick01"])
async def test_reports_with_nothing_written_but_rpt_ena(rig, name):
    connection, reports, reference = await connect(rig), [], f"RLD/LLN0${name}"
    block = await connection.get_rcb_values(reference)
    await connection.install_report_handler(reference, reports.append, rpt_id=block.rpt_id)
    block.rpt_ena = True
    await connection.set_rcb_values(block, iec61850.RcbWriteMask.fields("rpt_ena"))
    rig.commit({f"{IO}.Ind1.stVal": True})
    for _ in range(200):
        if await connection.poll_reports(100) or reports:
            break
    assert [report.rpt_id for report in reports] == [block.rpt_id]
    await connection.abort()


async def test_unicode_text(rig):
    rig.commit({f"{IO}.All.unicode": "Größe"})
    toggle(rig, 0)
    connection = await connect(rig)
    assert await connection.read_string(f"{IO}.All.unicode", FC.SP) == "Größe"
    await connection.abort()
