"""Criteria for a fault in the zone during or after one outside it. Only current that no CT can explain counts."""

from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.protection.differential.subcycle.events import Event
from ied.models.protection.differential.subcycle.evidence import CONFIRM_S, Evidence, Limits
from ied.models.protection.differential.subcycle.flux import mark, outruns_flux
from ied.models.protection.differential.subcycle.shape import TAIL, Fit, is_clean, is_one_sided
from ied.models.protection.differential.subcycle.vectors import HOURS, Vectors, along, peak
from ied.models.signal.phasors import magnitude
from ied.models.signal.signals import Signals, Zone
from ied.models.signal.timers import Timer, on_delay

LEAST_PU = 0.6
RECOVERY_PU = 5.0
"""The largest inrush of a transformer that was in service, unless its impedance is low."""


class Evolving:
    proven: Timer
    last_proven: int
    last_hint: int
    """When a little current was last proven: too little to trip, but enough to trust distorted phasors."""
    first_hour: int
    first_pu: float
    """The size of the proven current when `proven` started. `first_hour` is its direction."""
    last_seen: Annotated[list[int], Shape(12)]
    last_large: Annotated[list[int], Shape(12)]
    """When there last was a large proven current in each direction.

    `last_seen` is the same for any differential current.
    """


@inline_kernel
def _has_swung(evolving: Evolving, hour: int, signals: Signals) -> bool:
    evolving.last_large[hour] = signals.tick
    latest = max(evolving.last_large[(hour + 5) % 12], evolving.last_large[(hour + 7) % 12])
    return signals.tick - max(latest, evolving.last_large[(hour + 6) % 12]) < signals.window.cycle


@inline_kernel
def judge_evolving(
    evolving: Evolving, cycle: Fit, event: Event, vectors: Vectors, limits: Limits, zone: Zone, signals: Signals
) -> Evidence:
    """The criterion that shows an evolving fault, if any.

    What the CTs cannot explain may still be the core's, so each criterion rules that out in its own way.
    """
    least = max(limits.pickup, LEAST_PU) + 0.1 * event.through_pu + 0.25 * vectors.through
    hour = 0
    for each in range(12):
        if event.cts.proven[each] > event.cts.proven[hour]:
            hour = each
        if along(vectors.differential, HOURS[each]) > max(least, 0.95 * magnitude(vectors.differential)):
            evolving.last_seen[each] = signals.tick
    proven = event.cts.proven[hour]
    if proven > 0.25 * least:
        evolving.last_hint = signals.tick
    if evolving.proven.since < event.onset:
        evolving.proven.since = 0
        evolving.first_hour = hour
        evolving.first_pu = proven
        mark(event.flux, zone)
    is_sinusoid = limits.started and cycle.amplitude > least and is_clean(cycle) and not is_one_sided(cycle)
    if is_sinusoid and signals.tick - evolving.last_proven < signals.window.cycle:
        return Evidence.EVOLVED_SINUSOID
    if not on_delay(evolving.proven, proven > least, CONFIRM_S, signals):
        return Evidence.NONE

    evolving.last_proven = signals.tick
    if event.was_loaded and proven > least + max(RECOVERY_PU, 0.6 / zone.impedance_pu):
        return Evidence.EVOLVED_SIZE
    growth = event.cts.proven[evolving.first_hour] - evolving.first_pu
    is_own = event.cts.last_recovery[hour] < evolving.proven.since
    if is_own and growth > 2.0 and outruns_flux(event.flux, growth, HOURS[evolving.first_hour], zone):
        return Evidence.EVOLVED_FLUX
    has_reversed = evolving.proven.since - evolving.last_seen[(hour + 6) % 12] < signals.window.cycle / 6
    if is_own and has_reversed and proven > max(least + 1.5, TAIL * peak(vectors.differentials, signals)):
        return Evidence.EVOLVED_REVERSAL
    if proven > least + 1.0 and _has_swung(evolving, hour, signals):
        return Evidence.EVOLVED_SWING
    return Evidence.NONE
