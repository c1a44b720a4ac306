"""Events: when the zone is calm, and how each disturbance of it began."""

from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.ct_errors import CtErrors, follow_cts, start_integrating
from ied.models.protection.differential.subcycle.flux import LOADED_PU, Flux, choose_witnesses, follow_voltages
from ied.models.protection.differential.subcycle.vectors import Vectors, direct_current, largest
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Zone, usable
from ied.models.signal.timers import Timer, off_delay, on_delay

ONSET_PU = 0.06
MISMATCH = 0.4
"""The part of a change in through current that is allowed for wrong ratios and a wrong tap."""
THROUGH_ONSET_PU = 0.3
HEAVY_PU = 1.8
"""Through current that may saturate a CT."""
HEAVY_S = 2.0
"""How long a CT may keep the flux of heavy current: into a reclosure."""
SUDDEN_PU = 1.25
"""A gain in through current that counts as heavy if it is sudden, since a CT may saturate before more shows."""
SUDDEN_RAD = 0.45
"""How soon after the onset a gain is sudden."""
DIRECT_PU = 0.1
"""Direct current that saturates a CT slowly."""
DIRECT_S = 0.3
"""How long a CT may keep the flux of direct current."""
FORGETTING_RAD = 20.0
IDLE_PU = 0.05
"""The current below which an end is idle. A CT's subsiding direct current leaves less in a phasor."""


class Event:
    onset: int
    """The tick at which the event began, or zero while the zone is calm."""
    is_known: bool
    """Whether the onset was seen."""
    is_inner: bool
    """Whether the event began with differential current, and nothing that could saturate a CT has flowed through."""
    is_heavy: bool
    is_direct: bool
    was_loaded: bool
    """Whether load has flowed from a cycle before the event on, which proves that the transformer is energised."""
    is_energising: bool
    """Whether the zone has been idle during the event, and nothing has flowed through since."""
    load_pu: float
    curve_pu: float
    """The curve's threshold as it stood at the onset, which is also when `load_pu` was taken."""
    through_pu: float
    """The recent peak of the through current."""
    calm_pu: float
    """The value of `through_pu` when the zone was last calm."""
    last_tick: int
    quiet: Timer
    loaded: Timer
    heavy: Timer
    was_heavy: Timer
    was_direct: Timer
    cts: CtErrors
    flux: Flux


@inline_kernel
def _begin(event: Event, vectors: Vectors, curve_pu: float, zone: Zone, signals: Signals) -> None:
    event.onset = signals.tick
    event.curve_pu = curve_pu
    event.load_pu = event.through_pu
    event.was_loaded = event.loaded.since != 0 and signals.tick - event.loaded.since > signals.window.cycle
    event.is_energising = False
    start_integrating(event.cts, vectors, zone, signals)
    choose_witnesses(event.flux, event.was_loaded, zone, signals)


@inline_kernel
def _classify(event: Event, vectors: Vectors, curve_pu: float, zone: Zone, signals: Signals) -> None:
    size = magnitude(vectors.differential)
    increment = magnitude(vectors.increment)
    # An earth fault in the zone gives more differential current than zero sequence.
    earth = vectors.zero_sequence if vectors.zero_sequence > 2 * size else 0.0
    through = max(vectors.through, earth)
    event.through_pu = max(through, event.through_pu * (1 - vectors.step / FORGETTING_RAD))
    is_heavy = on_delay(event.heavy, through > max(HEAVY_PU, size), 0.0005, signals)
    is_early = event.is_known and (signals.tick - event.onset) * vectors.step < SUDDEN_RAD
    is_sudden = is_early and min(vectors.through, vectors.through_increment) > max(SUDDEN_PU, increment)
    event.is_heavy = off_delay(event.was_heavy, is_heavy or is_sudden, HEAVY_S, signals)
    is_direct = signals.quarter and direct_current(vectors, zone, signals) > DIRECT_PU
    event.is_direct = off_delay(event.was_direct, is_direct, DIRECT_S, signals)

    is_passing = max(vectors.through_increment, earth) > max(THROUGH_ONSET_PU, increment)
    is_inner = increment > ONSET_PU + MISMATCH * vectors.through_increment
    is_seen = signals.tick == event.last_tick + 1
    is_quiet = is_seen and not (is_inner or is_passing) and largest(vectors.differential) < 0.75 * curve_pu
    calming_s = (2 if event.is_known else 1) * signals.window.cycle * signals.dt_s
    has_calmed = on_delay(event.quiet, is_quiet, calming_s, signals)
    if has_calmed and not event.is_known:  # data that came back during a through fault gave its current as the load
        event.load_pu = min(event.load_pu, max(event.through_pu, event.calm_pu))
    if has_calmed and not (event.is_heavy or event.is_direct):
        event.onset = 0
        event.calm_pu = event.through_pu
    elif event.onset == 0 or not is_seen:
        event.is_known = is_seen
        event.is_inner = is_inner
        _begin(event, vectors, curve_pu, zone, signals)
    event.is_energising &= through < 0.5 * THROUGH_ONSET_PU
    event.is_inner &= not (is_passing or event.is_heavy)
    event.last_tick = signals.tick


@inline_kernel
def _is_idle(zone: Zone) -> bool:
    for end in range(zone.end_count):
        for phase in range(3):
            if magnitude(zone.phasors[end, phase]) > IDLE_PU:
                return False
    return True


@inline_kernel
def follow_event(event: Event, vectors: Vectors, curve_pu: float, zone: Zone, signals: Signals) -> bool:
    """Bring the event up to date, and return whether there is one, on data that can be trusted."""
    is_usable = usable(signals, zone.quality)
    if is_usable:
        _classify(event, vectors, curve_pu, zone, signals)
    is_on = is_usable and event.onset != 0
    is_settled = not is_on or (event.quiet.since != 0 and signals.tick - event.onset > signals.window.cycle)
    follow_voltages(event.flux, vectors, is_settled, zone, signals)
    if is_settled or not event.is_known:
        on_delay(event.loaded, vectors.through > LOADED_PU, 0.0, signals)
    if is_on:
        follow_cts(event.cts, vectors, zone, signals)
    if is_on and signals.fresh and signals.tick - event.onset > signals.window.cycle and _is_idle(zone):
        # The transformer may be off, and the next current a full inrush.
        event.was_loaded = False
        event.flux.witnesses = 0
        event.is_energising = True
    return is_on
