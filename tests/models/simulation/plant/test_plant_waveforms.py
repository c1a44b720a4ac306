import math

import numpy as np
import pytest

from ied.models.data.diagram import Busbar, Diagram, Shunt, Source, Switch, SwitchKind, Terminal, Transformer
from ied.models.errors import InputError
from ied.models.simulation.plant.faults import Fault
from ied.models.simulation.plant.network import Network
from ied.models.simulation.plant.waveforms import Waveforms
from tests.models.simulation.plant.test_plant_network import GRID_OHM, PHASE_V, T1_OHM, station
from tests.support.transformers import transformer

RATE_HZ, CYCLE = 4000, 80
PEAK_A, PEAK_V = math.sqrt(2) * 40e6 / 3 / PHASE_V, math.sqrt(2) * PHASE_V


class Recorder:
    def __init__(self, network):
        self.network, self.count, self.stretches = network, 0, []
        self.waveforms = Waveforms(network, 50, RATE_HZ, 0, 50)

    def take(self, count, frequency_hz=50):
        times_s, self.count = (self.count + np.arange(count)) / RATE_HZ, self.count + count
        self.waveforms.follow(times_s[0], self.network.solve().state, frequency_hz)
        self.stretches.append(self.waveforms.samples(times_s))
        return self.stretches[-1]

    def assert_steady(self, cycles=1):
        """Against symmetrical components, within 1 % of each winding's rating or of its highest current."""
        samples, solution = self.take(cycles * CYCLE)[-CYCLE:], self.network.solve()
        turning = np.exp(-1j * math.tau * np.arange(self.count - CYCLE, self.count) / CYCLE)
        errors = abs(np.tensordot(turning, samples, 1) * math.sqrt(2) / CYCLE - solution.windings)
        rated_v = abs(solution.ratios_v)
        sizes_a = np.maximum(40e6 / 3 / rated_v, abs(solution.windings[:, :4]).max(axis=1))
        assert (errors[:, :4].max(axis=1) / sizes_a).max() < 0.01
        assert (errors[:, 4:].max(axis=1) / rated_v).max() < 0.01


def imbalance_pu(samples, ratio=5.5):
    """Of T1, which is YNd11."""
    hv, lv = samples[:, 0, :3], samples[:, 1, :3]
    return (hv - hv.mean(axis=1, keepdims=True) + (lv - np.roll(lv, 1, axis=1)) / math.sqrt(3) / ratio) / PEAK_A


def single(group):
    unit = transformer(group, (110, 0), (20, 0), (10, 0))
    windings = unit.windings
    names = ("HV", "LV", "TV")[: len(windings)]
    diagram = Diagram(
        tuple(Busbar(name, name, each.rated_v) for name, each in zip(names, windings, strict=True)),
        (Switch("E", SwitchKind.EARTH, ("LV",), None),),
        (Transformer("T1", tuple(Terminal(name, name) for name in names)),),
        (Shunt("L", "LV", 20e6 + 5e6j),),
        (Source("G", "HV", 110e3, 3000e6),),
    )
    return Network(diagram, {"T1": unit})


@pytest.mark.parametrize("load_va", [40e6 + 15e6j, 30e6, 20e6 - 8e6j, -20e6 + 3e6j, 0])
def test_it_starts_in_the_steady_state_and_finds_the_next(load_va):
    recorder = Recorder(network := station(load_va))
    recorder.assert_steady()
    network.set_tap("T1", 13)
    network.set_load("L", load_va / 3)
    recorder.assert_steady(20)
    network.set_switch("T2.LV", False)
    recorder.assert_steady(20)


@pytest.mark.parametrize("group", ["YNd5", "Dyn1", "YNyn6d11", "Yzn11", "Dd0", "YNy1"])
@pytest.mark.parametrize(("place", "fault"), [("LV", Fault("AN", 1)), ("T1.LV", Fault("BC")), ("HV", Fault("BCN", 9))])
def test_faults_agree_with_symmetrical_components(group, place, fault):
    network = single(group)
    network.set_load("L", 0)
    network.apply_fault(place, fault)
    Recorder(network).assert_steady()


def test_an_earth_switch_is_a_fault():
    recorder = Recorder(network := single("YNyn0"))
    network.set_switch("E", True)
    recorder.assert_steady(30)


def test_a_fault_has_the_textbooks_offset():
    recorder = Recorder(network := station(0, 0, opened=("T2.HV", "T2.LV")))
    recorder.take(20)
    network.apply_fault("LV", Fault())
    ohm, radians = GRID_OHM + T1_OHM + 1e-3 * 5.5**2, math.tau * (np.arange(400) + 0.5) / CYCLE
    steady_a = PEAK_V / ohm * np.exp(1j * math.tau * 19.5 / CYCLE)
    expected_a = (steady_a * np.exp(1j * radians)).real - steady_a.real * np.exp(-radians * ohm.real / ohm.imag)
    assert recorder.take(400)[:, 0, 0] == pytest.approx(expected_a, abs=0.01 * abs(steady_a))


