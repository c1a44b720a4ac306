"""Matching schemes, from a station file to the differential current. Currents are primary amperes or per unit."""

import math
import pickle
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from lxml import etree

from ied.engineering.checking import check
from ied.models.errors import InputError
from ied.models.signal.rotation import fill_matrix, polarity
from ied.playback import Player
from ied.relay.relay import Relay
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.station.matching import matching_factors
from ied.scl.writer import write_scd
from tests.support import ROOT, SHARED, need
from tests.support.bench_relay import changes
from tests.support.waveforms import FAULTS, POSITIVE, steady, through, windings

pytestmark = pytest.mark.slow

TIMES = np.arange(480) / 4000
A, ROOT_3 = FAULTS["a"], math.sqrt(3)
KV = 100 / ROOT_3
"""At this voltage, 1 pu of 100 MVA is 1000 A."""
NEUTRAL = 'zero_sequence = "correct", sv = {neutral_current = 4}'
TWO_CORE = """scheme = "phase-shifter-two-core"
ct_set = [{name = "E1", ct = "1000/1"}, {name = "E2", ct = "2000/1"}]
series_unit = {turns_ratio = 1.2, clock_number = 9}
"""
NEUTRAL_CTS = 'scheme = "auto-neutral-cts"\nct_set = [{name = "N", ct = "1000/1"}]'


def station(group, *ends, extra="", kvs=(KV, KV, KV), cts=(1000, 1000, 1000), mva=100):
    tables = ", ".join(
        f'{{name = "{name}", rated_kv = {kv}, ct = "{ct}/1"{", " * bool(more)}{more}}}'
        for name, kv, ct, more in zip(("HV", "LV", "TV"), kvs, cts, ends or ("", ""), strict=False)
    )
    plate = f'name = "T1"\nrated_mva = {mva}\nvector_group = "{group}"\nimpedance_percent = 12'
    return f"frequency_hz = 50\n[[transformer]]\n{plate}\nwinding = [{tables}]\n{extra}"


@cache
def model(text):
    return pickle.dumps(Document.parse(write_scd(parse_station(text))).model("T1"))


def player(text, settings=None):
    return Player(Relay(pickle.loads(model(text)), 50, settings or {}, direct=True), Path("bench"), True)


def samples(ends):
    """From each end's phasors in kA: three phases, and perhaps the neutral."""
    waves = np.full((len(ends), len(TIMES), 8), np.nan)
    for wave, phasors in zip(waves, ends, strict=True):
        wave[:, : len(phasors)] = 1000 * steady(TIMES, np.asarray(phasors)).T
    return waves


def play(text, *ends, settings=None):
    playing = player(text, settings)
    playing.play_samples(samples(ends))
    return playing.finish()


def reads(result, name="/PDIF1.DifAClc"):
    return [values[-1] for reference, values in result.trace.measurands.items() if name in reference]


def near(*values):
    return pytest.approx(values, abs=1e-3)


def matrix(clock, filtered):
    filled = np.zeros((3, 3))
    fill_matrix(filled, 30.0 * clock, 0.0 if filtered else polarity(clock), 1.0)
    return filled


@pytest.mark.parametrize("clock", range(12))
def test_each_clock_number_turns_the_sequences_opposite_ways(clock):
    turn = np.exp(1j * np.pi / 6 * clock)
    assert matrix(clock, True) @ POSITIVE == pytest.approx(POSITIVE * turn)
    assert matrix(clock, True) @ POSITIVE**2 == pytest.approx(POSITIVE**2 / turn)
    assert matrix(clock, True) @ np.ones(3) == near(0, 0, 0)


def test_all_published_single_phase_factors():
    guide = SHARED / "references/alstom-p63x-application-guide.txt"
    need(guide.exists(), "../shared/references")
    rows = re.findall(r"^(\d+)((?:\t[\d.]+/[\d.]+){9})\s*$", guide.read_text(encoding="utf-8"), re.MULTILINE)
    assert [int(clock) for clock, _ in rows] == list(range(12))
    for clock, row in rows:
        factors = np.array(re.findall(r"[\d.]+", row), float).reshape(3, 3, 2)
        for filtered in (0, 1):
            assert pytest.approx(factors[:, :, filtered], abs=0.01) == abs(matrix(int(clock), filtered)).T


