from concurrent.futures import ThreadPoolExecutor

import pytest
from open61850 import data, mms
from open61850.mms import control

from ied.models.data.commands import Command, Refused
from ied.models.data.enums import AddCause, Originator, Step
from tests.services.mms.rig import IO, add_cause, edited, refusal
from tests.support import wait_until

SELECTED = f"{IO}.SPCSO4.stSeld[ST]"


def select(client):
    client.write(f"{IO}.SPCSO4.SBOw[CO]", control.oper_value(True))


@pytest.mark.parametrize("model", [1, 2, 3, 4])
def test_each_control_model_operates_and_credits_its_originator(rig, client, model):
    name = f"{IO}.SPCSO{model}"
    result = mms.operate(client, name, True, origin=control.Origin(3, b"scada"), ctl_num=9, synchro_check=False)
    assert (result.ctl_model, result.terminated) == (model, model > 2)
    assert rig.backend.operations == [Command(True, Originator.REMOTE, b"scada", 9, False, True, False)]
    origin, number, value, _ = client.read(f"{name}[ST]").members
    assert ([part.value for part in origin.members], number.value, value.value) == ([3, b"scada"], 9, True)
    assert rig.model.attributes[f"{name}.ctlNum"].value == 9


def test_a_refusal_has_its_cause_and_leaves_no_trace(rig, client):
    rig.backend.refusal = AddCause.INTERLOCKING
    for model in (1, 3, 4):
        assert add_cause(client, f"{IO}.SPCSO{model}", True, ctl_num=5) == "blocked-by-interlocking"
        assert client.read(f"{IO}.SPCSO{model}.ctlNum[ST]").value == 0
    assert client.read(f"{IO}.SPCSO2.SBO[CO]").value == ""
    assert rig.backend.checks[-1].value is None
    assert rig.backend.operations == []


def test_step_and_analogue_values_and_flags(rig, client):
    mms.operate(client, f"{IO}.TapChg", data.BitStringData(b"\x80", 6), test=True, interlock_check=False)
    mms.operate(client, f"{IO}.SetPt", data.StructureData([data.FloatData(1.1)]))
    mms.operate(client, "Bay7/GGIO1.SPCSO1", False)
    step, analogue, named = rig.backend.operations
    assert (step.value, step.test, step.check_interlock, step.check_synchronism) == (Step.HIGHER, True, False, True)
    assert (analogue.value, named.value) == (1.1, False)
    assert add_cause(client, f"{IO}.SetPt", data.StructureData([data.FloatData(float("nan"))])) == "not-supported"


def test_a_value_too_wide_for_the_library_does_not_repeat_the_last_command(serve):
    rig = serve(edited(('name="ctlVal" bType="Tcmd"', 'name="ctlVal" bType="INT8"')))
    client = rig.connect()
    for position in (7, 8):
        mms.operate(client, f"{IO}.TapChg", data.IntData(position))
        assert add_cause(client, f"{IO}.TapChg", data.IntData(2**48 + 3)) == "not-supported"
    assert [command.value for command in rig.backend.operations] == [7, 8]


def test_normal_security_answers_before_the_plant_has_followed(rig, client):
    rig.backend.slow = True
    for _ in range(2):
        mms.operate(client, f"{IO}.SPCSO1", True)
    assert [future.done() for future in rig.backend.futures] == [False, False]


def test_termination_waits_for_the_plant_and_tells_of_its_failure(rig, client):
    rig.backend.slow = True
    with ThreadPoolExecutor() as pool:
        cause = pool.submit(add_cause, client, f"{IO}.SPCSO4", True, termination_timeout=30)
        wait_until(lambda: rig.backend.futures)
        assert add_cause(rig.connect(), f"{IO}.SPCSO4", False) == "command-already-in-execution"
        rig.call(rig.backend.futures[0].set_exception, Refused(AddCause.TIME_LIMIT))
        assert cause.result() == "time-limit-over"
    wait_until(lambda: not client.read(SELECTED).value)


def test_a_client_that_leaves_during_a_command_does_not_lock_the_object(rig, client):
    rig.backend.slow = True
    client.write(f"{IO}.SPCSO3.Oper[CO]", control.oper_value(True))
    client.close()
    wait_until(lambda: rig.server.clients == 0)
    rig.call(rig.backend.futures[0].set_result, None)
    rig.backend.slow = False
    assert mms.operate(rig.connect(), f"{IO}.SPCSO3", False).terminated
    assert rig.server.restarts == 0


def test_selection_is_needed_and_exclusive(rig, client):
    assert add_cause(client, f"{IO}.SPCSO4", True, ctl_model=3) == "object-not-selected"
    select(client)
    assert add_cause(rig.connect(), f"{IO}.SPCSO4", True) == "object-already-selected"
    assert add_cause(client, f"{IO}.SPCSO4", False, ctl_model=3) == "inconsistent-parameters"
    assert rig.backend.operations == []


@pytest.mark.parametrize("end", ["cancel", "timeout", "disconnect"])
def test_st_seld_falls_when_a_selection_ends(rig, client, end):
    observer, leaf = rig.connect(), rig.model.attributes[f"{IO}.SPCSO4.stSeld"]
    if end == "timeout":
        client.write(f"{IO}.SPCSO4.sboTimeout[CF]", data.UIntData(100))
    seen = []
    rig.model.listeners.append(lambda changed: leaf in changed and seen.append(leaf.value))
    select(client)
    if end != "timeout":
        wait_until(lambda: observer.read(SELECTED).value)
    if end == "cancel":
        client.write(f"{IO}.SPCSO4.Cancel[CO]", control.cancel_value(True))
    elif end == "disconnect":
        client.close()
    wait_until(lambda: seen == [True, False] and not observer.read(SELECTED).value, timeout_s=10)


def test_ctl_model_can_change(rig, client):
    client.write(f"{IO}.SPCSO1.ctlModel[CF]", data.IntData(4))
    assert mms.operate(client, f"{IO}.SPCSO1", True).terminated
    client.write(f"{IO}.SPCSO1.ctlModel[CF]", data.IntData(0))
    refusal(client.write, f"{IO}.SPCSO1.Oper[CO]", control.oper_value(False))
    assert len(rig.backend.operations) == 1