def test_a_neighbour_obeys_its_winding_equations_through_every_change():
    recorder = Recorder(network := station())
    changes = [
        lambda: network.set_tap("T2", 12),
        lambda: network.set_load("L", 4e6 + 1e6j),
        lambda: network.set_load("L", 40e6 + 15e6j),
        lambda: network.apply_fault("T2.LV", Fault("B", 0, 0.1)),
        lambda: network.apply_fault("T2.LV", Fault("BC")),
        lambda: [network.set_switch(name, False) for name in ("T2.HV", "T2.LV")],
        lambda: network.clear_fault("T2.LV"),
        lambda: network.set_switch("T2.HV", True),
        lambda: network.set_source("G", 105e3),
    ]
    for change in changes:
        recorder.take(333)
        recorder.count += 1234  # a pause
        change()
    recorder.take(333, 51)
    samples = np.concatenate(recorder.stretches)
    assert abs(imbalance_pu(samples)).max() < 0.1
    hv, lv = samples[:, 0], samples[:, 1, 4:7]
    drop_v = hv[:, 4:7] - hv[:, 7:] / 3 - (lv - np.roll(lv, 1, axis=1)) * 5.5 / math.sqrt(3)
    current_a = hv[:, :3] - hv[:, :3].mean(axis=1, keepdims=True)
    # Over a quarter of a cycle, by the trapezium rule: the integral of v - Ri is the change of Li.
    across_v = drop_v - T1_OHM.real * current_a
    flux = (across_v.cumsum(axis=0) - across_v / 2) * math.tau / CYCLE - T1_OHM.imag * current_a
    assert abs(flux[20:] - flux[:-20]).max() < 0.03 * PEAK_V
    assert abs(hv[:, 4:7]).max() < 1.1 * PEAK_V


def test_breakers_end_a_fault_at_current_zeros():
    recorder = Recorder(network := station())
    network.apply_fault("T1.LV", Fault())
    recorder.take(250)
    for name in "T1.HV", "T1.LV":
        network.set_switch(name, False)
    currents_a = np.concatenate([recorder.stretches[0][-1:], recorder.take(2 * CYCLE)])[:, :2, :3]
    assert (abs(np.diff(currents_a, axis=0)) < 1.3 * math.tau / CYCLE * abs(currents_a).max(axis=(0, 2))[:, None]).all()
    assert abs(currents_a[CYCLE:]).max() < 0.01


def test_a_pause_and_a_new_frequency_carry_on_from_the_same_phase():
    recorder = Recorder(station(0, 0))
    recorder.take(123)
    recorder.count += 1_000_001
    expected_v = PEAK_V * np.cos(math.tau * (50 * 123 + 52 * np.arange(400)) / RATE_HZ)
    assert recorder.take(400, 52)[:, 0, 4] == pytest.approx(expected_v, abs=0.002 * PEAK_V)


def test_a_slower_stream_and_a_copy_see_the_same_waves():
    recorder = Recorder(network := station())
    network.apply_fault("LV", Fault("AB", 1))
    recorder.take(1)
    twin = recorder.waveforms.copy()
    assert recorder.take(400)[4::5] == pytest.approx(twin.samples(np.arange(1, 81) / 800))


def test_inrush_has_the_textbooks_first_peak_and_dies_away():
    network = single("YNyn0")
    network.set_load("L", 0)
    network.set_source("G", 0)
    recorder = Recorder(network)
    recorder.take(20)
    network.set_source("G", 110e3)
    samples = recorder.take(CYCLE)
    reactance_pu = 0.15 + (T1_OHM.imag / 2 + GRID_OHM.imag) * PEAK_A / PEAK_V
    assert abs(samples[:, 0, 0]).max() == pytest.approx((2 - 1.2) / reactance_pu * PEAK_A, rel=0.03)
    assert abs(samples[:, 1, :3]).max() < 0.01
    assert recorder.waveforms.is_settling
    recorder.take(9 * RATE_HZ)
    assert abs(recorder.take(CYCLE)[:, 0, :3]).max() < 0.05 * abs(samples[:, 0, 0]).max()


@pytest.mark.parametrize(("phases", "neutral"), [("A", 0), ("AN", 1)])
def test_a_resistive_winding_fault_draws_its_share_of_the_turns_and_clears(phases, neutral):
    recorder = Recorder(network := single("YNyn0"))
    before = recorder.take(CYCLE)
    network.apply_fault("T1.HV", Fault(phases, 30, 0.1))
    added = recorder.take(5 * CYCLE)[-CYCLE:, 0] - before[:, 0]
    fault_a = 0.1 * PEAK_V / 30
    assert abs(added[:, 0]).max() == pytest.approx(0.1 * fault_a, rel=0.03)
    assert abs(added[:, :4].sum(axis=1)).max() == pytest.approx(neutral * fault_a, rel=0.03, abs=0.1)
    with pytest.raises(InputError, match=r"clear T1\.HV first"):
        network.apply_fault("T1.LV", Fault("A", 0, 0.1))
    network.clear_fault("T1.HV")
    recorder.assert_steady(5)
