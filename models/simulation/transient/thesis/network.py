"""A case as a circuit. Each side is in per unit of its own rated peak values."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ied.models.simulation.transient.circuit import EARTH, Branch, Circuit
from ied.models.simulation.transient.stepping import Floats
from ied.models.simulation.transient.thesis.description import Case, Fault
from ied.models.simulation.transient.thesis.line import MODES, surge_ohm
from ied.models.simulation.transient.thesis.systems import HV, LV, OMEGA, System

FLUX_SENSOR_PU = 1e6
"""A reactance across each LV coil, too large to matter, whose current tells the flux."""
_CONTACT_PU = 1e-7
_POWER_FACTOR = 0.9


class Coils(NamedTuple):
    owners: list[int]
    """For each part, the whole coil that it belongs to: HV A, B, C, then LV A, B, C."""
    resistances_ohm: Floats
    reactances_ohm: Floats


def coils(system: System, fault: Fault | None) -> Coils:
    """A faulted coil comes in two or three parts, from its terminal on.

    Unlike the thesis's splits, this one is passive for any shares and any positive leakage.
    """
    owners, shares, whole = list(range(6)), np.ones(6), system.reactances_ohm()
    unshared = np.zeros((6, 6))
    if fault and fault.place in ("earth", "turns"):
        coil, rest = 3 * fault.winding + "ABC".index(fault.phases), 1 - fault.share
        parts = np.array([rest, fault.share] if fault.place == "earth" else [rest / 2, fault.share, rest / 2])
        owners[coil : coil + 1] = [coil] * len(parts)
        shares, block = np.r_[np.ones(coil), parts, np.ones(5 - coil)], slice(coil, coil + len(parts))
        unshared = np.zeros((len(owners),) * 2)
        leakage_ohm = fault.leakage * system.short_circuit_ohm(fault.winding)
        unshared[block, block] = leakage_ohm * (np.diag(parts) - np.outer(parts, parts))
    resistances = np.repeat(system.resistance_ohm, 3)[owners] * shares
    return Coils(owners, resistances, whole[np.ix_(owners, owners)] * np.outer(shares, shares) + unshared)


def coil_ends(system: System, winding: int, phase: int) -> tuple[str, str]:
    is_delta = winding == LV and system.has_delta
    return f"terminal{winding}{'ABC'[phase]}", f"terminal{winding}{'BCA'[phase]}" if is_delta else EARTH


def build(case: Case) -> Circuit:
    """The branches that are measured, or driven from outside the circuit, have names."""
    system, circuit, start = case.system, Circuit(math.inf, math.inf), case.inception_s * OMEGA
    _add_transformer(circuit, system, case.fault)
    for winding, energised in ((HV, math.inf), (LV, start)):
        for phase in "ABC":
            ends, closes = (f"bus{winding}{phase}", f"terminal{winding}{phase}"), -math.inf
            closes = energised if case.is_energised else closes
            circuit.add(Branch(*ends, _CONTACT_PU, closes=closes, name=f"pole{winding}{phase}"))
    _add_network(circuit, case)
    if fault := case.fault:
        resistance = fault.resistance_ohm / system.base_ohm(fault.winding) + _CONTACT_PU
        for ends in _fault_paths(fault):
            circuit.add(Branch(*ends, resistance, closes=start))
    return circuit


def _add_transformer(circuit: Circuit, system: System, fault: Fault | None) -> None:
    owners, resistances, reactances = coils(system, fault)
    members = []
    for coil in range(6):
        start, end = coil_ends(system, *divmod(coil, 3))
        nodes = [start, *(f"split{part}" for part in range(1, owners.count(coil))), end]
        members += [
            circuit.add(Branch(nodes[part], nodes[part + 1], 0j, name=f"coil{coil} {part}"))
            for part in range(len(nodes) - 1)
        ]
    scales = np.array([system.base_ohm(coil // 3) ** -0.5 for coil in owners])
    circuit.couplings.append((members, (np.diag(resistances) + 1j * reactances) * np.outer(scales, scales)))
    loss_pu = 3 * system.coil_v**2 / system.no_load_w / system.base_ohm(LV)
    for phase, letter in enumerate("ABC"):
        circuit.add(Branch(*coil_ends(system, LV, phase), loss_pu, name=f"loss{letter}"))
        circuit.add(Branch(*coil_ends(system, LV, phase), 1j * FLUX_SENSOR_PU, name=f"flux{letter}"))


def _add_network(circuit: Circuit, case: Case) -> None:
    system, line = case.system, case.system.line
    angle = math.radians(case.angle_deg - 90) - OMEGA * case.inception_s
    source_pu, line_ohm = system.source_ohm / system.base_ohm(LV), np.array(line.impedance_ohm) * line.length_km
    near_pu, lag = system.source_v / system.rated_v[LV], math.radians(30 * system.has_delta)
    circuit.add(Branch("neutral", EARTH, case.earthing_ohm / system.base_ohm(LV) + _CONTACT_PU))
    for phase, letter in enumerate("ABC"):
        turned = angle - phase * math.tau / 3
        circuit.add(Branch("neutral", f"bus{LV}{letter}", source_pu, cmath.rect(near_pu, turned - lag)))
        if system.far_bus_v:
            far_pu = system.far_bus_v / system.rated_v[HV]
            between_pu = source_pu.imag + (system.short_circuit_ohm(HV) + line_ohm[1].imag) / system.base_ohm(HV)
            behind = math.asin(case.load_pu * between_pu / (near_pu * far_pu))
            circuit.add(Branch(EARTH, f"far{letter}", _CONTACT_PU, cmath.rect(far_pu, turned - behind)))
        elif case.load_pu:
            circuit.add(Branch(f"far{letter}", "load", cmath.rect(1 / case.load_pu, math.acos(_POWER_FACTOR))))
    # Seen from either end, the line is its surge impedance and half its resistance, behind the wave that arrives.
    modal_pu = (surge_ohm(line) + line_ohm.real[[0, 1, 1]] / 2) / system.base_ohm(HV)
    for end, node in enumerate((f"bus{HV}", "far")):
        legs = [circuit.add(Branch(f"{node}{letter}", EARTH, 0j, name=f"line{end}{letter}")) for letter in "ABC"]
        circuit.couplings.append((legs, (MODES.T * modal_pu @ MODES).astype(complex)))


def _fault_paths(fault: Fault) -> list[tuple[str, str]]:
    if fault.place in ("turns", "earth"):
        return [("split1", "split2" if fault.place == "turns" else EARTH)]
    meeting = EARTH if "G" in fault.phases else "fault"
    return [(f"{fault.place}{fault.winding}{phase}", meeting) for phase in fault.phases.replace("G", "")]
