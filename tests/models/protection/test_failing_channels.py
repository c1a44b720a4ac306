"""A current channel that fails raises an alarm and never trips, and a fault beside it still does."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import ied
from ied.models.signal.resample import resample
from ied.playback import Player
from ied.relay.relay import Relay
from ied.research.scoring.simulated import Simulated
from ied.research.scoring.trials import play
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from tests.support import shared
from tests.support.bench_relay import PerUnitRelay, changes
from tests.support.waveforms import POSITIVE, ROOT_2

pytestmark = pytest.mark.slow

ENDS = ("HV", "LV")
CHANNELS = list(itertools.product(range(2), range(3)))
RELAYS = [("YNyn0", 50, None), ("YNd11", 50, None), ("Dyn5", 60, "4800x2"), ("YNd1", 50, "12800x8")]
FAULTS = [np.array(each) for each in ([1, 0, 0], [0, 1, 0], [0, 0, 1], [1, -1, 0], [0, 1, -1], [-1, 0, 1], POSITIVE)]
TRIP = "PTRC1.Tr.general"


class Case:
    """A loaded transformer's waveforms, to be spoilt. `load_pu` may vary by sample."""

    def __init__(self, relay, duration_s, load_pu=0.8, has_voltages=True, noise_pu=0.0, seed=0, ratio=1.0):
        group, hz, profile = relay
        self.bench = PerUnitRelay(group, hz=hz, profile=profile)
        self.times = self.bench.times(duration_s)
        lag = np.exp(-1j * np.pi / 6 * int(group.lstrip("YNDynd")))
        self.currents = [load_pu * self.wave(POSITIVE), -ratio * load_pu * self.wave(lag * POSITIVE)]
        self.voltages = [self.wave(POSITIVE), self.wave(lag * POSITIVE)] if has_voltages else []
        self.noise_pu = noise_pu
        self._random = np.random.default_rng(seed)

    def wave(self, phasors):
        return ROOT_2 * np.real(np.outer(phasors, np.exp(2j * np.pi * self.bench.hz * self.times)))

    def during(self, start_s, end_s=np.inf):
        return (self.times >= start_s) & (self.times < end_s)

    def decay(self, start_s, time_constant_s):
        return self.during(start_s) * np.exp(-np.maximum(self.times - start_s, 0) / time_constant_s)

    def add_fault(self, end, phasors, start_s, time_constant_s=0.04):
        """The current of an inductive source, which starts from zero."""
        steady = self.wave(phasors) * self.during(start_s)
        first = steady[:, np.searchsorted(self.times, start_s)]
        self.currents[end] += steady - np.outer(first, self.decay(start_s, time_constant_s))

    def play(self, settings=None):
        def noisy(waves):
            return [each + self._random.normal(0, self.noise_pu, each.shape) for each in waves]

        return self.bench.play(noisy(self.currents), noisy(self.voltages), settings)


def varied(seed, duration_s):
    """A case with a relay, load, noise and ratio error of its own, and the channel and instant at which it fails."""
    random = np.random.default_rng(seed)
    case = Case(
        RELAYS[seed % len(RELAYS)],
        duration_s,
        load_pu=random.uniform(0.2, 1.4),
        has_voltages=random.random() < 0.6,
        noise_pu=random.choice([0, 0.002, 0.01]),
        seed=seed,
        ratio=random.uniform(0.93, 1.07),
    )
    return case, *CHANNELS[random.integers(6)], random.uniform(0.2, 0.22), random


def assert_only_an_alarm(result, end, phase):
    assert not changes(result, TRIP)
    assert changes(result, f"{ENDS[end]}TCTR1.CTFailAlm.stVal")
    assert changes(result, f"{ENDS[end]}TCTR1.CTFailPhs.stVal", phase + 1)
    assert not changes(result, f"{ENDS[1 - end]}TCTR1.CTFail.stVal")


def assert_recovered(result, end):
    alarm = f"{ENDS[end]}TCTR1.CTFailAlm.stVal"
    assert changes(result, alarm, False)[-1] > changes(result, alarm)[-1]


@pytest.mark.parametrize("seed", range(16))
def test_a_ct_that_opens_and_is_mended(seed):
    case, end, phase, start_s, random = varied(seed, 0.8)
    is_open = case.during(start_s, random.uniform(0.5, 0.52))
    case.currents[end][phase] *= 1 - is_open * (1 - case.decay(start_s, random.choice([1e-6, 5e-4, 2e-3])))
    result = case.play({"PDIF3.Mod": "on"})
    assert_only_an_alarm(result, end, phase)
    assert_recovered(result, end)


