import csv
from dataclasses import replace

import numpy as np
import pytest

from ied.models.errors import InputError
from ied.records.channels import match_channels
from ied.services.comtrade import AnalogChannel, Record, read
from tests.support import shared
from tests.support.transformers import transformer

THREE = list(transformer("YNyn0d11", (110, 300), (20, 1200), (10, 2500)).windings)
TWO = THREE[:2]


def channel(name, value, unit="A", **fields):
    return AnalogChannel(name, unit, np.full(8, float(value)), **fields)


def record_of(*channels):
    return Record("", "", 50, 0, 0, np.arange(8) / 4000, 4000, channels)


def named(*patterns, phases="ABC"):
    """Three currents for each pattern; channel n carries 100 n amps."""
    names = [pattern.format(phase) for pattern in patterns for phase in phases]
    return [channel(name, 100 * number) for number, name in enumerate(names, 1)]


def first(record, maps=(), scales=(), windings=TWO):
    return match_channels(record, windings, maps, scales).samples(4000)[:, 0]


def test_the_shared_cases_match_by_name_as_their_table_says():
    for case in csv.DictReader(shared("records/cases.tsv").read_text().splitlines(), delimiter="\t"):
        record = read(shared("records") / case["record"])
        scales = [] if case["scale"] == "-" else [case["scale"]]
        given, found = match_channels(record, TWO, [case["map"]], scales), match_channels(record, TWO, [], scales)
        assert found.automatic and not given.automatic
        assert " ".join(line.split()[0] for line in found.describe()) == case["map"]
        samples = given.samples(record.rate_hz)
        np.testing.assert_allclose(samples[1, :, 2], record.analog[5].values * (1302 if scales else 300))
        np.testing.assert_array_equal(samples, found.samples(record.rate_hz))


@pytest.mark.parametrize(
    ("low", "high", "phases"),
    [
        ("LV I{}", "HV I{}", "abc"),
        ("I{} LV", "I{} HV", "ABC"),
        ("lv.i{}", "hv.i{}", "abc"),
        ("I_L{}_LV", "I_L{}_HV", "123"),
        ("I{}W2", "I{}W1", "ABC"),
        ("I{}W2(A)", "I{}W1(A)", "ABC"),
        ("LV I{} [A]", "HV I{} [A]", "abc"),
        ("LV I ({})", "HV I ({})", "ABC"),
        ("I{}T", "I{}S", "ABC"),
        ("I{}НН", "I{}ВН", "АВС"),
        ("Ток фазы {} НН", "Ток фазы {} ВН", "АВС"),
        ("I{} nn", "I{} vn", "abc"),
        ("Winding 2 phase {}", "Winding 1 phase {}", "ABC"),
        ("20kV I{}", "110 kV I{}", "abc"),
        ("低压侧{}相电流", "高压侧{}相电流", "ABC"),
    ],
)
def test_names(low, high, phases):
    record = record_of(*named(low, high, phases=phases), channel("HV Ia diff", 5), channel("3I0 HV", 5))
    samples = first(record)
    assert samples[:, :3].tolist() == [[400, 500, 600], [100, 200, 300]]
    assert np.isnan(samples[:, 3:]).all()


def test_phase_and_circuit_fields():
    fields = [(circuit, phase) for circuit in ("T1 HV", "T1 LV") for phase in "CBA"]
    record = record_of(*(channel("Current", n, phase=p, circuit=c) for n, (c, p) in enumerate(fields)))
    assert first(record)[:, :3].tolist() == [[2, 1, 0], [5, 4, 3]]


def test_russian_sides_go_by_voltage():
    samples = first(record_of(*named("I{} НН", "I{} СН", "I{} ВН")), windings=THREE)
    assert samples[:, 0].tolist() == [700, 400, 100]


@pytest.mark.parametrize("names", [("HV", "LV"), ("LV", "HV"), ("A", "N"), ("Diff_1", "W1")])
def test_our_own_names_always_match(names):
    slots = ["Ia", "Ib", "Ic", "In", "Va", "Vb", "Vc", "Vn"]
    labels = [(f"{name}.{slot}", "A" if slot[0] == "I" else "V") for name in names for slot in slots]
    record = record_of(*(channel(label, n, unit) for n, (label, unit) in enumerate(labels)))
    windings = [replace(winding, name=name) for winding, name in zip(TWO, names, strict=True)]
    assert first(record, windings=windings).ravel().tolist() == list(range(16))


def test_unlabelled_voltages_go_to_the_winding_they_fit():
    voltages = [channel(f"U{phase}", 16.3, "kV") for phase in "abc"]
    mapping = match_channels(record_of(*named("I{} HV", "I{} LV"), *voltages), TWO, [], [])
    assert mapping.mapped[:, 4].tolist() == [False, True]
    assert mapping.describe()[-1] == "LV.V=7,8,9 (Ua, Ub, Uc) x 1000"


