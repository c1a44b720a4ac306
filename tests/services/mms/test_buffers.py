"""Buffered events and logs outlast the child and the IED."""

import os
import signal
import time
from contextlib import suppress

import pytest
from open61850 import data

from ied.services.store import Store
from tests.services.mms.rig import IO, VALUE_INVALID, block, edited, refusal, subscribe
from tests.services.mms.test_logs import whole_log
from tests.support import wait_until

pytestmark = [pytest.mark.slow, pytest.mark.timed]

BRCB = "BR$status01"
FIRST_S = 1_700_000_000


class Site:
    """An IED with a state directory, whose nth event sets `Ind1` to n % 2, n seconds after `FIRST_S`."""

    def __init__(self, serve, store, restart):
        self._serve, self._store, self._restart = serve, store, restart
        self.rig = serve(store=store)
        self.count = 0

    def batches(self, count):
        numbers = range(self.count + 1, self.count + count + 1)
        self.count += count
        return [{f"{IO}.Ind1.stVal": bool(n % 2), f"{IO}.Ind1.t": (FIRST_S + n) * 10**9} for n in numbers]

    def happen(self, count):
        self.rig.commit(*self.batches(count))

    def restart(self, meanwhile=0, model=None):
        """`meanwhile` events happen while no child serves."""
        rig = self.rig
        old = rig.server.pid
        os.kill(old, signal.SIGSTOP)
        self.happen(meanwhile)
        if self._restart == "child":
            with suppress(ProcessLookupError):  # on a busy host, the server has replaced it already
                os.kill(old, signal.SIGKILL)
            wait_until(lambda: rig.server.pid != old and rig.server.running, "a new child")
            return
        rig.run(rig.server.stop())
        model = model or edited()
        for name in ("stVal", "t"):
            model.attributes[f"{IO}.Ind1.{name}"].value = rig.model.attributes[f"{IO}.Ind1.{name}"].value
        self.rig = self._serve(model, store=self._store)

    def gateway(self, entry_id=None, **settings):
        client = self.rig.connect()
        subscribe(client, BRCB, **{"purge_buf": False, "entry_id": entry_id, **settings})
        return client

    def received(self, client):
        """The reports up to an event that happens now, which shows that no others were to come."""
        self.happen(1)
        reports = [client.next_report()]
        while numbers(reports)[-1:] != [self.count]:
            reports.append(client.next_report())
        with self.rig.connect() as other:  # the parent has now heard what the child told it before
            other.write(f"{IO}.All.int8[SP]", data.IntData(1))
        return reports


def numbers(reports):
    members = (entry.value.members for report in reports for entry in report.entries if entry.index == 0)
    return [round(each[-1].value.timestamp()) - FIRST_S for each in members]


@pytest.fixture(params=["child", "IED"])
def site(request, serve, tmp_path):
    with Store(tmp_path) as store:
        site = Site(serve, store, request.param)
        yield site
        site.rig.close()


@pytest.mark.parametrize("buffer_ms", [0, 30])
def test_a_gateway_gets_what_it_had_not_received_and_no_more(site, buffer_ms):
    client = site.gateway(buf_tm_ms=buffer_ms)
    site.happen(5)
    for first in (7, 15):
        last = site.received(client)[-1]
        client.close()
        site.happen(3)
        site.restart(meanwhile=3)
        client = site.gateway(last.entry_id, buf_tm_ms=buffer_ms)
        reports = site.received(client)
        assert numbers(reports) == list(range(first, first + 7))
        assert not reports[0].buf_ovfl


def test_it_can_resume_from_any_report_of_a_burst(site):
    client = site.gateway()
    site.happen(20)
    reports = site.received(client)
    site.restart()
    assert numbers(site.received(site.gateway(reports[9].entry_id))) == list(range(11, 23))


def test_it_can_resume_from_a_general_interrogation(site):
    client = site.gateway()
    site.received(client)
    client.write(block(f"{BRCB}$GI"), data.BoolData(True))
    interrogation = client.next_report()
    client.write(f"{IO}.All.int8[SP]", data.IntData(2))
    site.restart(meanwhile=2)
    assert numbers(site.received(site.gateway(interrogation.entry_id))) == [2, 3, 4]


def test_reports_keep_their_time_of_entry(site):
    site.gateway().close()
    before_s = time.time()
    site.restart(meanwhile=2)
    restarted_s = time.time()
    reports = site.received(site.gateway())
    assert numbers(reports) == [1, 2, 3]
    assert before_s - 0.002 < reports[1].time_of_entry.timestamp() < (before_s + restarted_s) / 2


@pytest.mark.parametrize("entry_id", [None, bytes(8)])
@pytest.mark.parametrize("purge", [{"purge_buf": True}, {"buf_tm_ms": 1}])
def test_what_was_purged_stays_purged(site, entry_id, purge):
    site.gateway().close()
    site.happen(3)
    client = site.gateway(**purge)
    site.received(client)
    site.restart(meanwhile=2)
    assert numbers(site.received(site.gateway(entry_id, **purge | {"purge_buf": False}))) == [4, 5, 6, 7]


def test_a_block_keeps_what_a_client_set(site):
    client = site.rig.connect()
    client.write(block(f"{BRCB}$DatSet"), data.VisibleStringData("RLD/LLN0$Whole"))
    client.write(block(f"{BRCB}$RptID"), data.VisibleStringData("mine"))
    subscribe(client, BRCB, buf_tm_ms=7, intg_pd_ms=60_000)
    names = ("DatSet", "RptID", "ConfRev", "TrgOps", "OptFlds", "BufTm", "IntgPd")
    before = [client.read(block(f"{BRCB}${name}")) for name in names]
    client.write(f"{IO}.All.int8[SP]", data.IntData(2))
    site.restart()
    client = site.rig.connect()
    assert [client.read(block(f"{BRCB}${name}")) for name in names] == before


def test_an_entry_id_that_was_never_sent_is_refused(site):
    site.received(site.gateway())
    site.restart()
    assert (
        refusal(site.rig.connect().write, block(f"{BRCB}$EntryID"), data.OctetStringData(b"12345678")) == VALUE_INVALID
    )


async def test_a_log_misses_nothing_and_repeats_nothing(site):
    site.happen(2)
    site.received(site.gateway())
    site.restart(meanwhile=3)
    site.received(site.gateway())
    site.restart()
    entries = await whole_log(site.rig)
    assert [entry.variables[0].value[0] for entry in entries] == [n % 2 == 1 for n in range(1, 8)]


def test_what_a_restart_changes_is_an_event(serve, tmp_path):
    with Store(tmp_path) as store:
        site = Site(serve, store, "IED")
        last = site.received(site.gateway())[-1]
        site.rig.close()
        site.rig = serve(store=store)
        assert site.gateway(last.entry_id).next_report().entries[0].value.members[0].value is False
        site.rig.close()


def test_a_block_that_the_file_changes_starts_empty(serve, tmp_path):
    with Store(tmp_path) as store:
        site = Site(serve, store, "IED")
        site.received(site.gateway(buf_tm_ms=9))
        site.restart(model=edited(('datSet="Status" confRev="3"', 'datSet="Status" confRev="4"')))
        client = site.rig.connect()
        assert [client.read(block(f"{BRCB}${name}")).value for name in ("ConfRev", "BufTm")] == [4, 0]
        client.write(block(f"{BRCB}$RptEna"), data.BoolData(True))
        assert numbers(site.received(client)) == [2]
        site.rig.close()
