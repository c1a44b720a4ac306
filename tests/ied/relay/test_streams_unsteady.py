"""Streams that slip or fall to zeros with no steady state to leave, or that are out of step from the start."""

import numpy as np
import pytest

from ied.playback import replay
from ied.research.scoring import trials
from ied.research.scoring.rig import give_local_clocks
from tests.ied.relay.test_streams_failing import STATION
from tests.studies import second_scorecard
from tests.support import shared
from tests.support.bench_relay import PerUnitRelay, changes
from tests.support.waveforms import POSITIVE
from tests.support.wired_relay import document

pytestmark = pytest.mark.slow

FAULT_S = 0.15
NOISE_PU = 0.002


@pytest.fixture(scope="module")
def bench():
    return PerUnitRelay("YNyn0")


def wave(times_s, hz=50):
    """Three phases of 1 pu."""
    return np.sqrt(2) * (np.exp(2j * np.pi * hz * times_s)[:, None] * POSITIVE).real


def offset_fault(times_s, start_s=FAULT_S):
    """1 pu, lagging, with the offset that lets it start from zero."""
    since_s = np.maximum(times_s - start_s, 0)
    return wave(start_s + since_s - 0.005) - wave(np.array([start_s - 0.005])) * np.exp(-since_s / 0.05)[:, None]


def through_fault(times_s):
    """The current and the voltage."""
    sag = np.where(times_s < FAULT_S, 1, 0.5)[:, None]
    return 0.6 * wave(times_s) + 5 * offset_fault(times_s), sag * wave(times_s)


def play(bench, first, second, has_voltages, noise_pu=NOISE_PU):
    """When the differential operates, and the windings that failed. Each end is its through current and its voltage."""
    currents = np.array([first[0].T, -second[0].T])
    currents += np.random.default_rng(1).normal(0, noise_pu, currents.shape) * (currents != 0)
    player = bench.player()
    player.play_samples(bench.primary(currents, [first[1].T, second[1].T] if has_voltages else None))
    result = player.finish()
    trips = changes(result, "PDIF1.Op.general") + changes(result, "PDIF2.Op.general")
    return trips, list(player.relay.streams.last_failures())


def slipping(times_s, at_s, by_s):
    return times_s + by_s * (times_s >= at_s)


def load(times_s, hz=50, size_pu=0.8):
    return size_pu * wave(times_s, hz), wave(times_s, hz)


@pytest.mark.parametrize("has_voltages", [False, True])
@pytest.mark.parametrize(("after_s", "by_s"), [(0.006, 0.003), (0.013, -0.002), (0.031, 0.004)])
def test_a_slip_in_the_transient_of_a_through_fault(bench, after_s, by_s, has_voltages):
    times_s = bench.times(0.35)
    slipped = through_fault(slipping(times_s, FAULT_S + after_s, by_s))
    assert play(bench, through_fault(times_s), slipped, has_voltages) == ([], [1])


@pytest.mark.parametrize("has_voltages", [False, True])
def test_zeros_from_a_small_current_in_a_through_fault(bench, has_voltages):
    """The fault's offset has brought all three phases near zero, a cycle after it began."""
    times_s = bench.times(0.3)
    plant = 0.15 * wave(times_s) + 3 * offset_fault(times_s), wave(times_s)
    dropped = [each * (times_s < FAULT_S + 0.0203)[:, None] for each in plant]
    assert play(bench, plant, dropped, has_voltages) == ([], [1])


@pytest.mark.parametrize("has_voltages", [False, True])
@pytest.mark.parametrize("phases", [[1, 1, 1], [0, 1, 1]])
@pytest.mark.parametrize("after_s", [0.007, 0.031])
def test_a_fault_that_moves_across_the_cts_is_no_slip(bench, after_s, phases, has_voltages):
    """A bolted fault on the bus moves to the terminals: that end's current reverses at once, and nothing else moves."""
    times_s = bench.times(0.3)
    current, voltage = through_fault(times_s)
    has_moved = (times_s >= FAULT_S + after_s)[:, None] * np.array(phases)
    bolted = voltage * (times_s < FAULT_S)[:, None]
    trips, failed = play(bench, (current, voltage), (current * (1 - 3 * has_moved), bolted), has_voltages)
    assert trips
    assert not failed


@pytest.mark.parametrize(("after_s", "left"), [(0.007, 0.4), (0.031, 0.4), (0.1, -1.3)])
def test_a_second_fault_that_takes_a_share_of_the_current_or_reverses_it_is_no_slip(bench, after_s, left):
    times_s = bench.times(0.32)
    current, voltage = through_fault(times_s)
    share = np.where(times_s < FAULT_S + after_s, 1, left)[:, None]
    trips, failed = play(bench, (current, voltage), (current * share, voltage), has_voltages=False)
    assert trips
    assert trips[0] < FAULT_S + after_s + 0.06
    assert not failed


