"""Timeouts and time stamps when the system clock steps, and the quality of time stamps."""

import os
import signal
import struct
import subprocess
import time
from datetime import UTC, datetime

import pytest
from open61850 import data, mms
from open61850.mms import control, sgcb

from ied.services.mms import process
from tests.services.mms.rig import IO, add_cause, block, edited, subscribe
from tests.services.mms.test_logs import whole_log
from tests.support import ROOT, program, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.timed]

HOUR_S = 3600
SYNCHRONISED, UNSYNCHRONISED = 0x80 | 10, 0x20 | 31
"""TimeQuality of IEC 61850-7-2: LeapSecondsKnown and 10 bits; ClockNotSynchronized and an unspecified accuracy."""


@pytest.fixture(scope="module")
def stepped_clock(tmp_path_factory):
    library = tmp_path_factory.mktemp("clock") / "clock.so"
    source = ROOT / "tests/system/faults/stepped_clock.c"
    subprocess.run([program("cc"), "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    return library


@pytest.fixture
def step_to(stepped_clock, tmp_path, monkeypatch):
    """Sets the error of the system clock, in seconds, for every child that starts after this fixture."""
    path = tmp_path / "error"
    path.write_bytes(bytes(8))
    monkeypatch.setenv("LD_PRELOAD", str(stepped_clock))
    monkeypatch.setenv("STEPPED_CLOCK", str(path))
    passed_on = (*process._INTERPRETER_VARIABLES, "LD_PRELOAD", "STEPPED_CLOCK")
    monkeypatch.setattr(process, "_INTERPRETER_VARIABLES", passed_on)
    with path.open("r+b") as file:
        yield lambda error_s: os.pwrite(file.fileno(), struct.pack("q", error_s), 0)


def select(client, model):
    if model == 2:
        assert client.read(f"{IO}.SPCSO2.SBO[CO]").value
    else:
        client.write(f"{IO}.SPCSO4.SBOw[CO]", control.oper_value(True))


@pytest.mark.parametrize("model", [2, 4])
def test_a_selection_times_out_although_the_clock_steps_back(step_to, rig, client, model):
    name = f"{IO}.SPCSO{model}"
    client.write(f"{name}.sboTimeout[CF]", data.UIntData(500))
    select(client, model)
    step_to(-HOUR_S)
    time.sleep(0.6)  # the selection's own time
    assert add_cause(client, name, True, ctl_model=1) == "object-not-selected"
    assert rig.backend.operations == []
    wait_until(lambda: not client.read(f"{name}.stSeld[ST]").value)


def test_a_step_forward_ends_neither_a_selection_nor_an_edit(step_to, rig, client):
    select(client, 4)
    sgcb.select_edit_sg(client, "RLD", 2)
    step_to(HOUR_S)
    client.write(f"{IO}.StrVal.setMag.f[SE]", data.FloatData(20))
    sgcb.confirm_edit_sg_values(client, "RLD")
    client.write(f"{IO}.SPCSO4.Oper[CO]", control.oper_value(True))
    assert len(rig.backend.operations) == 1


def test_a_buffer_time_and_a_reservation_end_although_the_clock_steps_back(step_to, rig, client):
    subscribe(client, "BR$status01", buf_tm_ms=500, resv_tms=1)
    rig.commit({f"{IO}.Ind1.stVal": True})
    wait_until(lambda: client.read(f"{IO}.Ind1.stVal[ST]").value)
    step_to(-HOUR_S)
    assert client.next_report().entries[0].index == 0
    client.close()
    wait_until(lambda: rig.server.clients == 0)
    step_to(-2 * HOUR_S)
    other = rig.connect()
    wait_until(lambda: other.read(block("BR$status01$ResvTms")).value == 0)


async def test_the_librarys_time_stamps_follow_the_system_clock(step_to, rig, client):
    subscribe(client, "BR$status01")
    for group, error_s in enumerate((0, HOUR_S, -HOUR_S), 1):
        step_to(error_s)
        now = pytest.approx(time.time() + error_s, abs=60)
        rig.commit({f"{IO}.Ind1.stVal": group != 2})
        assert client.next_report().time_of_entry.timestamp() == now
        sgcb.select_active_sg(client, "RLD", group % 3 + 1)
        assert client.read(block("SP$SGCB$LActTm")).value.timestamp() == now
        assert (await whole_log(rig))[-1].time_ms / 1000 == now


def test_a_time_activated_control_waits_for_its_time(step_to, serve):
    first = '<DAType id="Oper">\n      <BDA name="ctlVal" bType="BOOLEAN"/>'
    rig = serve(edited((first, f'{first}<BDA name="operTm" bType="Timestamp"/>')))
    client = rig.connect()
    step_to(-HOUR_S)
    due_s = time.time() + 0.5
    value, *rest = control.oper_value(True).members
    due = data.TimestampData(datetime.fromtimestamp(due_s - HOUR_S, UTC))
    client.write(f"{IO}.SPCSO1.Oper[CO]", data.StructureData([value, due, *rest]))
    wait_until(lambda: rig.backend.operations)
    assert time.time() > due_s - 0.01


def test_no_time_stamp_claims_a_synchronised_clock_unless_one_made_it(rig, client):
    def octets(client):
        names = [f"{IO}.{name}.t[ST]" for name in ("Ind1", "Ind2", "Pulse")]
        return [client.read(name).quality for name in (*names, block("SP$SGCB$LActTm"))]

    assert octets(client) == [UNSYNCHRONISED] * 4
    rig.commit({f"{IO}.Ind1.t": 10**18})
    rig.call(rig.server.set_time_quality, True)
    rig.commit({f"{IO}.Ind2.t": 10**18})
    sgcb.select_active_sg(client, "RLD", 2)
    mms.operate(client, f"{IO}.SPCSO1", True)
    expected = [UNSYNCHRONISED, SYNCHRONISED, UNSYNCHRONISED, UNSYNCHRONISED]
    assert octets(client) == expected
    os.kill(rig.server.pid, signal.SIGKILL)
    wait_until(lambda: rig.server.restarts and rig.server.running)
    assert octets(rig.connect()) == expected
