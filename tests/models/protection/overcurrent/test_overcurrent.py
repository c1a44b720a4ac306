"""Overcurrent, from samples through a replay. Each record holds many shots, and several stages watch it."""

import cmath
import math

import numpy as np
import pytest

from ied.models.errors import InputError
from ied.models.protection.overcurrent.curves import Curve, operate_time_s
from ied.scl.station import parse_station
from ied.scl.writer.scd import plan_station
from tests.support.bench_relay import RATED_VA, WINDINGS, PerUnitRelay, changes
from tests.support.waveforms import POSITIVE, steady, through, windings

RATED_A = [RATED_VA / (math.sqrt(3) * volts) for volts in WINDINGS.values()]
A_ONLY, B_TO_C, NOTHING = np.array([1, 0, 0]), np.array([0, 1, -1]), np.zeros(3)
FORMULAS = {
    "IEC Inverse": lambda m: 0.14 / (m**0.02 - 1),
    "IEC Very Inverse": lambda m: 13.5 / (m - 1),
    "IEC Extremely Inverse": lambda m: 80 / (m**2 - 1),
    "IEC Long-Time Inverse": lambda m: 120 / (m - 1),
    "ANSI Moderate Inverse": lambda m: 0.0515 / (m**0.02 - 1) + 0.114,
    "ANSI Very Inverse": lambda m: 19.61 / (m**2 - 1) + 0.491,
    "ANSI Extremely Inverse": lambda m: 28.2 / (m**2 - 1) + 0.1217,
    "Multiline 1": lambda m: 20 / m ** math.log10(20),
    "IEC Definite Time": None,
}
POINTS = {"CrvMult1": 1, "CrvTmms1": 20_000, "CrvMult2": 10, "CrvTmms2": 1000, "CrvMult3": 100, "CrvTmms3": 50}
DEFINITE = {"TmACrv": "IEC Definite Time", "OpDlTmms": 50}
ALL = 'functions = ["user-curves", "directional", "voltage-restrained", "neutral-overcurrent", "earth-high-set"]'


def turn(degrees):
    return cmath.rect(1, math.radians(degrees))


def stage(name, pickup_pu, **settings):
    settings = {"Mod": "on", "StrVal": pickup_pu * RATED_A[list(WINDINGS).index(name[:2])], **settings}
    return {f"{name}.{key}": value for key, value in settings.items()}


class Record:
    """Shots in a row. `i` and `v` are phasors for both ends, `lv` gives that end its own, and `n` is the neutral's."""

    def __init__(self, bench):
        self.bench, self.parts, self.spans, self.count = bench, [], {}, 0
        self.add(0.3)

    def add(self, duration_s, i=NOTHING, name=None, v=POSITIVE, lv=None, n=0, second=0, hz=None, pause_s=0.0):
        bench = self.bench
        times, hz = bench.times(duration_s) + self.count / bench.rate, hz or bench.hz
        current = steady(times, i, hz) + steady(times, second * np.asarray(i), 2 * hz)
        ends = len(bench.rated_v)
        currents = [current] + [current if lv is None else steady(times, lv, hz)] * (ends - 1)
        part = bench.primary(currents, [steady(times, v, hz)] * ends)
        part[:, :, 3] = np.outer(RATED_A[:ends], steady(times, [n], hz))
        self.parts.append(part)
        self.spans[name] = times[0], times[-1] + pause_s
        self.count += len(times)
        if pause_s:
            self.add(pause_s)
        return part

    def shot(self, name, i=NOTHING, duration_s=0.2, **more):
        return self.add(duration_s, i, name, pause_s=0.1037, **more)

    def play(self, settings):
        player = self.bench.player(settings)
        player.play_samples(np.concatenate(self.parts, axis=1))
        self.result = player.finish()

    def times(self, status, value=True):
        """By shot, from its beginning. A change outside any shot is under None."""
        found = {}
        for time_s in changes(self.result, status, value):
            shots = (name for name, (first, last) in self.spans.items() if name and first <= time_s <= last)
            name = next(shots, None)
            found.setdefault(name, time_s - self.spans[name][0])
        return found

    def trips(self, name):
        return self.times(f"{name}.Op.general")


