"""Controls, reports, logs, setting groups, records and state of a whole IED, from the client's side."""

import signal
from datetime import UTC, timedelta

import comtrade
import iec61850
import psutil
import pytest
from open61850 import data, mms
from open61850.mms import control, sgcb

from ied import Ied
from tests.services.mms.rig import add_cause
from tests.services.mms.test_access import fetch, listing
from tests.support import wait_until
from tests.system.harness import EXAMPLE, HV, Loopback, load, new_scd, open_bench, three_phase

pytestmark = pytest.mark.slow

SETTINGS = """
[transformer.settings]
"PROT/PTRC1.LokEna" = true
"PROT/RDRE1.PstTmms" = 100
"CTRL/ATCC1.Auto" = false
"CTRL/YLTC1.OpTmms" = 50
"CTRL/YLTC1.OpAlmTmms" = 100
"CTRL/YLTC1.TapChg.ctlModel" = "direct-with-enhanced-security"
"CTRL/YLTC1.TapPos.ctlModel" = "direct-with-enhanced-security"
"CTRL/LVXCBR1.BlkOpn.ctlModel" = "sbo-with-normal-security"
"""
BREAKER, TAP, TRIP = "T1CTRL/LVCSWI1.Pos", "T1CTRL/YLTC1.TapChg", "T1PROT/PTRC1.Tr.general[ST]"
POSITION, LOCKOUT = "T1CTRL/YLTC1.TapPos.valWTr.posVal[ST]", "T1PROT/PTRC1.Lok"
HIGHER, OPEN, CLOSED = data.BitStringData(b"\x80", 6), b"\x40", b"\x80"
FAULT = {**load(), HV: three_phase(1000, 110e3)}


@pytest.fixture(scope="module")
def scd(tmp_path_factory):
    return new_scd(tmp_path_factory.mktemp("bus"), f"{EXAMPLE.read_text()}setting_groups = 2\n{SETTINGS}")


@pytest.fixture(scope="module")
def live(tmp_path_factory, scd):
    """One IED under load. Each test leaves it as it found it."""
    with open_bench(Loopback(), tmp_path_factory.mktemp("live")) as bench:
        running = bench.run(scd)
        client = running.connect()
        running.bench, running.source = bench, bench.source()
        running.source.hold(load())
        client.wait_for("T1PROT/PDIF1.Blk.stVal[ST]", False)
        client.close()
        yield running
        running.stop()


@pytest.fixture
def client(live):
    made = live.connect()
    yield made
    made.close()


def member(client, data_set, item):
    return [each.item for each in client.mms.get_data_set_members(data_set)].index(item)


def operate(client, name, value, **options):
    """Without the client's wait for a late error."""
    return mms.operate(client.mms, name, value, error_grace=0, **options)


def test_all_four_control_models_move_the_plant(client):
    for name, values, model, status, reached in (
        ("T1CTRL/LVXCBR1.BlkCls", (True, False), 1, "T1CTRL/LVXCBR1.BlkCls.stVal[ST]", (True, False)),
        ("T1CTRL/LVXCBR1.BlkOpn", (True, False), 2, "T1CTRL/LVXCBR1.BlkOpn.stVal[ST]", (True, False)),
        ("T1CTRL/YLTC1.TapPos", (12, 10), 3, POSITION, (12, 10)),
        (BREAKER, (False, True), 4, "T1CTRL/LVXCBR1.Pos.stVal[ST]", (OPEN, CLOSED)),
    ):
        for value, wanted in zip(values, reached, strict=True):
            result = operate(client, name, value)
            assert (result.ctl_model, result.terminated, client.read(status)) == (model, model > 2, wanted)


def test_a_pointless_or_mistaken_command_is_refused(client):
    assert add_cause(client.mms, BREAKER, True) == "position-reached"
    assert add_cause(client.mms, BREAKER, False, test=True) == "blocked-by-mode"
    assert add_cause(client.mms, "T1CTRL/YLTC1.TapPos", 20) == "invalid-position"
    operate(client, "T1CTRL/YLTC1.TapPos", 19, termination_timeout=30)
    assert add_cause(client.mms, TAP, HIGHER) == "step-limit"
    operate(client, "T1CTRL/YLTC1.TapPos", 10, termination_timeout=30)