def test_infeed_at_one_end_shows_half_as_restraint():
    result = play(station("YNd1"), 0 * A, 0.5 * FAULTS["a"][[2, 0, 1]])
    assert reads(result) == near(0.289, 0.289, 0)
    assert reads(result, "/PDIF1.RstA") == near(0.144, 0.144, 0)


def test_matching_limits():
    plate = {"kvs": (21, 10.5), "mva": 36}
    described = parse_station(station("Yy0", extra='matching_limits = "normal"', **plate))
    assert matching_factors(described.transformers[0]) == near(1.010, 0.505)
    assert not described.warnings
    with pytest.raises(InputError, match=r"line 8.*HV 1\.010, LV 0\.505.*must reach 0\.7.*reference_mva"):
        parse_station(station("Yy0", extra='matching_limits = "strict"', **plate))
    assert not parse_station(station("Yy0", extra='matching_limits = "strict"\nreference_mva = 25', **plate)).warnings


@pytest.mark.parametrize(
    ("cts", "profile", "rule"),
    [
        ((16100, 1000), "normal", "exceed 16"),
        ((1000, 490), "normal", "reach 0.5"),
        ((5100, 2000), "strict", "exceed 5"),
        ((3100, 1000), "strict", "3 times"),
    ],
)
def test_limits_refuse_only_when_asked_to(cts, profile, rule):
    with pytest.raises(InputError, match=rule):
        parse_station(station("Yy0", cts=cts, extra=f'matching_limits = "{profile}"'))
    assert len(parse_station(station("Yy0", cts=cts)).warnings) == (profile == "normal")
    assert not parse_station(station("Yy0", cts=cts, extra='matching_limits = "none"')).warnings


def test_another_reference_power_keeps_the_pickup_in_amperes():
    text = station("Yy0", extra="reference_mva = 50")
    assert reads(play(text, POSITIVE, 0 * A)) == near(2, 2, 2)
    assert [bool(play(text, size * POSITIVE, 0 * A).trip_s) for size in (0.198, 0.202)] == [False, True]


@pytest.mark.parametrize(("clock", "roll", "relabelled"), [(0, -1, 4), (0, 1, 8), (6, -1, 10), (6, 1, 2)])
def test_relabelled_phases_add_four_or_eight(clock, roll, relabelled):
    high, low = through(windings(f"Yy{clock}"), FAULTS["bc"] + POSITIVE)
    result = play(station("Yy0"), high, np.roll(low, roll), settings={"T1PROT/LVRMXU1.VecGrpNum": relabelled})
    assert reads(result) == near(0, 0, 0)


def test_yd5_is_dy7_from_the_other_side():
    high, low = through(windings("Yd5"), FAULTS["bc"] + POSITIVE)
    assert reads(play(station("Dy7"), low, high)) == near(0, 0, 0)


@pytest.mark.parametrize(("end", "inside"), [("", (2 / 3, 1 / 3, 1 / 3)), (NEUTRAL, (1, 0, 0))])
def test_neutral_current_corrects_zero_sequence(end, inside):
    text, delta = station("YNd1", end, ""), np.array([1, -1, 0]) / ROOT_3
    assert reads(play(text, [-1, 0, 0, 1], delta)) == near(0, 0, 0)
    assert reads(play(text, [0, 0, 0, 1], delta)) == near(*inside)


@pytest.mark.parametrize("clock", [0, 6])
def test_correction_at_a_reversed_winding_and_at_both_ends(clock):
    high, low = through(windings(f"Yy{clock}"), 3.0 * A)
    result = play(station(f"YNyn{clock}", NEUTRAL, NEUTRAL), [*high, -high[0]], [*low, -low[0]])
    assert reads(result) == near(0, 0, 0)
    inside = play(station(f"YNyn{clock}", NEUTRAL, NEUTRAL), [*high, -high[0]], [0, 0, 0, -low[0]])
    assert reads(inside) == near(3, 0, 0)


def test_a_neutral_that_is_lost_in_an_external_fault_gives_way_to_the_filter():
    waves = samples([[-5, 0, 0, 5], through(windings("YNd1"), 5.0 * A, 0, 1)[1]])
    waves[0, 203:, 3] = np.nan
    playing = player(station("YNd1", NEUTRAL, ""))
    playing.play_samples(waves)
    result = playing.finish()
    assert changes(result, "YPTR1.NeutAlm.stVal")[-1] == pytest.approx(0.05075)
    assert not changes(result, "PDIF1.Str.general")
    assert reads(result) == near(0, 0, 0)


