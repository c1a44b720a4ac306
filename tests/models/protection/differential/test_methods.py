"""The classical curves, restraints and blocks, each against a published or closed-form number."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from lxml import etree

from ied.methods import method_settings
from ied.methods.building import Chosen, build
from ied.methods.classical import METHODS
from ied.models.errors import InputError
from ied.playback import Player
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from tests.support.bench_relay import PerUnitRelay, changes
from tests.support.waveforms import FAULTS, POSITIVE, fault, steady, through, windings

pytestmark = pytest.mark.slow

ORIGIN = {"PDIF1.CrvShape": "through-origin", "PDIF1.Slope1": 25, "PDIF1.Slope2": 50, "PDIF1.RstKnee": 3}
A = FAULTS["a"]


@cache
def model():
    return PerUnitRelay("YNyn0").player().relay.model


def play(currents, method="default", settings=None, **more):
    chosen = {name.removeprefix("T1"): value for name, value in method_settings(model(), method).items()}
    keep = {"HVRMXU1.ZeroSeqMod": "keep", "LVRMXU1.ZeroSeqMod": "keep"}
    return PerUnitRelay("YNyn0").play(currents, settings=chosen | keep | (settings or {}), **more)


TIMES = np.arange(600) / 4000


def wave(fundamental=A, **harmonics):
    """`h2=0.1` adds that much second harmonic to phase A; a list gives each phase its own."""
    parts = (steady(TIMES, A * size if np.isscalar(size) else size, 50 * int(h[1])) for h, size in harmonics.items())
    return steady(TIMES, fundamental) + sum(parts)


def inrush(conduction_degrees):
    pulse = np.maximum(np.cos(2 * np.pi * 50 * TIMES) - np.cos(np.radians(conduction_degrees / 2)), 0)
    return np.outer(A, 2 * pulse)


def trips(current, method="default", settings=None):
    return play([current], method, settings).trip_s is not None


@pytest.mark.parametrize(("restraint", "threshold"), [(0.5, 0.2), (2, 0.5), (5, 1.75)])
def test_dual_slope_through_the_origin(restraint, threshold):
    for part in (0.995, 1.005):
        half = part * threshold / 2
        result = play([wave() * (restraint + half), -wave() * (restraint - half)], settings=ORIGIN)
        assert bool(changes(result, "PDIF1.Str.general")) == (part > 1)


@pytest.mark.parametrize(
    ("definition", "expected"),
    [("half-difference", (1, 1)), ("difference", (2, 2)), ("half-sum", (1, 2)), ("sum", (2, 4)), ("maximum", (1, 3))],
)
def test_restraint_definitions(definition, expected):
    for ends, restraint in zip([(1, -1), (3, 1)], expected, strict=True):
        result = play([wave(POSITIVE) * size for size in ends], settings={"PDIF1.RstDef": definition}, trace=True)
        read = [values[-1] for name, values in result.trace.measurands.items() if "/PDIF1.RstA" in name]
        assert read == pytest.approx([restraint] * 3, rel=0.005)


@pytest.mark.parametrize(
    ("method", "harmonics", "tripped"),
    [
        ("second-harmonic", {"h4": 0.16}, True),
        ("fourth-harmonic", {"h4": 0.16}, False),
        ("fourth-harmonic", {"h4": 0.14}, True),
        ("fourth-harmonic", {"h2": 0.16}, False),
        ("fourth-harmonic", {"h2": 0.1, "h4": 0.06}, True),
        ("summed-harmonics", {"h2": 0.1, "h4": 0.06}, False),
        ("summed-harmonics", {"h2": 0.1, "h4": 0.04}, True),
        ("sharp-glassburn", {"h2": 0.16}, False),
        ("sharp-glassburn", {"h2": 0.2, "h3": 0.2, "h4": 0.12}, False),  # 1.32 against 0.2 / 0.15
        ("sharp-glassburn", {"h2": 0.2, "h3": 0.2, "h4": 0.15}, True),
    ],
)
def test_harmonic_blocks(method, harmonics, tripped):
    assert trips(wave(**harmonics), method) == tripped


@pytest.mark.parametrize(
    ("method", "harmonics", "tripped"),
    [  # The slope takes 0.125 of the current, which leaves 0.875 for the harmonics.
        ("even-harmonic-restraint", {"h2": 0.130}, True),
        ("even-harmonic-restraint", {"h2": 0.132}, False),
        ("even-harmonic-restraint", {"h2": 0.1, "h4": 0.05}, False),
        ("even-harmonic-restraint", {"h2": 0.1, "h3": 0.1, "h5": 0.1}, True),
        ("all-harmonic-restraint", {"h2": 0.1, "h3": 0.1}, False),
        ("second-fifth-restraint", {"h2": 0.1, "h5": 0.1}, False),
        ("second-fifth-restraint", {"h2": 0.1, "h4": 0.05}, True),
        ("second-fifth-restraint", {"h2": [0.05] * 3}, True),
        ("common-harmonic-restraint", {"h2": [0.05] * 3}, False),
        ("combined", {"h2": 0.1, "h4": 0.05}, False),
        ("combined", {"h5": 0.36}, False),
        ("combined", {"h2": 0.1}, True),
    ],
)
def test_harmonic_restraint(method, harmonics, tripped):
    assert trips(wave(**harmonics), method, ORIGIN) == tripped


@pytest.mark.parametrize(("size", "fifth", "tripped"), [(0.4, 0.4, False), (1, 0.4, True), (0.4, 0.3, True)])
def test_raised_pickup(size, fifth, tripped):
    assert trips(size * wave(h5=fifth), "raised-pickup") == tripped


@pytest.mark.parametrize(
    ("method", "widest_held"), [("second-harmonic", 240), ("gap", 270), ("dc-ratio", 300), ("combined", 300)]
)
def test_inrush_by_conduction_angle(method, widest_held):
    for degrees in (240, 270, 300):
        assert trips(inrush(degrees), method) == (degrees > widest_held)


@pytest.mark.parametrize(("x_over_r", "cycles"), [(10, 1.1), (20, 2.0), (40, 3.4)])
def test_dc_ratio_releases_an_offset_fault(x_over_r, cycles):
    result = play([fault(TIMES, 4 * A, 0.05, x_over_r=x_over_r)], "dc-ratio")
    assert (changes(result, "PHAR1.Str.phsA", False)[-1] - 0.05) * 50 == pytest.approx(cycles, abs=0.15)


def test_a_fully_offset_sinusoid_has_no_gap():
    assert trips(inrush(360), "gap")


@pytest.mark.parametrize(("mode", "percent"), [("sum", 45), ("mean", 15), ("root", 10.67)])
def test_composite_signals(mode, percent):
    for part in (0.995, 1.005):
        settings = {"PHAR1.BlkMod": f"composite-{mode}", "PHAR1.PhStr": part * percent}
        assert trips(wave(POSITIVE, h2=[0.3, 0.05, 0.1]), settings=settings) == (part > 1)


@pytest.mark.parametrize(("pickup", "tripped"), [(0.1, True), (0.143, True), (0.146, False)])
def test_negative_sequence_sees_a_fault_under_load(pickup, tripped):
    currents = [wave(POSITIVE + np.array([0.25, -0.25, 0])), -wave(POSITIVE)]
    result = play(currents, "negative-sequence", {"PDIF3.NgSeqStr": pickup})
    assert (result.trip_s is not None) == tripped
    assert not changes(result, "PDIF1.Str.general")


def test_negative_sequence_ignores_an_external_phase_fault():
    currents = through(windings("YNyn0"), wave(POSITIVE) + fault(TIMES, 5 * FAULTS["bc"], 0.04))
    assert not changes(play([currents[0], 0.9 * currents[1]], "negative-sequence"), "PDIF3.Str.general")


def test_negative_sequence_is_off_by_default():
    assert play([wave(POSITIVE + np.array([0.25, -0.25, 0])), -wave(POSITIVE)]).trip_s is None


@pytest.mark.parametrize(("degrees", "starts"), [(55, True), (65, False), (180, False)])
def test_negative_sequence_compares_the_ends_angles(degrees, starts):
    currents = [wave(0.3 * POSITIVE**2), wave(0.1 * POSITIVE**2 * np.exp(1j * np.radians(degrees)))]
    assert bool(changes(play(currents, "negative-sequence"), "PDIF3.Str.general")) == starts


EARLY = ("time-delay", "energising-pickup", "voltage-supervision", "voltage-restraint")
WAIT_FOR_DC = (
    "rectified-harmonic",
    "rectified-polarity",
    "half-cycle-restraint",
    "asymmetry-restraint",
    "harmonic-dc-restraint",
)


@pytest.mark.parametrize("method", [each for each in METHODS if each not in EARLY])
def test_every_method_trips_for_a_fault_and_holds_on_inrush(method):
    current = fault(TIMES, 3 * FAULTS["bc"], 0.05, x_over_r=10)
    assert 0.05 < play([current], method).trip_s < (0.12 if method in WAIT_FOR_DC else 0.09)
    assert not trips(inrush(180) * (TIMES > 0.055), method)


def test_an_unknown_method_lists_the_known_ones():
    with pytest.raises(InputError, match=r"no method 'gaps'.*dc-ratio"):
        method_settings(model(), "gaps")


@pytest.fixture(scope="module")
def scd():
    ends = '{name = "HV", rated_kv = 110, ct = "364/1"}, {name = "LV", rated_kv = 20, ct = "2000/1"}'
    plate = 'name = "T1"\nrated_mva = 40\nvector_group = "YNyn0"\nimpedance_percent = 12'
    return write_scd(parse_station(f"frequency_hz = 50\n[[transformer]]\n{plate}\nwinding = [{ends}]"))


def test_a_setting_beats_the_method(scd):
    document = Document.parse(scd)
    settings = {"t1prot/phar1.gapblkena.setval": "false"}
    attributes = build(document, "T1", Chosen.named("gap"), settings).relay.model.attributes
    assert not attributes["T1PROT/PHAR1.GapBlkEna.setVal"].value
    criterion = attributes["T1PROT/PHAR1.HaBlkMod.setVal"]
    assert criterion.enum[criterion.value] == "none"


def test_a_file_without_the_settings_runs_and_refuses_the_methods_that_need_them(scd):
    root = etree.fromstring(scd)
    absent = ("CrvShape", "RstDef", "HaRstMod", "OvExEna", "HaBlkMod", "DcBlkEna", "GapBlkEna")
    for element in [each for each in root.iter("{*}DO", "{*}DOI") if each.get("name") in absent]:
        element.getparent().remove(element)
    document = Document.parse(etree.tostring(root))
    with pytest.raises(InputError, match=r"method gap needs T1PROT/PHAR1\.HaBlkMod.*ied new"):
        build(document, "T1", Chosen.named("gap"))
    for second, tripped in [(0.14, True), (0.16, False)]:
        relay = build(document, "T1", Chosen.named("second-harmonic"), direct=True).relay
        player = Player(relay, Path("bench"))
        player.play_samples(PerUnitRelay("YNyn0").primary([wave(h2=second)]))
        assert (player.finish().trip_s is not None) == tripped