@pytest.mark.parametrize(
    ("name", "value", "normal", "cause"),
    [
        ("LVCSWI1.Mod", 3, 1, "blocked-by-mode"),
        ("LVCILO1.Mod", 5, 1, "blocked-by-interlocking"),
        ("LLN0.LocSta", True, False, "blocked-by-switching-hierarchy"),
        ("LVXCBR1.BlkOpn", True, False, "blocked-by-process"),
    ],
)
def test_each_block_has_its_cause(client, name, value, normal, cause):
    operate(client, f"T1CTRL/{name}", value, origin=control.Origin(2, b""))
    found = add_cause(client.mms, BREAKER, False, origin=control.Origin(3, b""))
    operate(client, f"T1CTRL/{name}", normal, origin=control.Origin(2, b""))
    assert (found, client.read(f"{BREAKER}.stVal[ST]")) == (cause, CLOSED)


def test_a_stuck_drive_ends_in_a_negative_termination(client):
    client.mms.write("T1CTRL/YLTC1.SimStuck.setVal[SP]", data.BoolData(True))
    assert add_cause(client.mms, TAP, HIGHER, termination_timeout=30) == "time-limit-over"
    assert add_cause(client.mms, TAP, HIGHER) == "blocked-by-health"
    client.mms.write("T1CTRL/YLTC1.SimStuck.setVal[SP]", data.BoolData(False))
    operate(client, "T1CTRL/YLTC1.ErrRs", True)
    assert (client.read(POSITION), client.read("T1CTRL/YLTC1.TapOpErr.stVal[ST]")) == (10, False)


def can_select(client):
    try:
        client.mms.write(f"{BREAKER}.SBOw[CO]", control.oper_value(False))
    except mms.MmsError:
        return False
    client.mms.write(f"{BREAKER}.Cancel[CO]", control.cancel_value(False))
    return True


async def test_a_selection_ends_by_timeout_or_cancel(live, client):
    connection = await iec61850.IedConnection.connect(f"127.0.0.1:{live.port}")
    breaker = connection.create_control_object(BREAKER, iec61850.ControlModel.SBO_ENHANCED)
    for timeout_ms in 300, 30_000:
        client.mms.write(f"{BREAKER}.sboTimeout[CF]", data.UIntData(timeout_ms))
        assert (await breaker.select_with_value(False)).success
        if timeout_ms > 300:
            client.wait_for(f"{BREAKER}.stSeld[ST]")
            assert (await breaker.cancel(False)).success
        wait_until(lambda: can_select(client), "the selection to end", 20)
        assert add_cause(client.mms, BREAKER, False, ctl_model=3) == "object-not-selected"
    await connection.abort()
    assert client.read(f"{BREAKER}.stVal[ST]") == CLOSED


def test_a_report_names_who_made_the_change_and_resumes_by_entry_id(client):
    block, auto = "T1CTRL/LLN0$BR$brcbTap01", member(client, "T1CTRL/LLN0.dsTap", "ATCC1$ST$Auto")
    client.subscribe(block, purge_buf=True)
    operate(client, "T1CTRL/ATCC1.Auto", True, origin=control.Origin(3, b"scada"), ctl_num=41)
    origin, number, value = wait_until(lambda: client.reported(auto))[0].members[:3]
    assert ([part.value for part in origin.members], number.value, value.value) == ([3, b"scada"], 41, True)
    client.mms.write(mms.ObjectName("LLN0$BR$brcbTap01$RptEna", "T1CTRL"), data.BoolData(False))
    operate(client, "T1CTRL/ATCC1.Auto", False)
    client.subscribe(block, entry_id=client.reports()[-1].entry_id)
    wait_until(lambda: len(client.reported(auto)) > 1)
    assert [each.members[2].value for each in client.reported(auto)] == [True, False]


def test_interrogation_and_integrity_give_every_member(client):
    def reports(reason):
        return wait_until(lambda: [each for each in client.reports() if getattr(each.entries[0].reason, reason)])

    client.subscribe("T1CTRL/LLN0$RP$urcbTap01", general_interrogation=True, intg_pd_ms=50)
    assert all(reports("general_interrogation")[0].inclusion) and all(reports("integrity")[0].inclusion)


