"""A case as a circuit. Voltages and currents are in per unit of the first winding's rated peak values."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ied.models.equipment.transformer import Transformer, Winding
from ied.models.equipment.vector_group import Connection
from ied.models.errors import InputError
from ied.models.simulation.transient.circuit import EARTH, SECTION, Branch, Circuit
from ied.models.simulation.transient.description import Case, Fault, is_earthed

SPLIT = "split"
"""The node at which a split coil's second section starts."""
COIL_END = "coil end"
"""The node at which that section ends."""
_CONTACT_PU = 1e-6
_LOCAL_LEAKAGE = 0.25
"""The part of a coil's leakage that its sections do not share, which limits the current in a few shorted turns."""
_EARTHING_PU = 1.0
"""Zero-sequence resistance of the earthing transformer on the busbar of an unearthed winding."""
_NO_FLUX = (0.0, 0.0, 0.0)


class Metered(NamedTuple):
    """The numbers of the branches whose currents a winding's CTs carry."""

    poles: list[int]
    """Of its breaker. They join nodes such as bus0A and terminal0A."""
    star_point: list[int]
    """The coils that end in its earthed neutral. Both sides of an autotransformer have the same."""


def build(case: Case) -> tuple[Circuit, list[Metered]]:
    """The circuit, and where each winding's currents are measured."""
    unit = case.transformer
    radians = math.tau * case.transformer.nominal_hz
    circuit = Circuit(unit.core.knee_pu, unit.core.saturated_pu)
    metered = []
    circuit.add_core(unit.core.zero_sequence_pu, case.residual_pu if case.closing_s else _NO_FLUX)
    add_windings(circuit, unit, "terminal", 0, case.faults)
    for index in range(len(unit.windings)):
        _add_busbar(circuit, case, index)
        times_s = case.closing_s or (-math.inf,) * 3
        if case.closing_s and index != case.energised:
            times_s = (math.inf,) * 3
        contact = _CONTACT_PU * _ratio(unit, index) ** 2
        poles = [
            circuit.add(Branch(f"bus{index}{phase}", f"terminal{index}{phase}", contact, closes=time_s * radians))
            for phase, time_s in zip("ABC", times_s, strict=True)
        ]
        metered.append(Metered(poles, _star_point(circuit, unit, index)))
    if case.neighbour_s is not None:
        add_windings(circuit, unit, "neighbour", circuit.add_core(unit.core.zero_sequence_pu, case.residual_pu), ())
        for phase in "ABC":
            circuit.add(Branch(f"bus0{phase}", f"neighbour0{phase}", _CONTACT_PU, closes=case.neighbour_s * radians))
    for fault in case.faults:
        resistance = (fault.resistance_pu + _CONTACT_PU) * _ratio(unit, fault.winding) ** 2
        paths = _fault_paths(fault)
        for number, (start, end) in enumerate(paths):
            path = Branch(start, end, resistance, closes=fault.start_s * radians, parts=fault.cleared_s * radians)
            # The last of several phases is what the others arc to, which gives their gaps a voltage.
            if number == 0 or number < len(paths) - 1:
                path.arc = fault.arc_pu * _ratio(unit, fault.winding)
            circuit.add(path)
    return circuit, metered


def _star_point(circuit: Circuit, unit: Transformer, index: int) -> list[int]:
    if index == 0:
        index = next((number for number, each in enumerate(unit.windings) if each.connection.kind == "a"), 0)
    coils = f"coil {index}"
    return [number for number, each in enumerate(circuit.branches) if each.end == EARTH and each.name.startswith(coils)]


def _ratio(unit: Transformer, index: int) -> float:
    return unit.windings[index].rated_v / unit.windings[0].rated_v


def _hours_behind_first(unit: Transformer, winding: Winding) -> int:
    return (winding.clock_number - unit.windings[0].clock_number) % 12


def _fault_paths(fault: Fault) -> list[tuple[str, str]]:
    if fault.place in ("turns", "earth"):
        return [(SPLIT, COIL_END if fault.place == "turns" else EARTH)]
    meeting = EARTH if "G" in fault.phases else f"{fault.place} fault"
    return [(f"{fault.place}{fault.winding}{phase}", meeting) for phase in fault.phases.replace("G", "")]


def _add_busbar(circuit: Circuit, case: Case, index: int) -> None:
    unit = case.transformer
    winding = case.transformer.windings[index]
    ratio = _ratio(unit, index)
    nodes = [f"bus{index}{phase}" for phase in "ABC"]
    source = {0: case.source_pu, 1: case.infeed_pu}.get(index)
    has_earth = index == 0 or is_earthed(winding)
    if source is not None:
        angle = math.radians(case.angle_deg - 90 - 30 * _hours_behind_first(unit, winding))
        angle -= math.tau * unit.nominal_hz * case.frequency_pu * case.inception_s
        no_load = ratio * winding.tap_ratio / unit.windings[0].tap_ratio
        for phase, node in enumerate(nodes):
            emf = cmath.rect(case.voltage_pu * no_load, angle - phase * math.tau / 3)
            circuit.add(Branch(EARTH if has_earth else f"source{index}", node, source * ratio**2, emf))
    if index and case.load_pu:
        power = case.load_pu * (1 if index == 1 else 0.15)
        impedance = ratio**2 / power.conjugate()
        for phase, node in enumerate(nodes):
            harmonics = _rectifier(case.rectified * abs(power) / ratio, impedance, phase)
            circuit.add(Branch(node, f"load{index}", impedance, harmonics=harmonics))
    if not has_earth:
        legs = [circuit.add(Branch(node, EARTH, 0j)) for node in nodes]
        circuit.couplings.append((legs, ratio**2 * (1e4 * (np.eye(3) - 1 / 3) + complex(_EARTHING_PU / 3))))