@pytest.fixture(scope="module")
def bench():
    return PerUnitRelay(extra=ALL)


@pytest.mark.parametrize(
    ("curve", "times_s"),
    [
        (Curve.IEC_STANDARD_INVERSE, (10.029, 4.280, 2.971)),
        (Curve.IEC_NORMAL_INVERSE, (10.029, 4.280, 2.971)),
        (Curve.IEC_VERY_INVERSE, (13.5, 3.375, 1.5)),
        (Curve.IEC_EXTREMELY_INVERSE, (26.667, 3.333, 0.808)),
        (Curve.LONG_TIME_INVERSE, (120, 30, 13.333)),
        (Curve.IEEE_MODERATELY_INVERSE, (3.803, 1.688, 1.207)),
        (Curve.IEEE_VERY_INVERSE, (7.028, 1.308, 0.689)),
        (Curve.IEEE_EXTREMELY_INVERSE, (9.522, 1.297, 0.407)),
    ],
)
def test_the_curves_give_the_tabulated_times(curve, times_s):
    assert [operate_time_s(curve, multiple) for multiple in (2, 5, 10)] == pytest.approx(times_s, abs=5e-4)
    assert operate_time_s(curve, 1) == math.inf


@pytest.mark.slow
@pytest.mark.parametrize(("hz", "multiplier"), [(50, 0.05), (60, 0.05), (50, 0.5)])
def test_every_curve_keeps_its_time_from_2_to_20_times_the_setting(hz, multiplier):
    record, settings = Record(PerUnitRelay(hz=hz, extra=ALL)), {}
    names = dict(zip(FORMULAS, (f"{end}PTOC{number}" for number in range(1, 6) for end in ("HV", "LV")), strict=False))
    dials = {curve: min(multiplier, 0.1) if "Long" in curve else multiplier for curve in FORMULAS}
    for curve, name in names.items():
        plain = {"MeasQty": "phases", "DirMod": "NonDirectional", "InrMod": "off", "OpDlTmms": 300}
        settings |= stage(name, 1, TmACrv=curve, TmMult=dials[curve], **plain, **POINTS)

    def wanted_s(curve, multiple):
        held = multiple if curve == "Multiline 1" else min(multiple, 20)
        return dials[curve] * FORMULAS[curve](held) if FORMULAS[curve] else 0.3

    multiples = 2, 3, 5, 7, 10, 14, 20, 30
    for multiple, phases in zip(multiples, (POSITIVE, A_ONLY, B_TO_C) * 3, strict=False):
        record.shot(multiple, multiple * phases, max(wanted_s(curve, multiple) for curve in FORMULAS) + 0.1)
    record.play(settings)
    for curve, name in names.items():
        wanted = {multiple: wanted_s(curve, multiple) for multiple in multiples}
        assert record.trips(name) == pytest.approx(wanted, rel=0.02, abs=0.02), curve


def test_pick_up_and_drop_off_of_each_measured_current(bench):
    record = Record(bench)
    for name, size in ("under", 0.99), ("over", 1.01):
        for kind, i, n in (
            ("phase", 2 * POSITIVE, 0),
            ("residual", np.full(3, 0.2 / 3), 0),
            ("negative", 0.12 * POSITIVE.conj() + 0.5 * POSITIVE, 0),
            ("neutral", NOTHING, 0.2),
        ):
            record.add(0.1, 0.9 * size * i, n=0.9 * size * n)
            record.add(0.2, size * i, f"{kind} {name}", n=size * n)
            record.add(0.1, 0.96 * i, n=0.96 * n)
            record.add(0.1, 0.94 * i, f"{kind} {name} falls", n=0.94 * n)
            record.add(0.1)
    pickups = {"HVPTOC1": 2, "HVPTOC2": 0.2, "HVPTOC3": 0.12, "HVPTOC6": 0.2}
    settings = {key: value for name, pu in pickups.items() for key, value in stage(name, pu, **DEFINITE).items()}
    record.play(settings | stage("HVPIOC1", 2) | stage("HVPIOC2", 0.2))
    kinds = "phase", "residual", "negative", "neutral", "phase", "residual"
    for name, kind in zip([*pickups, "HVPIOC1", "HVPIOC2"], kinds, strict=True):
        assert record.trips(name).keys() == {f"{kind} over"}, name
        assert record.times(f"{name}.Op.general", False).keys() == {f"{kind} over falls"}, name