def test_buffer_time_gathers_two_changes_in_one_report(client):
    """Both nodes are running: one that is switched on changes Health twice, which ends a buffer time early."""
    client.subscribe("T1PROT/LLN0$RP$urcbStatus01", buf_tm_ms=1500)
    for node in "PDIF2", "PTOF1":
        operate(client, f"T1PROT/{node}.Mod", 3)
    report = wait_until(client.reports)[0]
    for node in "PDIF2", "PTOF1":
        operate(client, f"T1PROT/{node}.Mod", 1)
    changed = {member(client, "T1PROT/LLN0.dsStatus", f"{node}$ST$Op") for node in ("PDIF2", "PTOF1")}
    assert {entry.index for entry in report.entries} >= changed


def test_a_buffer_that_has_overflowed_says_so(live, client):
    enable = mms.ObjectName("LLN0$BR$brcbMeasurements02$RptEna", "T1MEAS")
    client.subscribe("T1MEAS/LLN0$BR$brcbMeasurements02", purge_buf=True, intg_pd_ms=2)
    wait_until(lambda: len(client._reports) > 1)
    client.mms.write(enable, data.BoolData(False))
    clock = live.connect()
    clock.subscribe("T1MEAS/LLN0$RP$urcbMeasurements02", intg_pd_ms=2)
    wait_until(lambda: len(clock._reports) > 250, "more than the buffer holds")
    clock.close()
    seen = len(client._reports)
    client.mms.write(enable, data.BoolData(True))
    wait_until(lambda: len(client._reports) > seen)
    client.mms.write(enable, data.BoolData(False))
    client.mms.write(mms.ObjectName("LLN0$BR$brcbMeasurements02$IntgPd", "T1MEAS"), data.UIntData(0))
    assert [mms.decode_report(each).buf_ovfl for each in client._reports[seen - 1 : seen + 1]] == [False, True]


def test_a_dead_band_holds_a_measurand_until_it_is_narrowed(live, client):
    phase = "T1MEAS/HVMMXU1.A.phs{}.cVal.mag.f[MX]".format
    before = client.read(phase("A"))
    client.mms.write("T1MEAS/HVMMXU1.A.phsA.db[CF]", data.UIntData(50_000))
    live.source.hold(load(0.55))
    client.wait_for(phase("B"), pytest.approx(115.5, rel=0.01))
    assert client.read(phase("A")) == before
    client.mms.write("T1MEAS/HVMMXU1.A.phsA.db[CF]", data.UIntData(100))
    client.wait_for(phase("A"), pytest.approx(115.5, rel=0.01))


def first_reported(client, item):
    index = member(client, "T1PROT/LLN0.dsStatus", item)
    return wait_until(lambda: client.reported(index), f"a report of {item}")[0]


def restore_supply(live, client):
    """The lockout outlasts the trip, and must be reset first."""
    live.source.hold(load())
    client.wait_for(TRIP, False)
    assert add_cause(client.mms, BREAKER, True) == "abortion-by-trip"
    operate(client, LOCKOUT, False)
    client.wait_for(f"{LOCKOUT}.stVal[ST]", False)
    assert all(operate(client, f"T1CTRL/{winding}CSWI1.Pos", True).terminated for winding in ("HV", "LV"))
    client.wait_for("T1PROT/RDRE1.RcdMade.stVal[ST]")


def test_a_trip_opens_the_breakers_and_has_one_time_in_goose_report_and_record(live, client, tmp_path):
    subscriber, earlier = live.bench.subscriber(), client.read("T1PROT/RDRE1.FltNum.stVal[ST]")
    client.subscribe("T1PROT/LLN0$BR$brcbStatus01", purge_buf=True)
    live.source.hold(FAULT)
    for winding in "HV", "LV":
        client.wait_for(f"T1CTRL/{winding}XCBR1.Pos.stVal[ST]", OPEN)
    assert add_cause(client.mms, BREAKER, True) == add_cause(client.mms, LOCKOUT, False) == "abortion-by-trip"
    client.wait_for("T1PROT/RDRE1.FltNum.stVal[ST]", earlier + 1)
    for name in listing(client.mms, "COMTRADE"):
        (tmp_path / name.removeprefix("COMTRADE/")).write_bytes(fetch(client.mms, name))
    record = comtrade.load(str(max(tmp_path.glob("*.cfg"))), use_double_precision=True)
    sample = list(record.status[record.status_channel_ids.index(TRIP.removesuffix("[ST]"))]).index(1)
    recorded = record.start_timestamp.replace(tzinfo=UTC) + timedelta(seconds=sample / 4000)
    reported = first_reported(client, "PTRC1$ST$Op").members[-1].value
    alone = first_reported(client, "PTRC1$ST$Tr$t").value
    for stamp in subscriber.trips()[0].timestamp, reported, alone, client.read("T1PROT/PTRC1.Tr.t[ST]"):
        assert abs(stamp - recorded) <= timedelta(microseconds=2)
    restore_supply(live, client)


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP])
def test_a_trip_does_not_need_the_mms_child(live, fate):
    subscriber, (child,) = live.bench.subscriber(), psutil.Process(live.process.pid).children()
    live.source.hold(FAULT)
    child.send_signal(fate)
    wait_until(subscriber.trips, "the trip")
    wait_until(lambda: not child.is_running(), "the child to be replaced")
    client = live.connect()
    client.wait_for(TRIP)
    client.wait_for("T1CTRL/LVXCBR1.Pos.stVal[ST]", OPEN)
    restore_supply(live, client)
    client.close()


