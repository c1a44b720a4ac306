"""`ied check` on models that the server cannot operate."""

import pytest
from open61850 import mms

from ied.engineering.checking import check
from ied.models.errors import InputError
from ied.scl.reader.document import Document
from tests.services.mms.rig import IO, RELAY, edited

NO_SBO = ('<DA name="SBO" bType="ObjRef" fc="CO"/>', "")
NO_CHECK = ('<BDA name="Check" bType="Check"/>', "")
LONG_DEVICE = ("Bay7", "B" * 65)
UNKNOWN_FC = ('fc="DC"', 'fc="XX"')
SELECTED = '<FCDA ldInst="LD" lnClass="GGIO" lnInst="1" doName="SPCSO2" fc="ST"/>'
CLIENT = '<RptEnabled max="2"><ClientLN iedName="R" apRef="S1" lnClass="IHMI"/></RptEnabled>'
ADDRESS = ('apName="S1">', 'apName="S1"><Address><P type="IP">127.0.0.9</P></Address>')


def new_problems(*replacements):
    text = RELAY.read_text()
    known = {problem.message for problem in check(Document.parse(text.encode())).problems}
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return [problem for problem in check(Document.parse(text.encode())).problems if problem.message not in known]


@pytest.mark.parametrize(
    ("edits", "severity", "words"),
    [
        ([NO_SBO], "error", "SPCSO2: it cannot be operated: sbo-with-normal-security needs SBO"),
        ([('<DA name="SBOw" bType="Struct" type="Oper" fc="CO"/>', "")], "error", "needs SBOw"),
        ([('name="Oper" bType="Struct" type="Oper"', 'name="Op" bType="BOOLEAN"')], "error", "needs Oper"),
        ([('<DA name="Oper" bType="Struct" type="StepOper" fc="CO"/>', "")], "warning", "TapChg: it cannot be"),
        ([NO_CHECK], "error", "in this order"),
        ([('<BDA name="ctlNum" bType="INT8U"/>', '<BDA name="ctlNum" bType="INT32"/>')], "error", "standard's types"),
        ([("TapChg", "T" * 51)], "error", "name of its Oper is over 64"),
        ([LONG_DEVICE], "error", "at most 64 characters"),
        ([('"ctlModel" bType="Enum"', '"ctlModel" bType="VisString64"')], "error", "give it bType Enum"),
        ([UNKNOWN_FC], "error", 'fc "XX"'),
        ([("Pulse", "P" * 120)], "error", "at most 129 characters"),
        ([('"whole"', f'"{"w" * 50}"')], "error", "over 64 characters"),
        ([('rptID="quick"', f'rptID="{"r" * 130}"')], "error", "rptID"),
        ([('"int8"', f'"{"a" * 52}"')], "warning", "over 64 characters"),
        ([('"int8"', '"a$b"')], "warning", "only letters"),
        ([('<DataSet name="Whole">', f'<DataSet name="Whole">{SELECTED * 2}')], "warning", "stSeld: only the first"),
        ([('<RptEnabled max="2"/>', CLIENT), ADDRESS], "warning", "refuses every address but 127.0.0.9"),
        ([('<RptEnabled max="2"/>', CLIENT)], "warning", "any client may use it"),
    ],
)
def test_check_names_what_the_server_cannot_do(edits, severity, words):
    found = [problem for problem in new_problems(*edits) if words in problem.message]
    assert found and all(problem.severity == severity and problem.line for problem in found)


def test_the_longest_names_pass():
    assert new_problems(('"int8"', f'"{"a" * 51}"'), ('"whole"', f'"{"w" * 46}"')) == []


@pytest.mark.parametrize(("edit", "control"), [(NO_SBO, "SPCSO2"), (NO_CHECK, "SPCSO1")])
def test_such_a_control_does_fail(serve, edit, control):
    with pytest.raises(mms.ControlError):
        mms.operate(serve(edited(edit)).connect(), f"{IO}.{control}", True)


@pytest.mark.parametrize(("edit", "words"), [(LONG_DEVICE, "give an ldName"), (UNKNOWN_FC, 'fc "XX"')])
def test_the_server_says_why_it_cannot_start(serve, edit, words):
    with pytest.raises(InputError, match=words):
        serve(edited(edit))