@pytest.mark.parametrize(("clock", "high"), [(1, (1, 0, -1)), (5, (-1, 1, 0))])
def test_earthing_transformer_in_the_zone(clock, high):
    text = station(f"Yd{clock}", "", "earthing_transformer = true")
    assert reads(play(text, np.array(high) / ROOT_3, -A)) == near(0, 0, 0)
    kept = play(text, np.array(high) / ROOT_3, -A, settings={"T1PROT/LVRMXU1.ZeroSeqMod": "keep"})
    assert reads(kept) == near(1 / 3, 1 / 3, 1 / 3)


KEEP = 'zero_sequence = "keep"'


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        (station("Yd1", KEEP, KEEP), []),
        (station("Yd1", KEEP, f"{KEEP}, earthing_transformer = true"), ["LV"]),
        (station("YNyn0+d", KEEP, KEEP), ["HV", "LV"]),
        (station("YNa0", "", KEEP), ["LV"]),
        (station("YNd1", f'{KEEP}, ct_connection = "delta-lagging"', KEEP), []),
        (station("YNa0", KEEP, KEEP, extra=NEUTRAL_CTS), []),
        (station("YNa0d1", "", "", "", extra='scheme = "auto-inside-delta"'), []),
        (station("YNa0d1", 'zero_sequence = "remove"', "", "", extra='scheme = "auto-inside-delta"'), ["LV", "TV"]),
    ],
)
def test_an_earthed_end_that_keeps_zero_sequence_is_warned_of(text, warned):
    assert [re.search(r"(\wV) .*earth fault can trip", each)[1] for each in parse_station(text).warnings] == warned


@pytest.mark.parametrize(
    ("group", "end", "shift", "remaining"),
    [("Yd1", 0, -1, 0), ("Yd5", 0, 1, 6), ("Dy1", 1, 1, 0), ("Dy5", 1, -1, 6), ("Dy7", 1, 1, 6), ("Dy11", 1, -1, 0)],
)
def test_delta_connected_cts(group, end, shift, remaining):
    keys = ["", ""]
    keys[end] = f'ct_connection = "delta-{"leading" if shift > 0 else "lagging"}"'
    text, currents = station(group, *keys), through(windings(group), POSITIVE + 2 * A, end, 1 - end)
    currents[end] = currents[end] - np.roll(currents[end], -shift)
    assert reads(play(text, *currents)) == near(0, 0, 0)
    # What is left is a clock number of 0 or 6 between the currents as the CTs deliver them.
    delivered = [FAULTS["bc"] * (ROOT_3 if each == end else 1) for each in (0, 1)]
    assert reads(play(text, delivered[0], delivered[1] * (-1 if remaining else 1))) == near(0, 2, 2)


def test_other_functions_see_the_line_currents_behind_delta_cts():
    result = play(station("YNd1", 'ct_connection = "delta-lagging"', ""), POSITIVE - np.roll(POSITIVE, 1), 0 * A)
    assert reads(result, "HVRMXU1.ALoc") == pytest.approx([1000] * 3)


AUTO = {"kvs": (345, 118, 13.8), "mva": 675, "cts": (1200, 4000, 30000)}


def test_autotransformer_with_a_neutral_ct_in_each_phase():
    text = station("YNa0", extra=NEUTRAL_CTS, **AUTO)
    for shape in (POSITIVE, A):
        assert reads(play(text, 1.130 * shape, -3.303 * shape, 2.173 * shape)) == near(0, 0, 0)
    inside = play(text, 1.130 * A, 0 * A, 0 * A)
    assert reads(inside) == near(1, 0, 0)
    assert inside.trip_s and not changes(inside, "PHAR1.Str.general")


def test_autotransformer_with_cts_inside_the_delta():
    text = station("YNa0d1", "", "", "", extra='scheme = "auto-inside-delta"', **AUTO)
    high, low, coil = (675 / ROOT_3 / kv for kv in (345, 118, 13.8 * ROOT_3))
    for limbs in (A, POSITIVE):  # each limb's ampere-turns balance
        assert reads(play(text, 2 * high * limbs, -3 * low * limbs, coil * limbs)) == near(0, 0, 0)
    assert reads(play(text, high * A, 0 * A, coil * A)) == near(2, 0, 0)


