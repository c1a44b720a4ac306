"""The overcurrent stages that a transformer's nameplate and its network's relays call for."""

import math

from ied.models.protection.overcurrent.curves import Curve
from ied.models.settings import cts, differential, earth_fault, matching, overcurrent
from ied.models.settings.formula import Step, figure
from ied.models.settings.grading import Stage, graded_s, stage_for
from ied.scl.station.description import Transformer, Winding
from ied.scl.station.facts import CURVES, NetworkRelay

FEEDER_S = 0.4
"""What a feeder's relay is taken to need for a close fault, if the file does not describe it."""
_EARTH_PICKUP_PU = 0.2
_EARTH_CYCLES = 45
_LEAST_INSTANTANEOUS_PU = 8.0


def rated_a(transformer: Transformer, winding: Winding) -> float:
    return matching.rated_current_a(winding.rated_mva or transformer.rated_mva, winding.rated_kv)


def through_fault(transformer: Transformer, winding: Winding) -> Step:
    """The largest through fault there can be: from an infinite source."""
    base_a = matching.rated_current_a(transformer.rated_mva, winding.rated_kv)
    return cts.through_fault_a.step("Through fault", base_a, transformer.impedance_percent)


def shifts(transformer: Transformer, one: Winding, other: Winding) -> bool:
    clocks = dict(zip((each.name for each in transformer.windings), transformer.connections, strict=True))
    return (clocks[one.name].clock_number - clocks[other.name].clock_number) % 2 == 1


def network_stage(relay: NetworkRelay) -> Stage:
    return Stage(relay.pickup_a, CURVES[relay.curve], relay.multiplier)


def _curve(*relays: NetworkRelay | None) -> Curve:
    """The curve of the first relay given, since one grading chain keeps to one shape."""
    return next((CURVES[each.curve] for each in relays if each), Curve.IEC_STANDARD_INVERSE)


def _time_s(stage: Stage | None, current_a: float) -> float:
    time_s = stage.time_s(current_a) if stage else math.inf
    return time_s if time_s < math.inf else FEEDER_S


def _before_s(transformer: Transformer, winding: Winding) -> float:
    """How long the devices that should clear the largest through fault first may take."""
    if winding is not transformer.supplied:
        relay = winding.network.relay
        return _time_s(network_stage(relay) if relay else None, through_fault(transformer, winding).value)
    times_s = []
    for load in (each for each in transformer.windings if each is not winding):
        # Through a star and a delta, a phase-phase fault is whole in one supply phase and 0.866 on the load side.
        share = math.sqrt(3) / 2 if shifts(transformer, winding, load) else 1.0
        times_s.append(_time_s(phase_stage(transformer, load), share * through_fault(transformer, load).value))
    return max(times_s)


def phase_stage(transformer: Transformer, winding: Winding) -> Stage:
    """The phase time-overcurrent stage (51).

    A load winding's is graded above its feeders, and the supplied winding's above those.
    """
    pickup = overcurrent.time_pickup_a.step("51 pick-up", rated_a(transformer, winding))
    loads = [each for each in transformer.windings if each is not transformer.supplied]
    curve = _curve(*(each.network.relay for each in (loads if winding is transformer.supplied else [winding])))
    wanted = graded_s.step("51 time at the through fault", _before_s(transformer, winding))
    return stage_for(pickup, curve, through_fault(transformer, winding).value, wanted)


def instantaneous(transformer: Transformer, winding: Winding) -> Step:
    """The pick-up of the instantaneous stage (50)."""
    inrush_pu = max(_LEAST_INSTANTANEOUS_PU, 1.2 * (transformer.study.inrush_pu or 0.0))
    fault_a = through_fault(transformer, winding).value
    return overcurrent.instantaneous_a.step("50 pick-up", fault_a, rated_a(transformer, winding), inrush_pu)


def earth_stage(transformer: Transformer, winding: Winding, nominal_hz: float) -> Stage:
    """The earth-fault stage (51N), on 3I0."""
    network = winding.network
    name = "51N pick-up"
    fault_a = network.earth_fault_a or through_fault(transformer, winding).value
    sees_network_faults = winding is not transformer.supplied or is_earthed(transformer, winding)
    relay = network.earth_relay if sees_network_faults else None
    if relay:
        pickup = differential.amperes.step(f"{name}, as the network's relay", 1.0, relay.pickup_a)
    elif network.earth_fault_a:
        pickup = earth_fault.low_stage_a.step(name, network.earth_fault_a)
    else:
        pickup = differential.amperes.step(name, _EARTH_PICKUP_PU, rated_a(transformer, winding))
    before_s = _time_s(network_stage(relay) if relay else None, fault_a)
    wanted = graded_s.step(f"51N time at {figure(fault_a)} A", before_s, _EARTH_CYCLES / nominal_hz)
    return stage_for(pickup, _curve(relay), fault_a, wanted)


def negative_stage(transformer: Transformer, winding: Winding) -> Stage:
    """The negative-sequence stage (46).

    In a phase-phase through fault, whose I2 is half the three-phase current, it follows the winding's 51.
    """
    pickup = overcurrent.negative_pickup_a.step("46 pick-up", rated_a(transformer, winding))
    phase = phase_stage(transformer, winding)
    fault_a = through_fault(transformer, winding).value
    wanted = graded_s.step("46 time at a phase-phase fault", _time_s(phase, math.sqrt(3) / 2 * fault_a))
    return stage_for(pickup, phase.curve, fault_a / 2, wanted)


def is_earthed(transformer: Transformer, winding: Winding) -> bool:
    place = [each.name for each in transformer.windings].index(winding.name)
    return transformer.connections[place].earthed or winding.earthing_transformer
