"""Recognising an external fault before a saturating CT makes it look like an internal one.

A CT reproduces the first milliseconds of any fault, and a part of every later cycle. In those stretches an external
fault shows through current and no differential current; an internal fault never does.
"""

from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.signal.phasors import magnitude, transform
from ied.models.signal.signals import FourPhasors, Signals, Zone
from ied.models.signal.timers import Timer, off_delay, on_delay

BALANCE = 0.25
"""Differential current below this part of the through current counts as none."""
ONSET_PU = 1.0
INTERNAL_ONSET_PU = 0.5
FLOW_PU = 0.3
CONFIRM_S = 0.0007
INTERNAL_LINE = 0.9
"""Differential current over the sum of the ends' currents, when all of them flow in."""
DISTORTION = 0.08


class Detector:
    held_until: int
    """The tick until which the fault counts as external."""
    through: Timer
    onset: Timer
    recent_onset: Timer
    internal_onset: Timer
    internal_lock: Timer
    internal: Timer
    sinusoidal: Timer
    balancing: Annotated[list[Timer], Shape(3)]
    balanced: Annotated[list[Timer], Shape(3)]
    harmonics: FourPhasors


@inline_kernel
def hold(detector: Detector, duration_s: float, signals: Signals) -> None:
    detector.held_until = max(detector.held_until, signals.tick + int(duration_s * signals.rate_hz))


@inline_kernel
def is_held(detector: Detector, signals: Signals) -> bool:
    return signals.tick < detector.held_until


@inline_kernel
def external_onset(detector: Detector, zone: Zone, fault_pu: float, lead_s: float, signals: Signals) -> bool:
    """The time-difference method: did the through current change `lead_s` before the differential current?

    A change of less than `fault_pu` is load, which must not hold the stage back.
    """
    changes = zone.differential_change
    cycle_s = signals.window.cycle * signals.dt_s
    change = max(abs(changes[0]), abs(changes[1]), abs(changes[2]))
    together = change > INTERNAL_ONSET_PU and change > 2 * BALANCE * zone.flow_change
    internal = on_delay(detector.internal_onset, together and not is_held(detector, signals), CONFIRM_S, signals)
    locked = off_delay(detector.internal_lock, internal, 0.5 * cycle_s, signals)
    through = zone.flow_change > ONSET_PU and change < BALANCE * zone.flow_change
    onset = on_delay(detector.onset, through and not locked, lead_s, signals)
    # The CT may saturate before the current has outgrown a load step, so the two are judged apart.
    return off_delay(detector.recent_onset, onset, 0.25 * cycle_s, signals) and zone.flow_change > fault_pu


@inline_kernel
def flows_through(detector: Detector, zone: Zone, peak_pu: float, slope: float, signals: Signals) -> bool:
    """Whether current flows through, by the trajectory method on samples, which reach a high restraint sooner than
    phasors.
    """
    flow = differential = 0.0
    for system in range(3):
        flow = max(flow, zone.flow[system])
        differential = max(differential, abs(zone.history[signals.tick & signals.window.mask, system]))
    return on_delay(detector.through, flow > peak_pu and differential < slope * flow, CONFIRM_S, signals)


@inline_kernel
def watch_samples(detector: Detector, zone: Zone, signals: Signals) -> None:
    """Note when each system last showed through current and no differential current."""
    for system in range(3):
        flow = zone.flow[system]
        differential = abs(zone.history[signals.tick & signals.window.mask, system])
        if on_delay(detector.balancing[system], flow > FLOW_PU and differential < BALANCE * flow, CONFIRM_S, signals):
            detector.balanced[system].since = signals.tick


@inline_kernel
def _distorted(detector: Detector, zone: Zone, system: int, signals: Signals) -> bool:
    for harmonic in (2, 3, 5):
        transform(signals.window, zone.history, signals.tick, harmonic, detector.harmonics)
        if magnitude(detector.harmonics[system]) > DISTORTION * zone.differential[system]:
            return True
    return False


@inline_kernel
def watch_phasors(detector: Detector, zone: Zone, started: bool, hold_s: float, signals: Signals) -> None:
    """Prolong the hold while a CT is still saturating, and lift it when the fault has turned internal.

    Only the system with the most differential current is asked: matching spreads one CT's error to the others,
    where nothing may restrain it.
    """
    if not (started and is_held(detector, signals)):
        detector.internal.since = detector.sinusoidal.since = 0
        return
    worst = 0
    cycle_s = signals.window.cycle * signals.dt_s
    for system in (1, 2):
        if zone.differential[system] > zone.differential[worst]:
            worst = system
    balanced = off_delay(detector.balanced[worst], False, cycle_s, signals)
    # An earth fault in the zone gives about twice its zero sequence as differential current, so this one is outside.
    if zone.zero_sequence > zone.differential[worst]:
        hold(detector, min(hold_s, 3 * cycle_s), signals)
        detector.internal.since = detector.sinusoidal.since = 0
        return
    distorted = _distorted(detector, zone, worst, signals)
    if balanced and distorted:
        hold(detector, min(hold_s, 3 * cycle_s), signals)
    all_inward = zone.differential[worst] >= INTERNAL_LINE * zone.total[worst]
    fed_from_all_ends = on_delay(detector.internal, all_inward, cycle_s, signals) and not (balanced or distorted)
    # A CT that still passes much of its current cannot lose the rest as a sinusoid: this is a fault beside a load.
    if on_delay(detector.sinusoidal, not (distorted or all_inward), cycle_s, signals) or fed_from_all_ends:
        detector.held_until = 0
