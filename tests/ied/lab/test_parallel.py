"""Short slices of the trials of parallel control."""

import random

import pytest

from tests.ied.lab import parallel_trials as trials
from tests.ied.lab.parallel_station import ParallelStation

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("method", ["Power Factor", "Negative Reactance"])
def test_taps_four_steps_apart_come_together(method):
    trials.converge("parallel", method, (13, 9), stay_s=30, **trials.QUICK)


@pytest.mark.parametrize("words", [("", ""), ("master", "follower")])
def test_naming_a_bus_is_enough_without_controllers(words):
    trials.plain(*words, absent=("BC1", "BC2"))


def test_independent_control_drifts_apart():
    trials.drift("Independent", swings=2)


def test_a_tripped_unit_leaves_its_group_and_homes():
    trials.trip_and_homing()


def test_a_follower_waits_for_a_killed_master():
    trials.outage("T1", "kill", "Master/Follower", "parallel")


def test_units_take_turns_although_goose_is_lost():
    trials.lossy(1, stay_s=40, station="parallel")


def test_the_differential_follows_the_tap():
    trials.end_taps(ends=(1,))


def test_groups_equal_a_graph_search_after_random_switching():
    chance = random.Random(1)
    with ParallelStation("seven-transformers") as lab:
        for _ in range(5):
            trials.switch_at_random(lab, chance)