def test_a_varying_current_is_integrated_and_each_reset_forgets_in_its_own_way(bench):
    record, very = Record(bench), {"TmACrv": "ANSI Very Inverse", "TmMult": 0.5, "MeasQty": "phases", "InrMod": "off"}
    at_2_s, at_5_s = 7.028 * 0.5, 1.308 * 0.5
    record.add(at_2_s / 4, 2 * POSITIVE)
    record.add(at_5_s / 4, 5 * POSITIVE)
    record.add(3.6, 0.5 * POSITIVE)
    record.shot("again", 2 * POSITIVE, 4)
    record.play(
        stage("HVPTOC1", 1, **very)
        | stage("HVPTOC2", 1, **very, TypRsCrv="Inverse Reset")
        | stage("HVPTOC3", 1, **very, TypRsCrv="Definite Time Delayed Reset", RsDlTmms=3700)
        | stage("LVPTOC1", 1, **very, TypRsCrv="Definite Time Delayed Reset", RsDlTmms=3500)
    )
    forgotten = 3.6 / (0.5 * 21.6 / (1 - 0.5**2))
    for name, left in ("HVPTOC1", 1), ("HVPTOC2", 0.5 + forgotten), ("HVPTOC3", 0.5), ("LVPTOC1", 1):
        assert record.trips(name) == pytest.approx({"again": left * at_2_s}, rel=0.02), name


def test_a_phase_fault_beyond_a_delta_star_unit_starts_the_one_phase_that_carries_it_all():
    bench = PerUnitRelay("Dyn11")
    hv, lv = through(windings("Dyn11"), 5 * 0.866 * B_TO_C[:, None].astype(complex))
    assert sorted(abs(hv[:, 0]) / 5) == pytest.approx([0.5, 0.5, 1.0], abs=1e-3)
    record = Record(bench)
    record.shot("fault", hv[:, 0], lv=lv[:, 0])
    record.play(stage("HVPIOC1", 4.9) | stage("LVPIOC1", 4.9) | stage("HVPTOC1", 2.45))
    assert sum(bool(record.times(f"HVPIOC1.Op.phs{each}")) for each in "ABC") == 1
    assert all(record.times(f"HVPTOC1.Str.phs{each}") for each in "ABC")
    assert not record.trips("LVPIOC1")


def test_negative_sequence_sees_the_smallest_far_side_faults_and_reversed_phases():
    """16 MVA, 110/20 kV, 10 A: an earth fault of 165 A and a phase fault of 95.3 A, on a rated 461.9 A."""
    record = Record(PerUnitRelay("Dyn11"))
    for kind, amperes in ("earth", 165.0 * A_ONLY), ("phase", 95.3 * B_TO_C):
        for size in 0.99, 1.01:
            hv, lv = through(windings("Dyn11"), size * amperes[:, None].astype(complex) / 461.9)
            record.add(0.1, 0.9 * hv[:, 0])
            record.shot((kind, size), hv[:, 0], lv=lv[:, 0])
    record.add(1.5, POSITIVE + 0.1 * POSITIVE.conj())
    record.shot("reversed", 0.08 * POSITIVE.conj(), 1.5)
    record.play(stage("HVPTOC3", 10 / 84.0, **DEFINITE))
    assert record.trips("HVPTOC3").keys() == {("earth", 1.01), ("phase", 1.01)}
    assert record.times("HVPTOC3.PhRvAlm.stVal").keys() == {"reversed"}


