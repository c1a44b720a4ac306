"""A record in which one winding's channels fail as a stream does: a note that names it, no trip, and recovery.

`python -m tests.ied.records.test_failing_windings 20` tries more cases.
"""

import csv
import logging
import sys
from random import Random

import numpy as np
import pytest

from ied.playback import replay
from tests.ied.records.recorded import play, record_of
from tests.ied.relay.test_streams_failing import Plant
from tests.support import shared
from tests.support.wired_relay import document, through_load

FAULT_S = 0.6
RATES_HZ = [1000, 2000, 4000, 4800, 10_000]
FAILURES = {"frozen": "is frozen", "zeros": "only zeros", "slip": "out of step"}


def failing(failure, rate_hz, seed):
    """The result, and the winding that fails."""
    chance = Random(f"{failure} {rate_hz} {seed}")
    plant = Plant(50 + chance.uniform(-0.2, 0.2), chance.choice([0.3, 1, -1, 2]), chance.random() < 0.5, 0.002, FAULT_S)
    times_s = np.arange(round(0.65 * rate_hz)) / rate_hz
    samples = np.array([plant.signal(winding)(times_s) for winding in ("HV", "LV")])
    end = chance.randrange(2)
    first = round(chance.uniform(0.15, 0.17) * rate_hz)
    last = first + round(chance.choice([0.01, 0.05, 0.2]) * rate_hz)
    winding = ("HV", "LV")[end]
    slip_s = chance.choice([-0.002, 0.001, 0.002, 0.005])
    if failure == "slip":
        samples[end, first:last] = plant.signal(winding)(times_s[first:last] + slip_s)
    else:
        samples[end, first:last] = samples[end, first] if failure == "frozen" else 0
    if not plant.has_voltages:
        samples[:, :, 4:] = np.nan
    return play(record_of(samples, rate_hz)), winding


def check(failure, rate_hz, seed):
    result, winding = failing(failure, rate_hz, seed)
    assert FAULT_S - 0.002 < result.trip_s < FAULT_S + 0.025
    (note,) = (each for each in result.notes if each.startswith("blocked until"))
    assert f"winding {winding} " in note
    assert FAILURES[failure] in note


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("failure", FAILURES)
def test_a_failure_at_any_instant_load_and_rate(failure, rate_hz, seed):
    check(failure, rate_hz, seed)


@pytest.mark.slow
@pytest.mark.parametrize("has_voltages", [False, True])
@pytest.mark.parametrize("after_s", [0.004, 0.011, 0.023, 0.036])
@pytest.mark.parametrize("end", [0, 1])
def test_zeros_in_the_transient_of_a_through_fault(end, after_s, has_voltages):
    times_s = np.arange(1200) / 4000
    samples = np.array([Plant(noise_pu=0.002).signal(winding)(times_s) for winding in ("HV", "LV")])
    for rows, winding in zip(samples, ("HV", "LV"), strict=True):
        fault = through_load(winding, times_s[600:], load_pu=5)[:, :3]
        rows[600:, :3] += fault - fault[0] * np.exp(-times_s[:600, None] / 0.04)
    samples[end, 600 + round(after_s * 4000) :] = 0
    if not has_voltages:
        samples[:, :, 4:] = np.nan
    assert play(record_of(samples, 4000)).trip_s is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["reactor-vnuta", "machine-internal-003", "machine-internal-007", "machine-external-079"]
)
def test_a_measured_fault_is_no_failure(name, caplog):
    """The first is flat-topped, the next two begin as a turn at one end, and the last ends in a transient."""
    path = shared(f"measured/{name}.cfg")
    with (path.parent / "cases.tsv").open() as file:
        case = next(row for row in csv.DictReader(file, delimiter="\t") if row["record"] == path.name)
    station = document((path.parent / case["station"]).read_text())
    result = replay(station, path, maps=case["map"].split(), scales=case["scale"].removeprefix("-").split())
    assert not [each for each in result.notes if each.startswith("blocked until")]
    assert "corrupt sample" not in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("rise_s", [0.002, 0.003, 0.004])
def test_a_fault_that_at_first_turns_the_load_is_no_slip(rise_s):
    """A current that grows at right angles to the load leaves its size nearly as it was."""
    times_s = np.arange(1200) / 4000
    samples = np.array([through_load(winding, times_s, load_pu=1) for winding in ("HV", "LV")])
    growth = np.clip((times_s - 0.1503) / rise_s, 0, 1) ** 2
    samples[0] += 0.5 * growth[:, None] * through_load("HV", times_s + 0.0055, load_pu=1)
    samples[:, :, 4:] = np.nan
    result = play(record_of(samples, 4000))
    assert not [each for each in result.notes if each.startswith("blocked until")]
    assert 0.15 < result.trip_s < 0.2


def main(count):
    for failure in FAILURES:
        for rate_hz in RATES_HZ:
            results = [failing(failure, rate_hz, seed)[0] for seed in range(count)]
            tripped = {seed: each.trip_s for seed, each in enumerate(results) if (each.trip_s or 0) < FAULT_S - 0.002}
            print(failure, rate_hz, tripped, flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(int(sys.argv[1]))