@pytest.mark.parametrize("seed", range(8))
def test_a_loose_contact(seed):
    case, end, phase, start_s, random = varied(seed, 0.8)
    edges_s = start_s + np.cumsum(random.uniform(0.001, 0.04, 20))
    case.currents[end][phase] *= np.searchsorted(edges_s, case.times) % 2 == 0
    result = case.play()
    assert not changes(result, TRIP)
    assert changes(result, f"{ENDS[end]}TCTR1.CTFail.stVal")


@pytest.mark.parametrize("seed", range(8))
def test_a_channel_that_sticks(seed):
    case, end, phase, start_s, _ = varied(seed, 0.5)
    case.noise_pu = 0.0
    channel = case.currents[end][phase]
    channel[case.during(start_s)] = channel[case.during(start_s)][0]
    assert_only_an_alarm(case.play(), end, phase)


@pytest.mark.parametrize(("end", "phase"), CHANNELS)
@pytest.mark.parametrize("first_pu", [0.0, 0.06, 0.9])
def test_load_and_a_through_fault_on_a_ct_that_was_open_from_the_start(end, phase, first_pu):
    times = PerUnitRelay().times(0.9)
    load_pu = np.array([first_pu, 1.2, 0.3, 5.0, 1.0])[np.searchsorted([0.203, 0.45, 0.6, 0.7], times)]
    case = Case(RELAYS[1], 0.9, load_pu, noise_pu=0.002)
    case.currents[end][phase] = 0.0
    assert_only_an_alarm(case.play(), end, phase)


@pytest.mark.parametrize("seed", [*range(28), 113, 233, 295])
def test_a_fault_trips_in_30_ms_with_a_ct_open(seed):
    case, end, phase, start_s, random = varied(seed, 0.6)
    fault = FAULTS[seed % len(FAULTS)]
    fault_s = start_s + random.uniform(0.05, 0.3)
    source = random.integers(2) if np.count_nonzero(np.delete(fault, phase)) else 1 - end
    load_pu = np.abs(case.currents[0]).max() / ROOT_2
    case.add_fault(source, (3 * load_pu + random.uniform(0.5, 5)) * np.exp(-1.3j) * fault, fault_s)
    case.currents[end][phase] *= ~case.during(start_s)
    assert 0 < changes(case.play(), TRIP)[0] - fault_s < 0.03


@pytest.mark.parametrize("seed", range(24))
def test_an_input_that_jumps_and_decays(seed):
    case, end, phase, start_s, random = varied(seed, 1.7)
    size_pu = random.choice([-1, 1]) * np.exp(random.uniform(np.log(1.0), np.log(200)))
    rise = 1 - case.decay(start_s, random.choice([1e-6, 1e-3, 3e-3]))
    case.currents[end][phase] += size_pu * rise * case.decay(start_s, random.choice([0.005, 0.02, 0.06, 0.15]))
    result = case.play()
    assert_only_an_alarm(result, end, phase)
    assert_recovered(result, end)


@pytest.mark.parametrize("seed", range(12))
def test_a_fault_that_shows_in_one_channel_alone_trips_without_an_alarm(seed):
    case, end, phase, start_s, random = varied(seed, 0.5)
    case.add_fault(end, random.uniform(2, 8) * np.exp(-1.3j) * POSITIVE * np.eye(3)[phase], start_s)
    result = case.play()
    assert 0 < changes(result, TRIP)[0] - start_s < 0.03
    assert not changes(result, f"{ENDS[end]}TCTR1.CTFailAlm.stVal")


@pytest.mark.parametrize("share", [1.4, 2.0])
@pytest.mark.parametrize("start_s", [0.2, 0.203, 0.207])
def test_an_earth_fault_that_reverses_the_load_of_one_phase_is_no_open_ct(share, start_s):
    case = Case(RELAYS[0], 0.4, load_pu=1.0)
    case.currents[1][0] *= 1 - share * case.during(start_s)
    assert 0 < changes(case.play(), TRIP)[0] - start_s < 0.03


@pytest.mark.parametrize("seed", range(4))
def test_a_winding_whose_three_currents_all_go_into_a_fault_has_no_open_ct(seed):
    case = Case(RELAYS[seed], 0.4)
    case.currents[1] *= ~case.during(0.2 + 0.002 * seed)
    case.currents[0] *= 1 + case.during(0.2 + 0.002 * seed)
    result = case.play()
    assert changes(result, TRIP)[0] < 0.23
    assert not changes(result, "LVTCTR1.CTFail.stVal")