def test_second_harmonic_holds_a_stage_until_the_current_is_too_large_for_inrush(bench):
    record = Record(bench)
    for degrees in range(0, 360, 30):
        record.shot(("held", degrees), 3 * A_ONLY * turn(degrees), second=0.2 * turn(2.5 * degrees))
    record.shot("clean", 3 * A_ONLY, second=0.1)
    record.shot("large", 10 * A_ONLY, second=0.2)
    record.shot("one phase", 3 * B_TO_C, second=np.array([0, 0.2, 0]))
    record.play(
        stage("HVPIOC1", 2, InrMod="on")
        | stage("LVPIOC1", 2, InrMod="cross")
        | stage("HVPTOC1", 2, InrMod="on", **DEFINITE)
        | stage("HVPTOC2", 2, **DEFINITE)
        | stage("HVPTOC3", 0.5, **DEFINITE)
    )
    for name in "HVPIOC1", "HVPTOC1":
        assert record.trips(name).keys() == {"clean", "large", "one phase"}, name
    for name in "LVPIOC1", "HVPTOC2":
        assert record.trips(name).keys() == {"clean", "large"}, name
    assert record.trips("HVPTOC3").keys() == {"clean"}  # a third of 10 pu is under the limit
    assert record.trips("HVPTOC1")["clean"] < 0.07
    assert ("held", 0) in record.times("HVPIOC1.InrBlk.stVal")


def test_inrush_too_wide_for_the_second_harmonic_is_held_too(bench):
    record = Record(bench)
    for base in 120, 180, 240, 270, 300:
        wave = np.maximum(-np.cos(100 * np.pi * bench.times(0.2)) - math.cos(math.radians(base / 2)), 0)
        record.shot(base)[0, :, 0] = 10 * RATED_A[0] * wave / wave.max()
    record.play(stage("HVPIOC1", 1, InrMod="on") | stage("HVPTOC1", 1, **DEFINITE) | stage("HVPTOC3", 0.12, **DEFINITE))
    assert len(record.trips("HVPTOC1")) == 5
    assert not record.trips("HVPIOC1")
    assert not record.trips("HVPTOC3")


def test_the_instantaneous_stage_is_faster_for_a_larger_current(bench):
    record, longest_s = Record(bench), {1.2: 0.02, 2: 0.015, 10: 0.0065}
    for multiple in longest_s:
        for degrees in range(0, 180, 15):
            record.shot((multiple, degrees), 2 * multiple * B_TO_C * turn(degrees - 4.5 * record.count), 0.06)
    record.play(stage("HVPIOC1", 2))
    trips = record.trips("HVPIOC1")
    assert len(trips) == 36
    assert all(time_s <= longest_s[multiple] for (multiple, _), time_s in trips.items())


def test_an_offset_fault_just_under_the_setting_does_not_trip(bench):
    record = Record(bench)
    for decay_s in 0.01, 0.03, 0.1:
        for size in 0.94, 1.05:
            part = record.shot((decay_s, size), 8 * size * POSITIVE * turn(-4.5 * record.count), 0.4)
            part[:, :, :3] -= part[:, :1, :3] * np.exp(-bench.times(0.4) / decay_s)[:, None]
    record.play(stage("HVPIOC1", 8))
    assert record.trips("HVPIOC1").keys() == {(0.01, 1.05), (0.03, 1.05), (0.1, 1.05)}


def test_doubtful_or_wild_samples_trip_nothing(bench):
    record = Record(bench)
    for count in 1, 3:
        record.shot(("wild", count), 1.95 * POSITIVE)[:, 400 : 400 + count, 0] = 1e6
    record.shot("doubtful", 20 * POSITIVE)[:, [*range(0, 800, 40), -1], 1] = np.nan
    record.shot("fault", 20 * POSITIVE)
    record.play(stage("HVPIOC1", 2) | stage("HVPTOC1", 2, TmACrv="IEC Extremely Inverse", TmMult=0.05))
    assert record.trips("HVPIOC1").keys() == record.trips("HVPTOC1").keys() == {"fault"}
    assert record.trips("HVPIOC1")["fault"] < 0.005
    assert "doubtful" in record.times("HVPTOC1.Blk.stVal")