async def test_groups_state_and_logs_survive_a_kill(loopback_bench, scd):
    bench, state, start_hz = loopback_bench, loopback_bench.directory / "state", "T1PROT/PTOF1.StrVal.setMag.f"
    running = bench.run(scd, "--state", state, settings=["T1PROT/PTUF1.StrVal=47"])
    client = running.connect()
    bench.source().hold(load(hz=51))
    client.wait_for("T1MEAS/HVMMXU1.Hz.mag.f[MX]", pytest.approx(51, abs=0.002))
    sgcb.select_edit_sg(client.mms, "T1PROT", 2)
    with pytest.raises(mms.DataAccessError):
        client.mms.write(f"{start_hz}[SE]", data.FloatData(500))
    client.mms.write(f"{start_hz}[SE]", data.FloatData(50.5))
    client.mms.write("T1PROT/PTOF1.OpDlTmms.setVal[SE]", data.IntData(100))
    sgcb.confirm_edit_sg_values(client.mms, "T1PROT")
    operate(client, TAP, HIGHER)
    assert (client.read(f"{start_hz}[SG]"), client.read("T1PROT/PTOF1.Str.general[ST]")) == (52, False)
    sgcb.select_active_sg(client.mms, "T1PROT", 2)
    client.wait_for("T1CTRL/LVXCBR1.Pos.stVal[ST]", OPEN)
    client.wait_for("T1PROT/RDRE1.RcdMade.stVal[ST]")
    operate(client, "T1PROT/PTOF1.Mod", 5)
    operate(client, "T1CTRL/ATCC1.Auto", True)
    running.kill()

    kept = {start_hz: 50.5, "T1PROT/PTUF1.StrVal": 48, "T1PROT/PTOF1.Mod": 5, "T1CTRL/ATCC1.Auto": True}
    kept |= {"T1CTRL/YLTC1.TapPos": 11, "T1CTRL/YLTC1.OpCnt": 1, "T1PROT/PTRC1.OpCntRs": 1, LOCKOUT: True}
    kept |= {"T1CTRL/LVXCBR1.Pos": 1, "T1PROT/RDRE1.FltNum": 1}
    async with Ied.from_scl(scd, interface=f"{bench.link.interface}x", mms="127.0.0.1:0", state=state) as ied:
        assert {name: ied.read(name) for name in kept} == kept
        events = {event[1:3] for event in ied.event_log()}
        assert events >= {(TRIP[:-4], True), ("T1PROT/LLN0.SGCB.ActSG", 2), ("T1CTRL/ATCC1.Auto.stVal", True)}
        connection = await iec61850.IedConnection.connect(f"127.0.0.1:{ied.mms_port}")
        entries, _ = await connection.query_journal_by_time("T1PROT/LLN0$Events", 0, 4 * 10**12)
        await connection.abort()
    logged = [(each.data_ref, each.value) for entry in entries for each in entry.variables]
    assert ("T1PROT/PTRC1$ST$Tr$general", True) in logged


def test_a_select_by_reading_leaves_test_and_origin_to_its_operate(client):
    """Reading SBO carries neither, so it cannot be refused for them."""
    name, bay = "T1CTRL/LVXCBR1.BlkOpn", control.Origin(1, b"")
    operate(client, "T1CTRL/LVXCBR1.Mod", 3)
    try:
        assert add_cause(client.mms, name, True) == "blocked-by-mode"
        for value in True, False:
            operate(client, name, value, test=True, origin=bay)
            assert client.read(f"{name}.stVal[ST]") is value
    finally:
        operate(client, "T1CTRL/LVXCBR1.Mod", 1)
