import codecs
import re

import pytest

from ied.models.errors import InputError
from ied.models.files.toml_reader import read_text
from ied.testing.rig import open_station
from ied.testset.plans.binding import bind
from ied.testset.plans.loader import parse_plan
from tests.ied.testset.plans.other_relay import SCL
from tests.support import ROOT

EXAMPLE = ROOT / "examples/relay-test.toml"
HEAD = 'version = 1\n[[test]]\nname = "t"\n'
STATE = '[[test.state]]\nname = "s"\nduration_s = 0.1\nexpect = "operate"\n'
RAMP = "[test.ramp]\nstep = 1\nstep_s = 1\npickup.min = 0\n"
SEARCH = "[test.search]\nrestraint_pu = 1\n"


@pytest.fixture(scope="module")
def document():
    return open_station(ROOT / "examples/station.toml")


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("version = 2", 1, "this release reads 1"),
        ("version = 1", None, "add a [[test]] table"),
        (HEAD, 2, "exactly one of"),
        (HEAD + STATE + "winding.HV.curent_pu = 1", 8, "did you mean current_pu?"),
        (HEAD + STATE + "winding.HV.current_pu = [1, 2]", 8, "one number for a balanced set, or three"),
        (HEAD + STATE + "winding.hv.current_pu = 1", 8, "did you mean HV?"),
        (HEAD + STATE + "time_s = {nominal = 0.05}", 8, "nominal with tolerance"),
        (HEAD + STATE + "time_s.max = 30", 4, "raise duration_s"),
        (HEAD + STATE + 'watch = "PTRC1.Trip"', 8, "did you mean PTRC1.Tr.general?"),
        (HEAD + STATE + 'watch = "GGIO1.Ind1"', 8, "T1PROT/GGIO1.Ind1.stVal, T1CTRL/GGIO1.Ind1.stVal"),
        (HEAD + STATE + "frequency_hz = 100\nwinding.HV.current_harmonics_percent.20 = 1", 4, "cannot carry"),
        (HEAD + STATE.replace('"operate"', '"no-operate"'), 2, "one that ignores the samples would pass"),
        (HEAD + STATE.replace('"s"', '"\\u001b[2J"'), 5, "one line of text"),
        (HEAD + STATE.replace("0.1", "3600") * 9, 2, "over 8 hours"),
        (HEAD + STATE + HEAD[12:] + STATE, 9, "also named t"),
        (HEAD + RAMP + 'vary = "load_pu"\nfrom = 0\nto = 1e300', 4, "1 to 2000 steps"),
        (HEAD + RAMP + 'vary = "HV.current"\nfrom = 0\nto = 5', 8, "did you mean HV.current_a?"),
        (HEAD + RAMP + 'vary = "HV.current_pu"\nfrom = -5\nto = 5', 9, "too low"),
        (HEAD + SEARCH.replace("1", "0.05"), 5, "find the pick-up with a ramp"),
        (HEAD + SEARCH + "curve = [[0, 0.2], [0.5, 0.3]]", 5, "extend it"),
        (HEAD + SEARCH + 'fed_from = "LV"\nout_of = "LV"', 7, "the same winding"),
    ],
    ids=lambda each: each if isinstance(each, str) and "\n" not in each else "",
)
def test_a_mistake_is_named_with_its_line(document, text, line, words):
    with pytest.raises(InputError) as caught:
        bind(document, "T1", parse_plan(text))
    assert caught.value.line == line
    assert words in caught.value.cause


def test_a_plan_saved_by_notepad_reads_the_same(tmp_path):
    path = tmp_path / "plan.toml"
    path.write_bytes(codecs.BOM_UTF16_LE + EXAMPLE.read_text().replace("\n", "\r\n").encode("utf-16-le"))
    assert parse_plan(read_text(path, "test plan")).model_dump() == parse_plan(EXAMPLE.read_text()).model_dump()


def two_windings_on_one_stream(second):
    text = re.search(r"```toml\n(.*?)```", (ROOT / "docs/guides/relay-tests.md").read_text(), re.DOTALL)[1]
    text = text.replace('svid = "MU2", appid = 0x4002, mac = "01-0C-CD-04-00-02"', f'svid = "MU1"{second}')
    return parse_plan(text.replace('"MU1"}', '"MU1", appid = 1, mac = "010CCD040001"}', 1).replace("watch", "title"))


@pytest.mark.parametrize(("second", "words"), [("", "give its currents"), (", currents = [3, 4, 5]", "of its own")])
def test_windings_cannot_share_a_channel(second, words):
    with pytest.raises(InputError, match=words):
        bind(SCL, None, two_windings_on_one_stream(second))