def test_phase_direction_with_its_sector_and_voltage_memory(bench):
    """Forward is centred 45° behind the phase's own voltage."""
    record, load = Record(bench), -POSITIVE
    for lag in -42, -38, 60, 128, 132, 240:
        record.add(0.2, load)
        record.shot(lag, 3 * POSITIVE * turn(-lag), 0.3, v=0.5 * POSITIVE)
    for lag in 80, 260:
        record.add(0.2, -load)
        record.shot(("bolted", lag), 5 * POSITIVE * turn(-lag), 0.7, v=NOTHING)
        record.add(0.2, load)
        record.shot(("bc", lag), 5 * B_TO_C * turn(-90 - lag), 0.3, v=np.array([1, -0.5, -0.5]))
    record.play(stage("LVPIOC1", 1.5, DirMod="Reverse") | stage("HVPIOC1", 1.5, DirMod="Forward"))
    forward = [-38, 60, 128, ("bolted", 80), ("bc", 80)]
    assert record.trips("LVPTOC4") == pytest.approx(dict.fromkeys(forward, 0.21), abs=0.01)
    assert record.trips("HVPIOC1").keys() == set(forward)
    assert record.trips("LVPIOC1").keys() == {240, ("bolted", 260), ("bc", 260)}
    assert record.times("LVPTOC4.Op.general", False)["bolted", 80] == pytest.approx(0.52, abs=0.02)
    assert 60 in record.times("LVRDIR1.Dir.dirGeneral", 1)


def test_the_voltage_memory_keeps_an_off_nominal_frequency(bench):
    record = Record(bench)
    for name, lag in ("forward", 100), ("backward", 280):
        record.add(0.6, POSITIVE, hz=48.5)
        record.add(0.48, 5 * POSITIVE * turn(-lag), name, v=NOTHING, hz=48.5)
    record.play({"LVPTOC4.OpDlTmms": 450})
    assert record.trips("LVPTOC4").keys() == {"forward"}


def test_earth_direction_from_each_source_of_residual_voltage(bench):
    record, displaced = Record(bench), POSITIVE - 1 / 3
    for name, degrees, voltages in (
        ("forward", -70, displaced),
        ("backward", 110, displaced),
        ("no voltage", -70, POSITIVE),
    ):
        record.shot(name, A_ONLY * turn(degrees), 0.4, v=voltages)
    for part in record.parts:
        part[:, :, 7] = part[:, :, 4:7].mean(axis=2)
    record.play(
        stage("HVPTOC5", 0.2)
        | stage("HVPTOC2", 0.2, DirMod="Reverse", **DEFINITE)
        | {"HVRDIR2.ResVSrc": "neutral", "HVRDIR2.BlkValV": 90}
    )
    assert record.trips("LVPTOC5") == pytest.approx({"forward": 0.3}, abs=0.02)
    assert record.trips("HVPTOC5").keys() == {"forward"}
    assert record.trips("HVPTOC2").keys() == {"backward"}


def test_voltage_restraint_lowers_the_pick_up_unless_the_vt_has_failed(bench):
    record = Record(bench)
    for volts, pickup_pu in (1.1, 2), (0.5, 1), (0.1, 0.5):
        for size in 0.99, 1.01:
            record.add(0.1, 0.05 * POSITIVE)
            record.shot((volts, size), size * pickup_pu * POSITIVE, v=volts * POSITIVE)
    record.shot("doubtful", 1.5 * POSITIVE, v=0.5 * POSITIVE)[:, :, 4] = np.nan
    record.add(0.3, 1.4 * POSITIVE)
    record.add(0.3, 1.4 * POSITIVE, "fuse", v=POSITIVE * [0, 1, 1])
    record.add(1.0, 1.4 * POSITIVE, v=POSITIVE * [0, 1, 1])
    record.add(0.2, 2.1 * POSITIVE, "fault without a VT", v=POSITIVE * [0, 1, 1])
    record.play(stage("HVPVOC1", 2, **DEFINITE))
    assert record.trips("HVPVOC1").keys() == {(1.1, 1.01), (0.5, 1.01), (0.1, 1.01), "fault without a VT"}
    assert "fuse" in record.times("HVRDIR1.Blk.stVal")


