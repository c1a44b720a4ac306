"""What people type means the same to Python, `--set`, scenarios and the web API: docs/reference/python.md#values."""

import asyncio
import json
import urllib.error
import urllib.request
import uuid

import pytest

import ied
from ied import Position, Step
from ied.lab.names import Names
from ied.lab.plant import StationPlant
from ied.lab.scenario import parse_scenario
from ied.lab.script import Script
from ied.lab.virtual import VirtualStation
from ied.models.data.attributes import Attribute
from ied.models.data.values import read_number, read_value
from ied.testing.rig import open_station
from tests.support import ROOT

pytestmark = pytest.mark.slow

STATION = ROOT / "examples/station.toml"
BREAKER, AUTO = "T1CTRL/LVCSWI1.Pos", "T1CTRL/ATCC1.Auto"
TAP_CHANGE, TAP = "T1CTRL/ATCC1.TapChg", "T1CTRL/YLTC1.TapPos"
SWITCHINGS = [("open", "close"), ("OPEN", "Closed"), (Position.OPEN, Position.CLOSED), (False, True), ("off", "on")]
NONSENSE = [
    *((BREAKER, each) for each in ("opne", "", None, 1, 2, 0.5, Position.BAD, Position.INTERMEDIATE, Step.LOWER)),
    *((AUTO, each) for each in ("maybe", "open", 2, None, [], Position.OPEN)),
    *((TAP_CHANGE, each) for each in ("up", True, 1, 2, 3, -1, Position.CLOSED)),
    *((TAP, each) for each in ("raise", Step.HIGHER, True, 10.5)),
]


@pytest.fixture(params=[ied.Lab, ied.Bench])
def rig(request):
    with request.param(STATION) as started:
        yield started


def test_a_breaker_does_what_it_is_told(rig):
    for opening, closing in SWITCHINGS:
        rig.operate(BREAKER, opening)
        assert rig.wait_for(BREAKER, opening) == Position.OPEN
        with pytest.raises(ied.Refused):
            rig.operate(BREAKER, opening)
        rig.run(1)
        assert rig.read(BREAKER) == Position.OPEN
        rig.operate(BREAKER.lower(), closing)
        assert rig.wait_for(BREAKER, closing) == Position.CLOSED
        rig.run(1)


def test_false_switches_off_and_raise_is_higher():
    with ied.Lab(STATION) as lab:
        for _ in range(2):
            lab.operate(AUTO, "false")
            lab.run(0.2)
            assert lab.read(AUTO) is False
        start = lab.read(TAP)
        for word, offset in [("raise", 1), ("Higher", 2), ("LOWER", 1), (Step.LOWER, 0)]:
            lab.operate(TAP_CHANGE, word)
            lab.run(15)
            assert lab.read(TAP) == start + offset


def test_what_is_not_understood_is_refused_and_not_done(rig):
    before = [rig.read(each) for each in (BREAKER, AUTO, TAP)]
    for reference, given in NONSENSE:
        with pytest.raises(ied.InputError, match=reference):
            rig.operate(reference, given)
    with pytest.raises(ied.InputError, match="open, closed"):
        rig.wait_for(BREAKER, "ajar")
    rig.run(1)
    assert [rig.read(each) for each in (BREAKER, AUTO, TAP)] == before


def post(relay, route, **body):
    headers = {"Content-Type": "application/json", "Authorization": "Bearer secret-for-the-test"}
    url = f"http://127.0.0.1:{relay.http_port}/api/{route}"
    try:
        with urllib.request.urlopen(urllib.request.Request(url, json.dumps(body).encode(), headers)) as answer:
            return answer.status
    except urllib.error.HTTPError as error:
        with error:
            return error.code


@pytest.mark.timed
async def test_a_live_ied_reads_python_and_the_web_alike():
    options = {"interface": f"loopback:{uuid.uuid4().hex}", "http": "127.0.0.1:0", "http_token": "secret-for-the-test"}
    settings = {"T1CTRL/ATCC1.Auto": "ON", "T1PROT/PTOF1.StrVal": "51,5"}
    async with (
        asyncio.timeout(240),
        ied.Ied.from_scl(open_station(STATION), "T1", settings=settings, **options) as relay,
    ):
        assert relay.read("T1PROT/PTOF1.StrVal") == 51.5
        await relay.operate(AUTO, "false")
        assert relay.read(AUTO) is False
        for opening in ("open", Position.OPEN, ied.Command("Open")):
            await relay.operate(BREAKER, opening)
            assert relay.read(BREAKER) == Position.OPEN
            assert await asyncio.to_thread(post, relay, "operate", reference=BREAKER, value=1) == 422
            assert await asyncio.to_thread(post, relay, "operate", reference=BREAKER, value="CLOSED") == 204
            assert await relay.wait_for(BREAKER, "closed") == Position.CLOSED
        start = relay.read(TAP)
        assert await asyncio.to_thread(post, relay, "operate", reference="T1CTRL/YLTC1.TapChg", value="Raise") == 204
        assert relay.read(TAP) == start + 1


@pytest.mark.parametrize(
    ("reference", "written", "value"),
    [
        (BREAKER, '"Open"', False),
        (BREAKER, '"close"', True),
        (BREAKER, "1", True),
        (AUTO, '"FALSE"', False),
        (TAP_CHANGE, "1", Step.LOWER),
        (TAP_CHANGE, '"Higher"', Step.HIGHER),
        (TAP_CHANGE, '"RAISE"', Step.HIGHER),
    ],
)
def test_a_scenario_takes_the_same_words(reference, written, value, monkeypatch):
    document, operated = open_station(STATION), []
    scenario = parse_scenario(f'version = 1\nduration = 1\n[[step]]\noperate = "{reference}"\nvalue = {written}')
    monkeypatch.setattr(VirtualStation, "operate", lambda _, *command: operated.append(command))
    (cue,) = Script(scenario, Names(document), StationPlant(document)).cues
    cue.act(VirtualStation(document))
    assert operated == [(reference, value)]


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("0,2", 0.2),
        (" -1,25 ", -1.25),
        ("0,200", 0.2),
        ("1234,567", 1234.567),
        ("1.200", 1.2),
        ("+7", 7),
        ("−1e3", -1000),
    ],
)
def test_a_number_is_read_as_typed(text, number):
    assert read_number(text, "it") == number


@pytest.mark.parametrize(
    "text", ["2OO", "1.8kA", "1,200", "1,200.5", "1.200,5", "1 200", "1_0", "", ",", "0x10", "nan", "inf", "1e999", "٣"]
)
def test_any_other_text_is_no_number(text):
    with pytest.raises(ied.InputError):
        read_number(text, "it")


def test_names_that_differ_only_in_case_are_kept_apart():
    multiplier = Attribute("multiplier", "multiplier", "CF", "Enum", enum={-3: "m", 0: "", 3: "k", 6: "M"})
    assert [read_value(multiplier, each) for each in ("m", "M", "K", "", "-3", 6)] == [-3, 6, 3, 0, -3, 6]
    for nonsense in ("?", "-6", "-k", True):
        with pytest.raises(ied.InputError):
            read_value(multiplier, nonsense)
