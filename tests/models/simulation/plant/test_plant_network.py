import math

import numpy as np
import pytest

from ied.models.data.diagram import Busbar, Diagram, Shunt, Source, Switch, SwitchKind, Terminal, Transformer
from ied.models.equipment.transformer import Taps
from ied.models.errors import InputError
from ied.models.simulation.plant.faults import Fault
from ied.models.simulation.plant.network import Network
from tests.support.transformers import transformer

UNITS = {"T1": (40, 12, 0), "T2": (25, 9, 1)}  # MVA, percent, and the tapped winding
GRID_OHM = 110**2 / 3000 * (1 + 10j) / abs(1 + 10j)
T1_OHM = 0.12 * 110**2 / 40 * (1 + 40j) / abs(1 + 40j)
PHASE_V = 110e3 / math.sqrt(3)


def station(load_va=40e6 + 15e6j, capacitor_va=-5e6j, opened=()):
    plates = {
        name: transformer(
            "YNd11", (110, 0), (20, 0), mva=mva, percent=percent, taps={end: Taps(19, 10, 0.0125 if end else -0.0125)}
        )
        for name, (mva, percent, end) in UNITS.items()
    }
    diagram = Diagram(
        (Busbar("HV", "HV", 110e3), Busbar("LV", "LV", 20e3)),
        tuple(Switch(f"{t}.{w}", SwitchKind.BREAKER, (t + w, w), None) for t in UNITS for w in ("HV", "LV")),
        tuple(Transformer(t, (Terminal("HV", t + "HV"), Terminal("LV", t + "LV"))) for t in UNITS),
        (Shunt("L", "LV", load_va), Shunt("C", "LV", capacitor_va, True)),
        (Source("G", "HV", 110e3, 3000e6),),
    )
    network = Network(diagram, plates)
    for name in opened:
        network.set_switch(name, False)
    return network


def test_it_agrees_with_pandapower():
    import pandapower as pp

    net = pp.create_empty_network()
    grid, hv, lv = (pp.create_bus(net, kv) for kv in (110, 110, 20))
    pp.create_ext_grid(net, grid)
    pp.create_line_from_parameters(net, grid, hv, 1, GRID_OHM.real, GRID_OHM.imag, 0, 1)
    pp.create_load(net, lv, 40, 15)
    pp.create_shunt(net, lv, -5)
    for mva, percent, end in UNITS.values():
        taps = {"tap_side": ("hv", "lv")[end], "tap_neutral": 0, "tap_step_percent": 1.25, "tap_changer_type": "Ratio"}
        pp.create_transformer_from_parameters(net, hv, lv, mva, 110, 20, percent / abs(1 + 40j), percent, 0, 0, **taps)
    network = station()
    for first, second in (14, 10), (3, 12):
        network.set_tap("T1", first)
        network.set_tap("T2", second)
        net.trafo["tap_pos"] = [10 - first, second - 10]
        pp.runpp(net, numba=False)
        solution = network.solve()
        assert abs(solution.bus_v["LV"]) == pytest.approx(20e3 * net.res_bus.vm_pu[lv], rel=1e-5)
        assert abs(solution.bus_v["HV"]) == pytest.approx(110e3 * net.res_bus.vm_pu[hv], rel=1e-5)
        assert abs(solution.windings[::2, 0]) == pytest.approx(1e3 * net.res_trafo.i_hv_ka.values, rel=1e-4)
        sent_a = -1e6 * net.res_trafo.q_lv_mvar.values / (math.sqrt(3) * 20e3 * net.res_bus.vm_pu[lv])
        shares = np.array([40 / 12, 25 / 9 / (1 + 0.0125 * (second - 10)) ** 2])
        assert solution.circulating_a[1::2] == pytest.approx(sent_a - shares / shares.sum() * sent_a.sum(), rel=1e-3)


@pytest.mark.parametrize(
    ("place", "fault", "end", "expected_a"),
    [
        ("LV", Fault(), 0, PHASE_V / (GRID_OHM + T1_OHM)),
        ("T1.LV", Fault("ABC", 2), 0, PHASE_V / (GRID_OHM + T1_OHM + 2 * 5.5**2)),
        ("T1.LV", Fault("ABC", 2), 1, 0),
        ("LV", Fault("AB"), 1, 5.5 * math.sqrt(3) / 2 * PHASE_V / (GRID_OHM + T1_OHM)),
        ("LV", Fault("AN"), 1, 0),
        ("HV", Fault("AN"), 0, PHASE_V / (2 * GRID_OHM + 1 / (1 / GRID_OHM + 1 / T1_OHM)) / (1 + T1_OHM / GRID_OHM)),
    ],
)
def test_fault_currents_follow_the_textbook(place, fault, end, expected_a):
    network = station(0, 0, opened=("T2.HV", "T2.LV"))
    network.apply_fault(place, fault)
    assert abs(network.solve().windings[end, 0]) == pytest.approx(abs(expected_a), rel=1e-3, abs=0.01)


def test_an_open_winding_has_its_own_voltage_and_a_cut_off_busbar_none():
    solution = station(opened=("T1.LV", "T2.HV")).solve()
    assert solution.windings[1, 4] == pytest.approx(20e3 / math.sqrt(3) * np.exp(1j * math.pi / 6), rel=1e-5)
    assert solution.bus_v["LV"] == 0
    assert abs(solution.windings[:, :4]).max() < 0.01


@pytest.mark.parametrize("load_va", [300e6 + 100e6j, 1e11j])
def test_a_load_that_cannot_be_supplied_is_an_impedance(load_va):
    load_ohm = (0.7 * 110e3) ** 2 / load_va.conjugate()
    solution = station(load_va, 0, opened=("T2.HV", "T2.LV")).solve()
    assert abs(solution.bus_v["LV"]) == pytest.approx(20e3 * abs(load_ohm / (load_ohm + GRID_OHM + T1_OHM)), rel=1e-4)


def test_it_solves_only_after_a_change_and_names_what_it_has():
    network = station()
    solution = network.solve()
    network.set_tap("T1", 10)
    assert network.solve() is solution
    with pytest.raises(InputError, match=r"no load 'X'; it has L"):
        network.set_load("X", 0)
    with pytest.raises(InputError, match="kind of fault"):
        Fault("A")