def test_reverse_blocking_trips_for_the_source_side_alone_and_a_stuck_block_leaves_51():
    record = Record(PerUnitRelay(extra='functions = ["reverse-blocking"]'))
    record.shot("source", 5 * POSITIVE, lv=NOTHING)
    record.shot("both", 5 * POSITIVE, lv=-5 * POSITIVE)
    record.shot("load", NOTHING, lv=5 * POSITIVE)
    record.shot("earth fault in the grid", np.full(3, 5), lv=NOTHING)
    record.shot("inrush", 9 * A_ONLY, lv=NOTHING, second=0.3)
    record.shot("stuck", 5 * POSITIVE, 1.4, lv=-5 * POSITIVE)
    record.play(stage("HVPTOC1", 2, TmMult=0.1) | {"HVPSCH1.BlkAlmTmms": 1000})
    assert record.trips("HVPSCH1") == pytest.approx({"source": 0.07}, abs=0.005)
    assert record.trips("LVPIOC3") == pytest.approx({"stuck": 1.2}, abs=0.02)
    assert record.trips("HVPTOC1").keys() == record.times("HVPSCH1.BlkAlm.stVal").keys() == {"stuck"}
    assert not record.trips("LVPSCH1")


def test_the_tank_stage_holds_for_stray_current_and_trips_for_a_flashover():
    record = Record(PerUnitRelay(extra='functions = ["tank"]', last="sv = {neutral_current = 4}"))
    record.shot("outside", n=1000 * 0.5 / (0.5 + 25) / RATED_A[1])
    record.shot("inside", n=300 / RATED_A[1])
    record.play({})
    assert record.trips("TankPIOC1") == pytest.approx({"inside": 0.005}, abs=0.005)


@pytest.mark.parametrize("keys", ["sv = {neutral_current = 4}", 'ct_connection = "inside-delta"'])
def test_the_tertiary_stage_takes_a_corner_ct_or_the_current_inside_the_delta(keys):
    """800 A on the moderately inverse curve: a dial of 0.62 gives 45 cycles of 60 Hz at ten times that."""
    record = Record(PerUnitRelay("YNyn0d1", 3, 60, extra='functions = ["tertiary-earth"]', last=keys))
    record.shot("load", POSITIVE, 1)
    record.shot("fault", np.full(3, 8000 / 3 / RATED_A[2]), 1, n=8000 / RATED_A[2])
    record.play({})
    assert record.trips("TVPTOC7") == pytest.approx({"fault": 0.75}, abs=0.02)


def planned(more, group="YNd11"):
    return plan_station(
        parse_station(
            f'frequency_hz = 50\n[[transformer]]\nname = "T1"\nrated_mva = 40\nvector_group = "{group}"\n'
            'impedance_percent = 12\nwinding = [{name = "HV", rated_kv = 110, ct = "300/1"}, '
            f'{{name = "LV", rated_kv = 110, ct = "300/1"}}]\n{more}'
        )
    )[0].nodes


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('functions = ["tank"]', "sv.neutral_current"),
        ('functions = ["tertiary-earth"]', "winding in delta"),
        ('settings = {"PROT/HVPTOC1.TmACrv" = "Multiline 1"}', "two points or more"),
        ('settings = {"PROT/HVPTOC3.DirMod" = "Forward"}', "has no direction"),
        (
            'settings = {"PROT/HVPTOC1.TmACrv" = 33, "PROT/HVPTOC1.CrvMult1" = 5, "PROT/HVPTOC1.CrvMult2" = 2}',
            "CrvMult must rise",
        ),
    ],
)
def test_what_cannot_work_is_refused(more, message):
    with pytest.raises(InputError, match=message):
        planned(more)


def test_a_direction_in_the_station_file_brings_its_nodes():
    assert "PROT/LVRDIR1" not in planned("")
    assert "PROT/LVRDIR1" in planned('settings = {"PROT/LVPTOC1.DirMod" = "Forward"}')


def test_a_two_core_phase_shifter_gets_earth_stages_for_its_exciting_unit():
    nodes = planned(
        'scheme = "phase-shifter-two-core"\nct_set = [{name = "EX", ct = "200/1"}]\nfunctions = ["exciting-earth"]',
        "YNyn0",
    )
    assert nodes["PROT/EXPTOC2"].wires[0].source.node is nodes["PROT/EXRMXU1"]
    assert nodes["PROT/EXPTOC2"].ref("Op.general") in [each.source for each in nodes["PROT/PTRC1"].wires]