@pytest.mark.parametrize(("after_s", "left"), [(0.064, -0.8), (0.153, -1)])
def test_a_moved_fault_that_repeats_the_wave_trips_in_the_end(bench, after_s, left):
    times_s = bench.times(0.55)
    current, voltage = through_fault(times_s)
    share = np.where(times_s < FAULT_S + after_s, 1, left)[:, None]
    assert play(bench, (current, voltage), (current * share, voltage), has_voltages=False)[0]


@pytest.mark.parametrize("has_voltages", [False, True])
@pytest.mark.parametrize(("hz", "at_s"), [(47.5, 0.03), (47.5, 0.07), (52.5, 0.09)])
def test_a_slip_before_the_frequency_is_measured(bench, hz, at_s, has_voltages):
    times_s = bench.times(0.25)
    assert play(bench, load(times_s, hz), load(slipping(times_s, at_s, 0.004), hz), has_voltages) == ([], [1])


@pytest.mark.parametrize("has_voltages", [False, True])
@pytest.mark.parametrize(("samples", "error_pu"), [(-1, 0.2), (-1, 2), (0, 30), (1, 30), (2, 30)])
def test_a_slip_beside_a_wrong_sample(bench, samples, error_pu, has_voltages):
    """The smallest error is a peak of the noise of a lightly loaded winding."""
    times_s = bench.times(0.25)
    first = round(FAULT_S * bench.rate)
    current, voltage = load(slipping(times_s, times_s[first], 0.008))
    current[first + samples, 0] += error_pu
    assert play(bench, load(times_s), (current, voltage), has_voltages) == ([], [1])


@pytest.mark.parametrize("has_voltages", [False, True])
@pytest.mark.parametrize("by_s", [-0.002, 0.004, 0.0085])
def test_a_winding_that_is_out_of_step_from_the_start(bench, by_s, has_voltages):
    times_s = bench.times(0.2)
    assert play(bench, load(times_s), load(times_s + by_s), has_voltages) == ([], [1])


@pytest.mark.parametrize(
    ("by_s", "has_voltages", "prefault_s"), [(0.01, False, 0), (0.01, True, 0), (0.004, True, 0), (0.004, False, 0.1)]
)
def test_currents_that_a_test_set_or_the_wiring_has_turned_trip(bench, by_s, has_voltages, prefault_s):
    """They are reversed, or their voltages are not turned, or they follow a prefault state."""
    times_s = bench.times(0.25)
    is_on = (times_s >= prefault_s)[:, None]
    first = wave(times_s) * is_on, wave(times_s)
    trips, failed = play(bench, first, (wave(times_s + by_s) * is_on, wave(times_s)), has_voltages, noise_pu=0)
    assert trips
    assert not failed


def test_half_a_cycle_out_of_step_from_the_start_with_unequal_currents(bench):
    times_s = bench.times(0.15)
    assert play(bench, load(times_s), load(times_s + 0.0098, size_pu=0.6), has_voltages=True) == ([], [1])


def test_a_start_in_a_fault_that_both_ends_feed_is_no_error_in_time(bench):
    times_s = bench.times(0.15)
    sagged = 0.3 * wave(times_s)
    trips, failed = play(bench, (2 * wave(times_s), sagged), (1.8 * wave(times_s + 0.009), sagged), has_voltages=True)
    assert trips
    assert not failed


def test_a_cable_and_an_unknown_tap_at_the_start_are_no_error_in_time(bench):
    times_s = bench.times(0.25)
    current, voltage = load(times_s + 0.002, size_pu=0.22)
    fault = 2 * offset_fault(times_s)
    trips, failed = play(bench, (current + fault, voltage), load(times_s, size_pu=0.2), has_voltages=False)
    assert trips
    assert not failed


def test_unnamed_clocks_that_start_far_apart_with_unequal_currents(bench):
    times_s = bench.times(0.15)
    player = bench.player()
    give_local_clocks(player.relay)
    player.play_samples(bench.primary([0.4 * wave(times_s).T, -0.3 * wave(times_s + 0.0075).T]))
    assert not changes(player.finish(), "PDIF1.Op.general")


def test_the_alarm_of_a_slip_stands_steadily():
    replayed = replay(document(STATION.read_text()), shared("failing/streams/slip.pcap"), "T1")

    def values(name):
        return [value for _, reference, value in replayed.events if reference == f"T1PROT/{name}"]

    assert values("LSVS2.SynAlm.stVal").count(True) == 1
    assert values("PDIF1.Blk.stVal").count(True) == 1
    assert not values("PDIF1.Str.general")


def test_a_corrupt_sample_that_a_filter_has_spread_just_after_a_slip():
    drawn = second_scorecard.trial(second_scorecard._failing(92, 9402))
    assert drawn.kind == "slip"
    assert trials.play(drawn, ["default"])[0].verdict == "stable"


def test_the_load_angle_of_a_lightly_loaded_third_winding_is_no_error_in_time():
    drawn = second_scorecard.trial(second_scorecard.case(1794, 8181, small_cts=True))
    assert drawn.kind == "terminal_fault"
    assert trials.play(drawn, ["default"])[0].time_ms < 30