def test_an_idle_spare_input_is_ignored():
    spare = [channel(f"I{phase}W3", 0.1) for phase in "ABC"]
    assert first(record_of(*named("I{}W1", "I{}W2"), *spare))[:, 0].tolist() == [100, 400]


@pytest.mark.parametrize(
    "patterns",
    [("I{}",), ("I{}1", "I{}2"), ("I{} HV", "I{}"), ("I{} HV", "I{} LV", "LV I{}"), ("I{}W1", "I{}W2", "I{}W3")],
)
def test_doubt_is_not_guessed_away(patterns):
    with pytest.raises(InputError, match=r"channels are 1 'IA.*--map HV.I=1,2,3 --map LV.I=4,5,6"):
        first(record_of(*named(*patterns)))


def test_signs_sums_and_names():
    record = record_of(*named("F1-I{}", "I{} ВН"), channel("U0", 2, "kV"))
    samples = first(record, ["hv.i=-F1-IA,2+ia bh,F1-IC-6 HV.N=1+2+3", "LV.I=IA ВН, IB ВН, -6 LV.VN=7"], ["LV.I=2"])
    assert samples[:, :3].tolist() == [[-100, 600, -300], [800, 1000, -1200]]
    assert (samples[0, 3], samples[1, 7]) == (600, 2000)


@pytest.mark.parametrize(("unit", "amps"), [("A", 1), ("KA", 1e3), ("mA", 1e-3), ("AMPS", 1), ("кА", 1e3), ("А", 1)])
def test_units_and_ratio_unless_scaled(unit, amps):
    record = record_of(channel("x", 2, unit, primary=600, secondary=5, is_primary=False))
    assert first(record, ["HV.N=1"])[0, 3] == pytest.approx(240 * amps)
    assert first(record, ["HV.N=1"], ["HV.N=7"])[0, 3] == 14


@pytest.mark.parametrize(
    ("maps", "scales", "message"),
    [
        ("XV.I=1,2,3", "", "no winding 'XV'; the windings are HV, LV"),
        ("HV.Q=1,2,3", "", "I, V, N"),
        ("1,2,3", "", "write it like"),
        ("HV.I=1,2,9", "", "no analogue channel '9'"),
        ("HV.I=0,1,2", "", "no analogue channel '0'"),
        ("HV.I=1,,2", "", "no analogue channel ''"),
        ("HV.I=1,2", "", "three channels"),
        ("HV.I=1,2,4", "", "'Ua' is a voltage"),
        ("HV.I=1,2,5", "", "is in 'Hz'"),
        ("HV.I=1,2,-2", "", "feeds both HV.Ib and HV.Ic"),
        ("HV.N=1+1", "", "twice"),
        ("HV.N=1 HV.N=2", "", "given twice"),
        ("HV.I=1,2,3", "LV.I=2", "no channel is mapped"),
        ("HV.I=1,2,3", "HV.I=1,5", "one number"),
        ("HV.I=1,2,3", "HV.I=0", "other than zero"),
    ],
)
def test_a_wrong_map(maps, scales, message):
    record = record_of(*named("I{}"), channel("Ua", 1, "V"), channel("f", 50, "Hz"))
    with pytest.raises(InputError, match=message):
        first(record, [maps], [scales])


@pytest.mark.parametrize(("step_s", "message"), [(0.02, "no waveform"), (1000, "the limit")])
def test_a_trend_is_refused(step_s, message):
    record = replace(record_of(*named("I{}")), times_s=np.arange(8.0) * step_s, rate_hz=1 / step_s)
    with pytest.raises(InputError, match=message):
        first(record, ["HV.I=1,2,3"])


def test_currents_that_look_secondary_are_pointed_out(caplog):
    record = record_of(*(channel(f"{side} I{phase}", 1.4) for side in ("HV", "LV") for phase in "abc"))
    match_channels(record, TWO, [], ["HV.I=300 LV.I=1200"])
    assert not caplog.text
    match_channels(record, TWO)
    assert "secondary" in caplog.text and "--scale HV.I=" in caplog.text


@pytest.mark.parametrize("count", [1999, 2000, 2001, 4500])
def test_a_long_record_is_mapped_to_its_last_sample(count):
    ramp = np.arange(count, dtype=float)
    channels = [AnalogChannel(f"C{number}", "A", number * ramp) for number in (1, 2, 5)]
    record = Record("", "", 50, 0, 0, ramp / 4000, 4000, channels)
    samples = match_channels(record, TWO, ["LV.I=1,3-2,-3"], []).samples(4000)
    np.testing.assert_array_equal(samples[1, :, :3], np.outer(ramp, [1, 3, -5]))
    assert np.isnan(samples[0]).all() and np.isnan(samples[1, :, 3:]).all()