@pytest.mark.parametrize(
    ("group", "count", "scheme"), [("YNa0+d", 2, "unloaded-tertiary"), ("YNa0d1", 3, "outside-delta")]
)
def test_autotransformers_that_remove_zero_sequence(group, count, scheme):
    text = station(group, *[""] * count, extra=f'scheme = "auto-{scheme}"')
    assert reads(play(text, *[3 * A - 0.5, -3 * A, 0 * A][:count])) == near(0, 0, 0)
    assert reads(play(text, *[A, 0 * A, 0 * A][:count])) == near(2 / 3, 1 / 3, 1 / 3)


def test_a_generator_zone_is_per_phase_and_has_no_inrush_block():
    text = station("Yy0", extra='scheme = "generator"')
    assert reads(play(text, 2 * A, -2 * A)) == near(0, 0, 0)
    waves, playing = samples([A, 0 * A]), player(text)
    waves[0, :, :3] += 500 * steady(TIMES, A, 100).T
    playing.play_samples(waves)
    result = playing.finish()
    assert reads(result) == near(1, 0, 0)
    assert changes(result, "PDIF1.Op.phsA")


@pytest.mark.parametrize("size_a", [2e4, 1e6, -1e12])
def test_one_corrupt_sample_does_not_trip_a_zone_without_blocks(size_a):
    waves, playing = samples([POSITIVE, -0.9 * POSITIVE]), player(station("Yy0", extra='scheme = "motor"'))
    waves[0, 200, 0] = size_a
    playing.play_samples(waves)
    assert playing.finish().trip_s is None


def test_overall_zone_with_an_auxiliary_tap_off():
    text = station("YNd1d1", "", "", "", extra='scheme = "generator-transformer"')
    high, generator = through(windings("YNd1"), 0.9 * POSITIVE, 0, 1)
    assert reads(play(text, high, generator / 0.9, -generator / 9)) == near(0, 0, 0)


def two_core(degrees):
    """A lossless shifter that advances the load side. Its series delta carries K/2 of each half's current."""
    source, load = POSITIVE, -POSITIVE * np.exp(1j * np.radians(degrees))
    coils = 1.2 / 2 * (source - load)
    return [source, load, -source - load, np.roll(coils, 1) - np.roll(coils, -1)]


def test_two_core_phase_shifter():
    text, currents = station("YNyn0", extra=TWO_CORE), two_core(20)
    assert abs(currents[2]) == near(0.347, 0.347, 0.347)
    result = play(text, *currents)
    assert reads(result) + reads(result, "SecPDIF1.DifAClc") == near(*[0] * 6)
    assert reads(result, "/PDIF1.RstA") == near(*[(2 + 0.347) / 2] * 3)

    shorted = play(text, *currents[:3], 0 * A)
    assert reads(shorted, "SecPDIF1.DifAClc") == near(0.985, 0.985, 0.985)
    assert changes(shorted, "SecPDIF1.Op.general") and shorted.trip_s
    assert not changes(shorted, "PDIF1.Str.general")


def bound(name, source):
    """The two-core shifter, with an input wired to a Boolean that a test can set."""
    node, _, address = name.partition(".")
    root = etree.fromstring(write_scd(parse_station(station("YNyn0", extra=TWO_CORE))))
    (inputs,) = root.xpath(f"//*[@prefix='Sec' and @lnClass='{node}']/*[local-name()='Inputs']")
    attributes = {"iedName": "T1", "ldInst": "PROT", "lnClass": "PTRC", "lnInst": "1", "doName": source}
    inputs.append(inputs.makeelement(inputs[0].tag, attributes | {"daName": "setVal", "intAddr": address}))
    return Document.parse(etree.tostring(root))


def play_bound(document, is_on, currents):
    relay = Relay(document.model("T1"), 50, {"T1PROT/PTRC1.LokEna": is_on}, direct=True)
    playing = Player(relay, Path("bench"), True)
    playing.play_samples(samples(currents))
    return playing.finish()


def test_the_retard_switch_reverses_the_series_unit():
    document, currents = bound("YPTR.retard", "LokEna"), two_core(-20)
    currents[3] = -currents[3]
    assert reads(play_bound(document, True, currents), "SecPDIF1.DifAClc") == near(0, 0, 0)
    assert reads(play_bound(document, False, currents), "SecPDIF1.DifAClc") == near(1.970, 1.970, 1.970)