def _rectifier(current: float, impedance: complex, phase: int) -> dict[int, complex]:
    """What drives the harmonics of a 120° square wave through this load, on a stiff busbar."""
    return {
        order: cmath.rect(sign * current / order, -order * phase * math.tau / 3)
        * complex(impedance.real, order * impedance.imag)
        for order, sign in ((5, -1), (7, 1), (11, -1), (13, 1))
        if current
    }


def add_windings(circuit: Circuit, unit: Transformer, name: str, first_limb: int, faults: tuple[Fault, ...]) -> None:
    """The terminals are the nodes `name`0A, `name`0B and so on. The first fault within a coil splits it."""
    windings = list(unit.windings)
    first = windings[0]
    lag = int(first.connection.kind != "y")
    if unit.has_buried_delta:
        windings.append(Winding("", first.rated_va, first.point, Connection("d", first.clock_number + 1 - lag)))
    inner = next((fault for fault in faults if fault.place in ("turns", "earth")), None)
    for index, winding in enumerate(windings):
        hours = _hours_behind_first(unit, winding) + lag
        for phase in range(3):
            for part, coil in enumerate(_coils(unit, windings, name, index, phase, hours)):
                coil.limb = coil.limb + first_limb
                coil.name = f"coil {index}{'ABC'[phase]}{part}"
                if inner and (inner.winding, inner.phases[0], 0) == (index, "ABC"[phase], part):
                    _add_split(circuit, coil, inner.share)
                else:
                    circuit.add(coil)


def _coils(unit: Transformer, windings: list[Winding], name: str, index: int, phase: int, lag: int) -> Iterator[Branch]:
    """One phase of a winding, whose voltage lags that of its phase's limb by `lag` hours."""
    winding = windings[index]
    kind = winding.connection.kind
    hours = (lag - (kind in "dz")) % 12
    if hours % 2:
        raise InputError(f"no real winding has the connection and clock number of {winding.name}; correct the group")
    sign = -1 if hours % 4 else 1
    limb = (phase + (hours + 3 * (1 - sign)) // 4) % 3
    ratios = [each.rated_v * each.tap_ratio / windings[0].rated_v for each in windings]
    turns = ratios[index]
    start = f"{name}{index}{'ABC'[phase]}"
    end = EARTH if is_earthed(winding) else f"{name}{index}N"
    leakage = unit.leg_pu * turns**2
    common = next((number for number, each in enumerate(windings) if each.connection.kind == "a"), None)
    if kind == "a" and turns >= ratios[0]:
        raise InputError(f"{winding.name} is auto-connected, so its voltage must be below that of the first winding")
    if kind == "d":
        yield Branch(start, f"{name}{index}{'BCA'[phase]}", 3 * leakage, limb=limb, turns=sign * turns * math.sqrt(3))
    elif kind == "z":
        half = sign * turns / math.sqrt(3)
        yield Branch(start, f"{start} bend", leakage / 2, limb=limb, turns=half)
        yield Branch(f"{start} bend", end, leakage / 2, limb=(limb + 2) % 3, turns=-half)
    elif kind == "a":  # the pair's leakage is so shared that, as with separate windings, the core lies midway
        yield Branch(start, end, leakage * ratios[0] / (ratios[0] - turns), limb=limb, turns=turns)
    elif index == 0 and common:
        series = leakage * (1 + ratios[common] / turns)
        yield Branch(start, f"{name}{common}{'ABC'[phase]}", series, limb=limb, turns=turns - ratios[common])
    else:
        yield Branch(start, end, leakage, limb=limb, turns=sign * turns)


def _add_split(circuit: Circuit, coil: Branch, share: float) -> None:
    """Two sections that together behave as the whole coil did."""
    shares = np.array([1 - share, share])
    shared = 1j * coil.impedance.imag * (1 - _LOCAL_LEAKAGE)
    own = coil.impedance - shared
    sections = [
        circuit.add(replace(coil, start=start, end=end, impedance=own * part, turns=coil.turns * part))
        for start, end, part in zip((coil.start, SPLIT), (SPLIT, COIL_END), shares, strict=True)
    ]
    circuit.branches[sections[1]].name += SECTION
    circuit.add(Branch(COIL_END, coil.end, 0j, name=f"{coil.name} tail"))
    circuit.couplings.append((sections, np.outer(shares, shares).astype(complex) * shared))
