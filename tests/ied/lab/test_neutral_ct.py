"""The neutral CT of the simulator and of the plant, against closed formulas and through restricted earth fault."""

import math
from dataclasses import replace

import numpy as np
import pytest

from ied import Lab
from ied.lab.plant import StationPlant
from ied.models.simulation.plant.neutral_cts import LIMIT_FACTOR, NeutralCts
from ied.models.simulation.transient.description import Case, Ct, Fault
from ied.models.simulation.transient.instruments import simulate
from ied.playback import replay
from ied.research.simulation import Choices, simulated
from ied.services import comtrade
from ied.testing.rig import open_station
from tests.support.transformers import transformer
from tests.support.wired_relay import document

pytestmark = pytest.mark.slow

STATION = """
frequency_hz = 50
[[transformer]]
name = "T1"
rated_mva = 40
vector_group = "Dyn11"
impedance_percent = 12
winding = [{name = "HV", rated_kv = 110, ct = "300/1"}, {name = "LV", rated_kv = 20, ct = "1200/1", bus = "B1"}]
"""
CORRECTING = STATION.replace('bus = "B1"', 'zero_sequence = "correct", sv = {neutral_current = 4}')
UNIT = transformer("Dyn11", (110, 300), (20, 1200))
STIFF = Case("", "", "", False, 0.02, 0.1, UNIT, (Ct(), Ct()), angle_deg=60, source_pu=1e-5j)
PHASE_V = 20e3 / math.sqrt(3)
RATED_OHM = 20e3**2 / 40e6
REF_ON = {"T1PROT/LVPDIF1.Mod": "on"}
REF = "T1PROT/LVPDIF1.Op.general"


def amperes(wave):
    """The RMS fundamental of the last cycle, at 4000 samples a second."""
    return abs(np.fft.rfft(wave[-80:])[1]) * math.sqrt(2) / 80


def simulated_lv(place, ohms, share):
    fault = Fault(place, 1, "A" if share else "AG", 0.02, ohms / RATED_OHM, share)
    return simulate(replace(STIFF, faults=(fault,)), 4000)[1]


def plant_lv(place, ohms, share):
    plant = StationPlant(document(STATION))
    for name in plant.network.loads_va:
        plant.set_load(name, 0)
    plant.settle()
    plant.apply_fault("B1" if place == "bus" else "T1.LV", "AN", ohms, share)
    return plant.winding_samples(np.arange(400) / 4000)[:, 1]


@pytest.mark.parametrize("lv", [simulated_lv, plant_lv])
@pytest.mark.parametrize("share", [0.05, 0.3])
def test_a_winding_earth_fault_shows_in_the_neutral_and_not_in_the_phases(lv, share):
    """The turns below the fault drive their share of the phase voltage through its resistance."""
    samples = lv("earth", 2.0, share)
    assert amperes(samples[:, 3]) == pytest.approx(share * PHASE_V / 2.0, rel=0.02)
    assert amperes(samples[:, :3].sum(axis=1)) < 1


@pytest.mark.parametrize("lv", [simulated_lv, plant_lv])
def test_an_outside_earth_fault_returns_through_the_neutral(lv):
    """Behind a delta, each sequence has the short-circuit impedance."""
    samples = lv("bus", 5.0, 0.0)
    assert amperes(samples[:, 3]) == pytest.approx(PHASE_V / abs(5 + RATED_OHM * (0.003 + 0.12j)), rel=0.01)
    assert samples[:, 3] == pytest.approx(-samples[:, :3].sum(axis=1), abs=2)


def test_both_sides_of_an_autotransformer_have_its_one_neutral():
    unit = transformer("YNa0d1", (220, 300), (110, 600), (20, 1200))
    case = replace(STIFF, transformer=unit, cts=(Ct(),) * 3, faults=(Fault("bus", 1, "AG", 0.02, 0.2),))
    high, low, delta = simulate(case, 4000)
    assert amperes(high[:, 3]) > 100
    assert high[:, 3] == pytest.approx(-(high + low)[:, :3].sum(axis=1), abs=0.1)
    assert np.array_equal(high[:, 3], low[:, 3])
    assert not delta[:, 3].any()


def test_the_simulators_neutral_ct_saturates_by_itself():
    case = replace(STIFF, faults=(Fault("bus", 1, "AG", 0.02),))
    ideal, small = (simulate(replace(case, neutral_cts=cts), 4000)[1] for cts in ((), (Ct(), Ct(2.0))))
    assert np.array_equal(ideal[:, :3], small[:, :3])
    assert amperes(small[:, 3]) < 0.6 * amperes(ideal[:, 3])


@pytest.mark.parametrize("stretch", [7, 400])
def test_the_plants_neutral_ct_saturates_when_its_flux_reaches_the_knee(stretch):
    """The flux of a sine of the limit current is 1 - cos, so it is at the knee from 90° to 180°."""
    angles = math.tau * (np.arange(400) + 0.5) / 400
    primary = math.sqrt(2) * 1200 * LIMIT_FACTOR * np.sin(angles)
    cts, read = NeutralCts(UNIT.windings[1:], 50, 20_000), primary.copy()
    for first in range(0, 400, stretch):
        cts.measure(read[first : first + stretch, None])
    assert np.array_equal(read[:99], primary[:99])
    assert abs(read[102:199]).max() < 0.005 * primary.max()
    assert np.array_equal(read[201:380], primary[201:380])


def test_the_plants_neutral_ct_saturates_on_an_offset_fault():
    samples = plant_lv("bus", 0.0, 0.0)
    error = abs(samples[:, :4].sum(axis=1))
    assert error[:20].max() < 2
    assert error.max() > 1200


@pytest.mark.parametrize("wait_s", [0.0, 0.005])
def test_in_the_lab_ref_holds_outside_and_trips_near_the_neutral(wait_s):
    with Lab(STATION, settings=REF_ON) as lab:
        lab.run(0.2 + wait_s)
        assert not lab.fault("B1", 0.1, phases="AN").tripped
        lab.run(1)
        assert lab.fault("T1.LV", 0.1, phases="AN", share=0.05, resistance_ohm=1.0).tripped
        assert {each.ref for each in lab.events if "PDIF" in each.ref and each.ref.endswith("Op.general")} == {REF}


def operated(tmp_path, text, kind, seed, choices, settings=None):
    station = tmp_path / "station.toml"
    station.write_text(text)
    comtrade.write(simulated(station, None, kind, seed, choices)[1], tmp_path / "case.cfg")
    events = replay(open_station(station), tmp_path / "case.cfg", settings=settings).events
    return {each.ref for each in events if each.value and "PDIF" in each.ref and each.ref.endswith("Op.general")}


@pytest.mark.parametrize("seed", range(3))
def test_on_simulated_records_ref_holds_outside_and_trips_near_the_neutral(tmp_path, seed):
    assert not operated(tmp_path, STATION, "through-fault", seed, Choices("AG", "LV"), REF_ON)
    assert REF in operated(tmp_path, STATION, "turn-to-earth", seed, Choices("A", "LV", 5), REF_ON)


def test_a_winding_that_corrects_zero_sequence_can_be_simulated(tmp_path):
    assert not operated(tmp_path, CORRECTING, "through-fault", 1, Choices("AG", "LV"))
    assert operated(tmp_path, CORRECTING, "turn-to-earth", 1, Choices("A", "LV", 30))