def test_an_input_desensitises_the_series_unit():
    document, currents = bound("PDIF.desensitise", "LokEna"), two_core(20)
    currents[3] = currents[3] / 2
    assert [bool(play_bound(document, is_on, currents).trip_s) for is_on in (False, True)] == [True, False]


SHIFTER = """scheme = "phase-shifter"
tap_changer = {winding = "LV", positions = 17, neutral = 9, step_degrees = 2.5, position = 17}
"""


def test_a_phase_shifter_is_matched_by_the_angle_of_its_tap():
    turn = np.exp(-1j * np.radians(20))
    currents = POSITIVE + 0.5 * POSITIVE**2, -POSITIVE * turn - 0.5 * POSITIVE**2 / turn
    assert reads(play(station("Yy0", extra=SHIFTER), *currents)) == near(0, 0, 0)
    unknown = play(
        station("Yy0", extra=SHIFTER), 3 * POSITIVE, -3 * POSITIVE * turn, settings={"T1CTRL/YLTC1.Mod": "off"}
    )
    assert reads(unknown) == near(*[3 * 0.3473] * 3)
    assert changes(unknown, "YPTR1.TapAlm.stVal") and not changes(unknown, "PDIF1.Str.general")


@pytest.mark.parametrize("kv", [205, 255])
def test_fixed_matching_in_the_middle_of_the_tap_range(kv):
    taps = f'tap_changer = {{winding = "HV", positions = 21, neutral = 11, step_percent = {250 / 230}}}'
    text = station("Yy0", kvs=(230, KV), extra=taps)
    result = play(text, POSITIVE * KV / kv, -POSITIVE, settings={"T1PROT/YPTR1.TapTrkEna": False})
    assert np.divide(reads(result), reads(result, "/PDIF1.RstA")) == near(0.109, 0.109, 0.109)
    assert not changes(result, "YPTR1.TapAlm.stVal")


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        (station("YNd1"), True),
        (station("YNa0+d", extra='scheme = "auto-unloaded-tertiary"'), True),
        (station("YNd1", NEUTRAL, ""), False),
        (station("YNd1", 'ct_connection = "delta-lagging"', ""), False),
        (station("Yy0", extra='scheme = "generator"'), False),
        (station("Yy0", extra=SHIFTER), False),
    ],
)
def test_only_an_ordinary_transformer_is_plain(text, plain):
    playing = player(text)
    playing.play_samples(samples([A, A]))
    zone = playing.relay.fast.core.signals.zones[0]
    assert (zone.plain, zone.end_count, zone.impedance_pu) == (plain, 2, pytest.approx(0.12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (station("YNd1", 'zero_sequence = "correct"', ""), "sv.neutral_current"),
        (station("YNd1", "", NEUTRAL), "no earthed neutral"),
        (station("YNa0", NEUTRAL, ""), "share one neutral"),
        (station("YNd1", f'{NEUTRAL}, ct_connection = "delta-leading"', ""), "not in star"),
        (station("YNd1", 'ct_connection = "inside-delta"', ""), "is for a delta"),
        (station("YNd1", extra='scheme = "auto-unloaded-tertiary"'), "starts with YNa0"),
        (station("YNa0", extra='scheme = "auto-inside-delta"'), "third winding"),
        (station("YNa0", extra='scheme = "auto-neutral-cts"'), "takes one ct_set"),
        (station("YNa0", extra=NEUTRAL_CTS.replace("ct =", 'bus = "B1", ct =')), "ct_set has no bus"),
        (station("YNa0", extra=NEUTRAL_CTS.replace('"N"', '"LV"')), "used twice"),
        (station("Yd1", extra='scheme = "motor"'), "same rated_kv"),
        (station("Yy0", extra='scheme = "phase-shifter"'), "step_degrees"),
        (station("Yy0", extra=TWO_CORE.partition("series_unit")[0]), "turns_ratio"),
        (station("Yy0", extra='tap_changer = {winding = "HV", positions = 5, neutral = 3}'), "no step_percent"),
    ],
)
def test_a_scheme_that_cannot_work_is_refused(text, message):
    with pytest.raises(InputError, match=rf"line \d.*{message}"):
        parse_station(text)


def test_the_manuals_example_can_be_served():
    example = (
        (ROOT / "docs/reference/functions/differential-methods.md").read_text().split("```toml\n")[1].split("```")[0]
    )
    described = parse_station(example)
    assert not described.warnings + check(Document.parse(write_scd(described))).problems
