"""Reloading an edited SCL file in a live IED."""

import asyncio
import shutil
import uuid

import psutil
import pytest

from ied import Ied
from ied.models.errors import InputError
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from ied.server import service
from ied.services.mms.contract import MmsOptions, TlsOptions
from tests.services.mms.test_access import keys  # noqa: F401
from tests.support import wait_until
from tests.support.wired_relay import station

pytestmark = pytest.mark.slow

OVER, UNDER, LOCKOUT = "T1PROT/PTOF1.StrVal", "T1PROT/PTUF1.StrVal", "T1PROT/PTRC1.Lok"


def scd(under_hz):
    text = station(lv=f'[transformer.settings]\n"PROT/PTUF1.StrVal" = {under_hz}')
    return write_scd(parse_station(text.replace("rated_mva = 40", "rated_mva = 40\nsetting_groups = 2")))


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "station.scd"
    path.write_bytes(scd(47))
    return path


def live(file, **options):
    return Ied.from_scl(file, "T1", interface=f"loopback:{uuid.uuid4().hex[:8]}", **options)


@pytest.mark.parametrize("has_state", [False, True])
async def test_the_edit_applies_and_what_was_done_since_the_start_stays(file, has_state):
    state = file.parent / "state" if has_state else None
    async with live(file, state=state, settings={OVER: 53, LOCKOUT: False, "T1PROT/PDIF1.LoSet": 0.5}) as ied:
        ied.write(OVER, 54, group=2)
        await ied.operate(LOCKOUT, True)
        service.relay_of(ied).instances["T1PROT/PTTR1"].node.memory.life_lost_h = 12.5
        waiting = asyncio.create_task(ied.wait_for(UNDER, 46))
        descriptors = psutil.Process().num_fds()
        file.write_bytes(scd(46))
        assert await ied.reload()
        assert await waiting == 46
        assert (ied.read(LOCKOUT), ied.read("T1PROT/PDIF1.LoSet")) == (True, 0.5)
        assert service.relay_of(ied).settings.find(OVER).groups == {1: 53, 2: 54}
        assert service.relay_of(ied).instances["T1PROT/PTTR1"].node.memory.life_lost_h == 12.5
        wait_until(lambda: psutil.Process().num_fds() <= descriptors, "the old descriptors to close")


async def test_an_unchanged_or_bad_file_restarts_nothing(file):
    good = file.read_bytes()
    before, name, after = good.partition(b'<DOI name="LoSet"')
    bad = {
        "station.scd": good[:5000],
        "T1": good.replace(b'"T1"', b'"T9"'),
        "LoSet": before + name + after.replace(b"</Val>", b"e9</Val>", 1),
    }
    async with live(file) as ied:
        model = ied.model
        assert not await ied.reload()
        for words, content in bad.items():
            file.write_bytes(content)
            with pytest.raises(InputError, match=words):
                await ied.reload()
        assert ied.model is model
        assert ied.is_running


async def test_a_lockout_in_the_last_moment_is_kept(file, monkeypatch):
    async with live(file) as ied:
        loop, prepare = asyncio.get_running_loop(), service.prepare

        def prepare_and_lock_out(*arguments):
            prepared = prepare(*arguments)
            monkeypatch.undo()
            asyncio.run_coroutine_threadsafe(ied.operate(LOCKOUT, True), loop).result()
            return prepared

        monkeypatch.setattr(service, "prepare", prepare_and_lock_out)
        file.write_bytes(scd(46))
        await ied.reload()
        assert (ied.read(UNDER), ied.read(LOCKOUT)) == (46, True)


async def test_the_old_file_runs_again_if_the_new_one_fails_to_start(file, monkeypatch):
    def fail_once(*_):
        monkeypatch.undo()
        raise OSError("no room")

    async with live(file) as ied:
        monkeypatch.setattr(service, "offer_scl", fail_once)
        file.write_bytes(scd(46))
        with pytest.raises(OSError, match="no room"):
            await ied.reload()
        assert (ied.is_running, ied.read(UNDER)) == (True, 47)
        assert await ied.reload()
        assert ied.read(UNDER) == 46


@pytest.mark.parametrize(("spoiled", "restarts"), [("server.key", False), ("ca.pem", True)])
async def test_a_spoiled_tls_file_refuses_a_reload_and_protection_goes_on(file, keys, spoiled, restarts):  # noqa: F811
    own = shutil.copytree(keys, file.parent / "keys")
    tls = TlsOptions(own / "server.pem", own / "server.key", own / "ca.pem")
    async with live(file, mms=MmsOptions(port=0, tls=tls)) as ied:
        model = ied.model
        (own / spoiled).write_text("half copied")
        file.write_bytes(scd(46))
        with pytest.raises(InputError, match=spoiled):
            await ied.reload()
        assert (ied.is_running, ied.read(UNDER), ied.model is not model) == (True, 47, restarts)
        shutil.copy(keys / spoiled, own)
        await asyncio.to_thread(wait_until, lambda: ied._mms.running, "MMS to serve")