@pytest.mark.parametrize("seed", range(24))
def test_two_or_three_cts_that_open_at_once_or_in_turn_and_are_mended(seed):
    case, end, phase, start_s, random = varied(seed, 0.9)
    step_s = random.choice([0.0, 0.001, 0.007, 0.03, 0.08])
    phases = [(phase + each) % 3 for each in range(2 + seed // 4 % 2)]
    case.noise_pu = max(case.noise_pu, 0.0005)
    for order, each in enumerate(phases):
        opening_s = start_s + order * step_s
        is_open = case.during(opening_s, 0.6 + order * step_s / 2)
        case.currents[end][each] *= 1 - is_open * (1 - case.decay(opening_s, random.choice([1e-6, 5e-4, 1.5e-3])))
    result = case.play({"PDIF3.Mod": "on"})
    assert_only_an_alarm(result, end, min(phases))
    assert_recovered(result, end)


@pytest.mark.parametrize("seed", range(12))
def test_load_may_rise_and_a_fault_still_trips_with_several_cts_open(seed):
    times = PerUnitRelay(hz=RELAYS[seed % 4][1], profile=RELAYS[seed % 4][2]).times(0.7)
    case = Case(RELAYS[seed % 4], 0.7, np.where(times < 0.35, 0.4, 1.3), seed % 2, noise_pu=0.002, seed=seed)
    case.currents[1][: 2 + seed % 3 // 2] *= ~case.during(0.2 + 0.001 * seed)
    case.add_fault(0, 5 * np.exp(-1.3j) * FAULTS[3 + seed % 4], 0.6)
    assert 0 < changes(case.play(), TRIP)[0] - 0.6 < 0.03


@pytest.mark.parametrize("seed", range(20))
def test_a_ct_that_loses_a_part_of_its_current_and_is_mended(seed):
    case, end, phase, start_s, random = varied(seed, 0.8)
    if np.abs(case.currents[end]).max() < 0.7:
        case.currents = [2.5 * each for each in case.currents]
    channel = case.currents[end][phase]
    turned = np.roll(channel, -round(random.uniform(0, 10) / 360 * case.bench.rate / case.bench.hz))
    is_poor = case.during(start_s, 0.55)
    channel[is_poor] = random.uniform(0.1, 0.6) * turned[is_poor]
    result = case.play({"PDIF3.Mod": "on"})
    assert_only_an_alarm(result, end, phase)
    assert_recovered(result, end)


@pytest.mark.parametrize("seed", range(14))
def test_a_fault_trips_in_30_ms_beside_a_ct_that_reads_half(seed):
    case, end, phase, start_s, random = varied(seed, 0.6)
    load_pu = np.abs(case.currents[0]).max() / ROOT_2
    case.add_fault(seed % 2, (3 * load_pu + random.uniform(0.5, 5)) * np.exp(-1.3j) * FAULTS[seed % 7], start_s + 0.2)
    case.currents[end][phase] *= 1 - 0.5 * case.during(start_s)
    assert 0 < changes(case.play(), TRIP)[0] - start_s - 0.2 < 0.03


@pytest.mark.parametrize("seed", range(12))
def test_a_ct_that_loses_a_part_of_its_current_gradually(seed):
    case, end, phase, start_s, random = varied(seed, 1.2)
    case.currents[end][phase] *= np.interp(case.times, [start_s, start_s + 0.7 * 0.05 ** random.random()], [1, 0.2])
    assert_only_an_alarm(case.play(), end, phase)


@pytest.mark.parametrize("seed", range(12))
def test_load_on_a_ct_that_has_lost_a_part_of_its_current_while_idle(seed):
    case, end, phase, start_s, random = varied(seed, 0.8)
    load = np.interp(case.times, [start_s, start_s + random.choice([1e-6, 0.2])], [random.choice([0, 0.05]), 1.4])
    case.currents = [load * each for each in case.currents]
    case.currents[end][phase] *= random.uniform(0.1, 0.6)
    assert_only_an_alarm(case.play(), end, phase)


@pytest.mark.parametrize(("load_pu", "phases", "final"), [(0, [0], 1), (0.8, [1], 1), (0.8, [0, 1, 2], -0.7)])
@pytest.mark.parametrize("seed", range(4))
def test_a_test_sets_ramp_is_no_failing_ct(seed, load_pu, phases, final):
    case = Case(RELAYS[seed], 0.8, load_pu, has_voltages=False)
    case.currents[0][phases] += final * np.interp(case.times, [0.2, 0.8], [0, 1]) * case.wave(POSITIVE)[phases]
    result = case.play()
    assert changes(result, TRIP)
    assert not changes(result, "HVTCTR1.CTFail.stVal") + changes(result, "LVTCTR1.CTFail.stVal")


@pytest.mark.parametrize("seed", range(14))
def test_a_ct_open_on_each_winding_holds_until_a_fault(seed):
    case, end, phase, start_s, random = varied(seed, 0.75)
    load_pu = np.abs(case.currents[0]).max() / ROOT_2
    case.add_fault(seed % 2, (3 * load_pu + random.uniform(1, 5)) * np.exp(-1.3j) * FAULTS[3 + seed % 4], 0.7)
    case.currents[end][phase] *= ~case.during(start_s)
    case.currents[1 - end][seed % 3] *= ~case.during(start_s + random.choice([0.01, 0.025, 0.3]))
    result = case.play()
    assert 0 < changes(result, TRIP)[0] - 0.7 < 0.03
    assert changes(result, f"{ENDS[end]}TCTR1.CTFailAlm.stVal")


@pytest.mark.parametrize("seed", range(16))
def test_a_ct_that_opens_beside_a_corrupt_sample(seed):
    case, end, phase, start_s, random = varied(seed, 0.5)
    case.currents[end][phase] *= ~case.during(start_s)
    corrupt = np.searchsorted(case.times, start_s + random.uniform(-0.022, 0.04))
    case.currents[random.integers(2)][random.integers(3), corrupt] = random.uniform(-100, 100)
    result = case.play()
    assert not changes(result, TRIP)
    assert changes(result, f"{ENDS[end]}TCTR1.CTFailAlm.stVal")


@pytest.mark.parametrize("after_s", [-0.019, -0.008, 0.004, 0.0127])
@pytest.mark.parametrize("corrupt_pu", [-40, 150])
def test_an_input_that_jumps_beside_a_corrupt_sample_of_its_own(after_s, corrupt_pu):
    case = Case(RELAYS[1], 0.4, noise_pu=0.002)
    case.currents[1][2] += 25 * case.decay(0.2, 0.03)
    case.currents[1][2, np.searchsorted(case.times, 0.2 + after_s)] = corrupt_pu
    assert_only_an_alarm(case.play(), 1, 2)


@pytest.mark.parametrize(
    ("seed", "number"),
    [(9001, 2581), (9301, 20725), (9301, 28684), (9301, 3548)],
    ids=["a corrupt sample", "a ratio error beside a light tertiary", "the same in delta", "a misled frequency meter"],
)
def test_a_simulated_channel_failure_beside(seed, number):
    trial = Simulated(seed, healthy_only=True).trial(number)
    assert trial.kind in ("open-ct", "jumping-input")
    assert [play(trial, ["default"], only)[0].verdict for only in (False, True)] == ["stable"] * 2


@pytest.mark.parametrize("share", [0.0, 0.4])
@pytest.mark.parametrize("seed", range(4))
def test_a_test_set_that_turns_one_winding_down_or_off_trips(seed, share):
    case = Case(RELAYS[seed], 0.4, load_pu=1.0, has_voltages=seed % 2)
    start_s = 0.2 + 0.003 * seed
    case.currents[1][:, case.during(start_s)] *= share
    result = case.play()
    assert 0 < changes(result, TRIP)[0] - start_s < 0.03
    assert not changes(result, "LVTCTR1.CTFail.stVal")


@pytest.mark.parametrize("is_inside", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_the_far_end_places_an_earth_fault_on_the_phase_of_an_open_ct(seed, is_inside):
    """Sources of 0.05 and 0.1 pu stand behind HV and LV, and the fault is just inside or outside LV's CT."""
    phase = seed % 3
    start_s = 0.4 + 0.002 * seed
    case = Case(RELAYS[0], 0.6, noise_pu=0.002, seed=seed)
    collapse = np.eye(3)[phase] * POSITIVE
    case.add_fault(0, collapse / (0.17 * np.exp(1.49j)), start_s)
    case.add_fault(1, collapse / ((0.1 if is_inside else -0.17) * np.exp(1.49j)), start_s)
    for end, share in enumerate([0.05 / 0.17, 1.0]):
        case.voltages[end] -= share * case.wave(collapse) * case.during(start_s)
    case.currents[0][phase] *= ~case.during(0.2)
    trips = changes(case.play(), TRIP)
    assert 0 < trips[0] - start_s < 0.03 if is_inside else not trips


@pytest.mark.parametrize("seed", range(10))
def test_a_fault_in_one_channel_is_known_by_its_rise(seed):
    """The unrestrained stage would otherwise wait until the current has come back, for up to 25 ms."""
    case = Case(RELAYS[seed % 4], 0.3, has_voltages=False, noise_pu=0.003, seed=seed)
    start_s = 0.2 + (0.27 + 0.04 * seed) / case.bench.hz
    case.add_fault(0, 60 * np.exp(-1.5j) * np.eye(3)[0], start_s)
    assert 0 < changes(case.play({"PDIF1.Mod": "off"}), "PDIF2.Op.general")[0] - start_s < 0.6 / case.bench.hz


@pytest.mark.parametrize("seed", range(16))
def test_one_corrupt_sample_in_a_slow_record(seed):
    case, end, phase, start_s, random = varied(seed, 0.4)
    times = np.arange(0, 0.41, 1 / random.choice([1000, 1200]))
    spike = np.zeros((times.size, 1))
    spike[np.searchsorted(times, start_s)] = random.choice([-1, 1]) * 20 * 100 ** random.random()
    case.currents[end][phase] += resample(times, spike, case.bench.rate)[: case.times.size, 0]
    result = case.play({"PDIF1.Mod": "off", "PDIF3.Mod": "on", "PDIF3.MinOpTmms": 20})
    assert not changes(result, TRIP)


@pytest.mark.parametrize("spike_s", [0.208, 0.213, 0.217])
def test_a_corrupt_sample_in_a_small_fault_holds_it_back_for_one_cycle_only(spike_s):
    case = Case(RELAYS[0], 0.35, load_pu=0.4, has_voltages=False)
    case.currents[0] += 0.5 * case.wave(FAULTS[4]) * case.during(0.2)
    case.currents[0][0, np.searchsorted(case.times, spike_s)] = 15.0
    assert 0.2 < changes(case.play({"PDIF1.SubCycEna": False}), TRIP)[0] < spike_s + 0.025


@pytest.mark.parametrize(("order", "alarm_s"), [(5, 2.5), (2, 9.0)])
def test_a_differential_current_that_is_held_raises_an_alarm_until_it_goes(order, alarm_s):
    case = Case(RELAYS[0], alarm_s + 1.2, load_pu=0.0, has_voltages=False)
    angles = 2 * np.pi * (50 * case.times - np.arange(3)[:, None] / 3)
    case.currents[0] += (np.cos(angles) + 0.5 * np.cos(order * angles)) * (case.times < alarm_s + 0.3)
    result = case.play()
    assert not changes(result, TRIP)
    assert changes(result, "PDIF1.DifAlm.stVal") == [pytest.approx(alarm_s, abs=0.1)]
    assert changes(result, "PDIF1.DifAlm.stVal", False)[-1] > alarm_s + 0.3


def replayed(name):
    folder = shared("failing/waveforms")
    scd = Document.parse(write_scd(parse_station((folder / "unit.toml").read_text())))
    return ied.replay(scd, folder / f"{name}.cfg", maps=["HV.I=1,2,3", "LV.I=4,5,6"])


@pytest.mark.parametrize(("name", "phase"), [("open-ct", 0), ("jumping-input", 1)])
def test_records_of_a_failing_channel(name, phase):
    assert_only_an_alarm(replayed(name), 1, phase)


def test_a_record_of_a_rectifier_behind_reversed_cts():
    result = replayed("rectifier-reversed-cts")
    assert changes(result, "PDIF1.DifAlm.stVal")
    assert changes(result, "LVTCTR1.CTFailAlm.stVal")


def test_a_released_scd_is_protected_as_it_stands():
    case = Case(RELAYS[1], 1.3)
    case.currents[1][2] *= ~case.during(0.2)
    relay = Relay(Document.parse(shared("released/4d42096/station.scd").read_bytes()).model("T1"), 50, direct=True)
    player = Player(relay, Path("released"), False)
    player.play_samples(case.bench.primary(case.currents, case.voltages))
    result = player.finish()
    assert not changes(result, TRIP)
    assert changes(result, "LVTCTR1.CTFailAlm.stVal")
