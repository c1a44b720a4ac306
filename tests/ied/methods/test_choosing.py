"""Methods that trip, stand by and run in shadow, in replay."""

import json
import subprocess
import sys

import numpy as np
import pytest
from lxml import etree
from typer.testing import CliRunner

from ied import InputError, replay
from ied.cli import app
from ied.methods import METHODS, choose
from ied.methods.building import Chosen, build
from ied.playback import Player
from ied.scl.reader.document import Document
from ied.scl.station import load_station
from ied.scl.writer import write_scd
from tests.support import ROOT, shared
from tests.system.harness import EXAMPLE, three_phase

pytestmark = pytest.mark.slow

MINE = ROOT / "examples/my_method.py"
CHANNELS = {"maps": ["HV.I=1,2,3 LV.I=4,5,6"], "scales": ["HV.I=134 LV.I=1302"]}
WITHOUT_HIGH_SET = {"T1PROT/PDIF2.Mod": "off"}


@pytest.fixture(scope="module")
def station():
    return Document.parse(write_scd(load_station(shared("records/rtds.toml"))))


@pytest.fixture(scope="module")
def example():
    return Document.parse(write_scd(load_station(EXAMPLE)))


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    directory = tmp_path_factory.mktemp("own")

    def write(name, source):
        (directory / f"{name}.py").write_text(source)
        return str(directory / f"{name}.py")

    return write


def play(station, record, settings=WITHOUT_HIGH_SET, **options):
    return replay(station, shared(f"records/rtds-{record}.cfg"), **CHANNELS, settings=settings, **options)


ALWAYS = "def step(state, sample):\n    return True\n"
NEVER = "def step(state, sample):\n    return False\n"
RAISES = "def step(state, sample):\n    return sample.differential[sample.count // 100] > 1e9\n"


@pytest.mark.parametrize("record", ["inrush", "internal-a"])
def test_no_shadow_changes_anything_outside_itself(station, own, record):
    shadows = [own("always", ALWAYS), own("raises", RAISES), "time-delay", "negative-sequence", "voltage-restraint"]
    plain, shadowed = play(station, record), play(station, record, shadows=shadows)

    def others(result):
        return [
            each
            for each in result.events
            if "/Sh" not in each.ref and "/Ref" not in each.ref and "Health" not in each.ref
        ]

    assert others(shadowed) == others(plain)
    assert (shadowed.trip_s is None) == (record == "inrush")
    assert shadowed.shadows[shadows[0]] < 0.03
    assert any("raises.py was stopped by an error" in note for note in shadowed.notes)
    assert any("voltage-restraint did not run: it needs voltages" in note for note in shadowed.notes)
    assert "voltage-restraint" not in shadowed.shadows


def test_a_shadow_decides_as_it_would_if_it_tripped(station):
    names, settings = (
        ["time-delay", "even-harmonic-restraint", str(MINE)],
        WITHOUT_HIGH_SET | {"t1prot/pdif1.loset": 0.6},
    )
    shadowed = play(station, "internal-a", settings, method="dc-ratio", shadows=names)
    assert shadowed.shadows == {name: play(station, "internal-a", settings, method=name).trip_s for name in names}
    assert len({shadowed.trip_s, *shadowed.shadows.values()} - {None}) == 4


def test_a_method_trips_in_place_of_the_restrained_stage(station, own):
    assert play(station, "internal-a", method=own("never", NEVER)).trip_s is None
    assert play(station, "internal-a", {}, method=own("never", NEVER)).trip_s, "the unrestrained stage stays"


@pytest.mark.parametrize(
    ("name", "source", "note"),
    [("raises", RAISES, "was stopped by an error"), ("volts", f"NEEDS_VOLTAGES = True\n{ALWAYS}", "needs voltages")],
)
def test_the_classical_stage_stands_in(station, own, name, source, note):
    result = play(station, "internal-a", method=own(name, source))
    assert result.trip_s == play(station, "internal-a", method="classical").trip_s > 1
    assert any(note in each and "decided in its place" in each for each in result.notes)


def test_a_shadow_with_its_own_rate_leaves_the_relays_alone(station):
    result = play(station, "internal-a", shadows=["wavelet-ratio", "gap"])
    assert result.trip_s == play(station, "internal-a").trip_s
    assert result.shadows.keys() == {"wavelet-ratio", "gap"}
    assert any(each.ref.startswith("T1PROT/Sh1PDIF1.") for each in result.events)
    assert any("25000 samples a second, and the record has only" in note for note in result.notes)


def test_settings_reach_methods_that_run_at_different_rates(station):
    settings = WITHOUT_HIGH_SET | {"T1PROT/MthPDIF1.Mod": "off", "T1PROT/Sh1PDIF1.Mod": "off"}
    result = play(station, "internal-a", settings, method="kalman", shadows=["wavelet-ratio"])
    assert any(each.ref == "T1PROT/MthPTRC1.StdBy.stVal" and each.value for each in result.events)
    assert result.shadows.get("wavelet-ratio") is None
    with pytest.raises(InputError, match="has no T1PROT/Sh12PDIF1"):
        play(station, "internal-a", {"T1PROT/Sh12PDIF1.Mod": "off"}, shadows=["wavelet-ratio"])


def test_live_an_unfit_method_is_refused_and_an_unfit_shadow_left_out(example):
    with pytest.raises(InputError, match="wavelet-ratio cannot run: it works offline only"):
        build(example, "T1", Chosen.named("wavelet-ratio"), live=True)
    built = build(example, "T1", Chosen.named(None, ["wavelet-ratio", "gap"]), live=True)
    assert built.whereabouts() == ["gap runs in shadow as T1PROT/Sh2PDIF1"]
    assert "wavelet-ratio does not run" in built.left_out[0]


