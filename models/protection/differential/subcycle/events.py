"""Events: when the zone is calm, how each disturbance of it began, and what has flowed through since."""

from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.ratio import MISMATCH, STRAY_PU
from ied.models.protection.differential.subcycle.vectors import NOISE_PU, Vectors, direct_current, faded, largest
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Zone
from ied.models.signal.timers import Timer, off_delay, on_delay

PASSING_PU = 0.3
"""The change in through current that begins an event. Any CT passes this much before it saturates."""
HEAVY_PU = 1.25
"""Through current that may saturate a CT: half the lowest limit that is allowed for, since an offset doubles it."""
OVERLOAD_PU = 1.8
"""Steady through current counts as heavy only above this: the emergency loading of IEC 60076-7."""
HEAVY_CONFIRM_S = 0.0005
"""How long it must flow: longer than a corrupt frame."""
HEAVY_S = 2.0
"""How long a CT may keep the flux of heavy current: into a reclosure."""
DIRECT_S = 0.3
"""How long a CT may keep the flux of direct current, which saturates it slowly."""
CALM_SHARE = 0.75
"""The part of the curve below which a steady differential current is no event."""
LOADED_PU = 0.02
"""The least current that shows a winding to be in service: more than a transformer's magnetising current."""


class Event:
    onset: int
    """The tick at which the event began, or zero while the zone is calm."""
    age_cycles: float
    is_settled: bool
    """Whether the zone is calm, or is so again though the CTs may still hold flux."""
    is_known: bool
    """Whether the onset was seen."""
    is_inner: bool
    """Whether the event began with differential current, and nothing that could saturate a CT has flowed through."""
    is_heavy: bool
    is_through_fault: bool
    """Whether heavy current has flowed through within the last half wave."""
    is_direct: bool
    was_loaded: bool
    """Whether load flowed before the event and current ever since, which proves that the transformer is energised."""
    load_pu: float
    curve_pu: float
    """The curve's threshold as it stood at the onset, which is also when `load_pu` was taken."""
    through_pu: float
    """The recent peak of the through current."""
    last_tick: int
    quiet: Timer
    loaded: Timer
    fed: Timer
    heavy: Timer
    was_heavy: Timer
    was_direct: Timer


@inline_kernel
def follow_event(event: Event, vectors: Vectors, curve_pu: float, zone: Zone, signals: Signals) -> None:
    """Bring the event up to date. Call it for every sample that can be trusted."""
    cycle_s = signals.window.cycle * signals.dt_s
    size = magnitude(vectors.differential)
    increment = magnitude(vectors.increment)
    # An earth fault in the zone gives more differential current than zero sequence.
    earth = vectors.zero_sequence if vectors.zero_sequence > 2 * size else 0.0
    through = max(vectors.through, earth)
    event.through_pu = max(through, faded(event.through_pu, vectors))
    heavy_pu = HEAVY_PU if max(vectors.through_increment, earth) > PASSING_PU else OVERLOAD_PU
    is_heavy = on_delay(event.heavy, through > max(heavy_pu, size), HEAVY_CONFIRM_S, signals)
    event.is_heavy = off_delay(event.was_heavy, is_heavy, HEAVY_S, signals)
    event.is_through_fault = event.is_heavy and signals.tick - event.was_heavy.since <= signals.window.cycle / 2
    is_direct = signals.quarter and direct_current(vectors, zone, signals) > NOISE_PU
    event.is_direct = off_delay(event.was_direct, is_direct, DIRECT_S, signals)

    is_passing = max(vectors.through_increment, earth) > max(PASSING_PU, increment)
    is_inner = increment > STRAY_PU + MISMATCH * vectors.through_increment
    is_seen = signals.tick == event.last_tick + 1
    is_quiet = is_seen and not (is_inner or is_passing) and largest(vectors.measured) < CALM_SHARE * curve_pu
    has_calmed = on_delay(event.quiet, is_quiet, (2 if event.is_known else 1) * cycle_s, signals)
    if has_calmed and not (event.is_heavy or event.is_direct):
        event.onset = 0
    elif event.onset == 0 or not is_seen:
        event.onset = signals.tick
        event.is_known = is_seen
        event.is_inner = is_inner
        event.curve_pu = curve_pu
        event.load_pu = event.through_pu
        event.was_loaded = event.loaded.since != 0 and signals.tick - event.loaded.since > signals.window.cycle
    event.is_inner &= not (is_passing or event.is_heavy)
    event.last_tick = signals.tick
    event.age_cycles = (signals.tick - event.onset) / signals.window.cycle
    event.is_settled = event.onset == 0 or (event.quiet.since != 0 and event.age_cycles > 1)
    if event.is_settled or not event.is_known:
        on_delay(event.loaded, vectors.through > LOADED_PU, 0.0, signals)
    # After a cycle with no current the transformer may be off, and the next current a full inrush.
    is_fed = 2 * vectors.through + size > NOISE_PU or event.onset == signals.tick
    event.was_loaded &= off_delay(event.fed, is_fed, cycle_s, signals)
