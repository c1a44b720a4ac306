"""CT connections and schemes, in everything that makes currents for a relay."""

import math

import numpy as np
import pytest

from ied import Bench, InputError, Lab, State
from ied.lab.plant import StationPlant
from ied.playback import replay
from ied.research.simulation import Choices, simulated
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from ied.services import comtrade
from tests.models.protection.differential.test_schemes import NEUTRAL, NEUTRAL_CTS, TWO_CORE, station
from tests.support.wired_relay import document

pytestmark = pytest.mark.slow

PLATE = {"kvs": (110, 20, 10), "cts": (300, 1200, 2400), "mva": 40}
ALIKE = {"kvs": (20, 20), "cts": (1200, 1200), "mva": 40}
LAGGING, LEADING = 'ct_connection = "delta-lagging"', 'ct_connection = "delta-leading"'
SHIFTER = """scheme = "phase-shifter"
tap_changer = {winding = "LV", positions = 21, neutral = 11, step_degrees = 2, position = 20}"""
DELTA_CTS = station("YNd1", LAGGING, "reversed = true", **PLATE)
INSIDE = station("YNa0d1", "", "", "", extra='scheme = "auto-inside-delta"', **PLATE)
NODES = [station("YNa0", extra=NEUTRAL_CTS, **PLATE), station("YNyn0", extra=TWO_CORE, **ALIKE)]
UNMODELLED = [INSIDE, station("Yy0", extra='scheme = "generator"', **ALIKE), station("YNyn0", extra=SHIFTER, **ALIKE)]


def differential_pu(rig):
    return max(rig.read(f"T1PROT/PDIF1.DifAClc.phs{phase}") for phase in "ABC")


@pytest.mark.parametrize(
    "text",
    [DELTA_CTS, station("Dyn11", "", LEADING, **PLATE), station("Dyn11", "", f"{NEUTRAL}, reversed = true", **PLATE)],
)
def test_the_lab_is_stable_under_load_and_outside_earth_faults_and_trips_for_shorted_turns(text):
    with Lab(text) as lab:
        assert differential_pu(lab) < 0.01
        assert not lab.fault("Bus_T1_LV", 0.1, phases="AN").tripped
        assert not [each for each in lab.events if each.ref.endswith("Op.general")]
        assert lab.fault("T1.LV", 0.1, phases="A", share=0.3).tripped


def test_lagging_delta_cts_deliver_phase_a_less_phase_c():
    plant, times_s = StationPlant(document(DELTA_CTS)), np.arange(80) / 4000
    delivered, lines = plant.relay_samples("T1", times_s), plant.winding_samples(times_s[-1:])[0]
    assert delivered[-1, 0] == pytest.approx(lines[0, 0] - lines[0, 2])
    assert delivered[:, 0].max() == pytest.approx(math.sqrt(6) * abs(plant.solution.windings[0, 0]), rel=0.02)


def test_a_simulated_outside_fault_is_stable_with_delta_cts(tmp_path):
    scd = tmp_path / "station.scd"
    scd.write_bytes(write_scd(parse_station(DELTA_CTS)))
    for kind in "through-fault", "terminal-fault":
        case, record = simulated(scd, None, kind, 1, Choices())
        comtrade.write(record, tmp_path / "case.cfg")
        assert (replay(scd, tmp_path / "case.cfg").trip_s is not None) == case.must_trip


@pytest.mark.parametrize("text", UNMODELLED + NODES)
def test_the_plant_refuses_what_it_has_no_model_of(text):
    with pytest.raises(InputError, match=r"T1 cannot be simulated: there is no model of .*T1PROT/.*ied replay"):
        StationPlant(document(text))


def test_so_does_the_simulator(tmp_path):
    (tmp_path / "station.toml").write_text(INSIDE)
    with pytest.raises(InputError, match="T1 cannot be simulated: there is no model of"):
        simulated(tmp_path / "station.toml", None, "through-fault", 1, Choices())


@pytest.mark.parametrize("text", [DELTA_CTS, *UNMODELLED])
def test_a_benchs_through_load_is_no_differential_current(text):
    with Bench(text) as bench:
        load = bench.through_load(2.0, out_of="TV" if text is INSIDE else None)
        assert not bench.apply(State("load", 0.3, load)).tripped
        assert differential_pu(bench) < 0.01
        bench.apply(State("fault", 0.3, bench.internal_fault(5.0)))
        assert differential_pu(bench) == pytest.approx(5.0, rel=0.01)


def test_a_bench_refuses_a_through_load_that_a_ct_set_would_share():
    with Bench(NODES[0]) as bench, pytest.raises(InputError, match="give each its Quantities"):
        bench.through_load()