def test_live_a_method_is_refused_if_no_voltage_is_bound():
    document = Document.parse(write_scd(load_station(EXAMPLE)))
    for element in document.root.xpath("//*[local-name() = 'ExtRef' and @lnClass = 'TVTR']"):
        element.getparent().remove(element)
    with pytest.raises(InputError, match="it needs voltages, and the SCL file binds none"):
        build(document, "T1", Chosen.named("voltage-restraint"), live=True)


def test_the_file_with_methods_is_valid(example):
    document = build(example, "T1", Chosen.named(MINE, ["negative-sequence", "kalman"])).document
    document.model("T1")
    assert document.problems == []
    etree.XMLSchema(etree.parse(shared("schema/SCL2007B4/SCL.xsd"))).assertValid(document.root)
    assert "T1PROT/MthPDIF1" not in example.model("T1").nodes


def test_a_method_that_is_not_chosen_is_not_even_imported():
    script = (
        "import sys, ied.cli, ied.server.service, ied.playback\n"
        "assert 'ied.scl.writer.grafting' not in sys.modules\n"
        "print([each for each in sys.modules if each.count('.') > 3 and '.models.methods' in each or '.own' in each])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_a_method_that_is_not_chosen_adds_no_node(example):
    built = build(example, "T1", Chosen.named(None), live=True)
    assert built.document is example and not built.relay.bound_nodes.guests


def test_the_sample_is_in_per_unit_and_matched(example, own):
    """Rated load and voltage on a YNd11: the ends agree, and the three phases' mean square is 1."""
    source = """
def step(state, sample):
    amps, volts, worst = sample.currents, sample.voltages, 0.0
    for end in range(sample.ends):
        worst = max(worst, abs((amps[end] ** 2).mean() - 1), abs((volts[end] ** 2).mean() - 1))
    for phase in range(3):
        worst = max(worst, abs(amps[0, phase] + amps[1, phase]), abs(volts[0, phase] - volts[1, phase]))
    return sample.ends == 2 and worst < 0.01
"""
    relay = build(example, "T1", Chosen.named(own("units", source)), direct=True).relay
    ends = []
    for hosted, sign in zip(relay.bound_nodes.windings, (1, -1), strict=True):
        rating = relay.settings.values(hosted)
        amps = sign * rating.rated_va / (np.sqrt(3) * rating.rated_v)
        ends.append(np.tile(three_phase(amps, rating.rated_v, -30 * rating.clock_number), (5, 1))[:400])
    player = Player(relay, ROOT)
    player.play_samples(np.array(ends))
    assert [each.value for each in player.result.events if each.ref == "T1PROT/MthPDIF1.Op.general"] == [True]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def step(state, sample)\n", "line 1: the method is not valid Python"),
        ("\nimport absent\n", "line 2: .*ModuleNotFoundError"),
        ("def decide(state, sample): ...\n", r"needs a function step\(state, sample\)"),
        ("def step(state, sample):\n    x = 1\n    return sample.amps > x\n", "line 3: .*no field amps.*currents"),
        ("def step(state, sample):\n    state.n = 1\n    return False\n", "line 2: .*no field n;"),
        ("def step(state, sample):\n    return open('x')\n", "line 2: the method does not compile: .*open"),
        ("def step(state, sample):\n    return 0.5\n", "must return a Decision"),
        ("def step(state, sample):\n    if sample.held:\n        return True\n", "on every path"),
        (f"class State:\n    window: list[float]\n{NEVER}", r"State\.window has a type .*Shape"),
        (f"class State:\n    count: int = 3\n{NEVER}", "starts at zero"),
    ],
)
def test_a_mistake_in_a_users_file_is_named(own, source, message):
    with pytest.raises(InputError, match=rf"mistaken\.py.*{message}"):
        choose(own("mistaken", source))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent.py", "cannot read the method"),
        ("gap=weights.json", "takes no weights"),
        ("neural-samples=absent.json", "no file of weights"),
        ("kalmann", "did you mean kalman"),
    ],
)
def test_a_mistaken_name(name, message):
    with pytest.raises(InputError, match=message):
        choose(name)


def test_every_row_names_a_node_with_an_operate():
    for name in (name for name, method in METHODS.items() if method.node):
        assert {"Str", "Op"} <= {each.spec.name for each in choose(name).declaration.outputs}


def score(*arguments):
    result = CliRunner().invoke(app, ["score", "--json", *map(str, arguments)], catch_exceptions=False)
    return json.loads(result.stdout)["methods"]


def test_the_example_is_scored_on_records_and_a_voltage_method_is_not():
    mine, voltage = score(shared("records"), "--method", MINE, "--method", "voltage-restraint")
    assert (mine["cases"], mine["false_trips"], mine["misses"], mine["not_applicable"]) == (6, 0, 0, 0)
    assert (voltage["not_applicable"], voltage["security"], voltage["dependability"]) == (6, None, None)


def test_methods_that_share_a_relay_are_scored_apart(own):
    names = own("always", ALWAYS), own("raises", RAISES), MINE
    always, raises, mine = score("--cases", 1, *(word for name in names for word in ("--method", name)))
    responses = [each["outcomes"][0]["response"] for each in (always, raises, mine)]
    assert responses == ["trip", "error", "restrain"]
