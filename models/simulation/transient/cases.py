"""Seeded cases, labelled by whether a differential relay must trip."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from random import Random

from ied.models.equipment.transformer import Transformer
from ied.models.errors import InputError
from ied.models.simulation.transient.description import Case, Ct, Fault, is_earthed
from ied.models.simulation.transient.fleet import FLEET_SIZE, made_up
from ied.models.simulation.transient.instruments import simulate

__all__ = ["KINDS", "Case", "cases", "draw", "simulate"]

HEALTHY = {
    "inrush": "energising, with residual flux",
    "sympathetic-inrush": "a like transformer on the same busbar is energised",
    "recovery-inrush": "a fault on the supplying busbar is cleared",
    "overexcitation": "the voltage rises to between 1.15 and 1.4 times rated flux",
    "through-fault": "a fault outside the zone, and its clearing",
}
KINDS = HEALTHY | {
    "terminal-fault": "a fault between the CTs and a winding",
    "turn-to-earth": "a fault from within a winding to earth",
    "turn-to-turn": "2 to 25 % of one coil is shorted",
    "energise-onto-fault": "energising with a terminal or winding fault",
    "external-then-internal": "a through fault, then a terminal fault",
}


def cases(count: int, seed: int, kinds: Sequence[str] | None = None) -> Iterator[Case]:
    """Seeded cases whose kinds take turns, on 24 transformers that differ from seed to seed.

    A longer run extends a shorter one.
    """
    chosen = list(kinds or KINDS)
    return (numbered(number, seed, chosen) for number in range(count))


def numbered(number: int, seed: int, kinds: Sequence[str]) -> Case:
    """One of `cases`, without those before it."""
    lap, turn = divmod(number, len(kinds))
    unit, station = made_up((lap + 5 * turn) % FLEET_SIZE, seed)
    case = draw(kinds[turn], unit, Random(f"case {seed} {number}"))
    return replace(case, name=f"{case.kind}-{seed}-{number}", station=station)


def draw(kind: str, unit: Transformer, rng: Random, winding: int | None = None) -> Case:
    """One case on this transformer; `winding` is where its faults lie."""
    if kind not in KINDS:
        raise InputError(f"there is no case called {kind!r}; choose from {', '.join(KINDS)}")
    case = in_service(kind, unit, rng)
    start_s = case.inception_s
    cycle_s = 1 / unit.nominal_hz
    if kind in ("inrush", "energise-onto-fault"):
        closing_s = [start_s, start_s + rng.uniform(0, 0.003), start_s + rng.uniform(0, 0.003)]
        case = replace(case, closing_s=tuple(rng.sample(closing_s, 3)), residual_pu=_residual(rng))
    if kind == "inrush":
        return case
    if kind == "sympathetic-inrush":
        source = _impedance(rng.uniform(0.06, 0.15), rng.uniform(3, 10))
        return replace(case, neighbour_s=start_s, residual_pu=_residual(rng), source_pu=source, duration_s=0.6)
    if kind == "overexcitation":
        flux_pu = case.voltage_pu / case.frequency_pu / unit.windings[0].tap_ratio
        return replace(case, raised_pu=case.voltage_pu * (rng.uniform(1.15, 1.4) / flux_pu - 1))
    if kind in ("recovery-inrush", "through-fault", "external-then-internal"):
        outer = 0 if kind == "recovery-inrush" else rng.randrange(1, len(unit.windings))
        fault = _fault("bus", unit, outer if winding is None else winding, start_s, rng)
        if kind != "external-then-internal":
            return replace(case, faults=(replace(fault, cleared_s=start_s + rng.uniform(2.5, 7) * cycle_s),))
        later_s = start_s + rng.uniform(0.5, 4) * cycle_s
        # Upstream of the first fault, where there is still voltage to drive the second.
        inner = _fault("terminal", unit, 0, later_s, rng)
        return replace(case, faults=(fault, inner), inception_s=later_s, duration_s=later_s + 0.15)
    places = {"terminal-fault": "terminal", "turn-to-earth": "earth", "turn-to-turn": "turns"}
    place = places.get(kind) or rng.choice(list(places.values()))
    # Behind an open breaker, one earth fault on an unearthed winding draws no current.
    fed = [index for index, each in enumerate(unit.windings) if not case.closing_s or index == 0 or is_earthed(each)]
    if winding is None:
        winding = rng.choice(fed if place == "earth" else range(len(unit.windings)))
    fault = _fault("turns" if place == "earth" and winding not in fed else place, unit, winding, start_s, rng)
    if fault.place == "terminal" and winding not in fed and fault.phases[1:] == "G":
        fault = replace(fault, phases=rng.choice(("AB", "BC", "CA")))
    return replace(case, faults=(fault,), duration_s=start_s + 0.15)


def in_service(kind: str, unit: Transformer, rng: Random) -> Case:
    """Load, sources and instruments, with nothing happening yet."""
    start_s = rng.uniform(0.12, 0.14)
    cts = tuple(_ct(rng, 3) for _ in unit.windings)
    case = Case(
        kind,
        kind,
        "",
        kind not in HEALTHY,
        start_s,
        0.4,
        unit,
        cts,
        angle_deg=rng.uniform(0, 360),
        frequency_pu=1 + rng.triangular(-0.02, 0.02),
        voltage_pu=rng.uniform(0.95, 1.05) * unit.windings[0].tap_ratio,
        source_pu=_impedance(_spread(rng, 0.01, 0.12), rng.uniform(5, 30)),
        infeed_pu=_impedance(_spread(rng, 0.05, 0.5), rng.uniform(5, 20)) if rng.random() < 0.4 else None,
        load_pu=cmath.rect(rng.uniform(0.05, 0.9), math.acos(rng.uniform(0.8, 0.99))),
        vt_side=rng.choice(("transformer", "bus")),
        vt_error=0.005,
        noise_pu=_spread(rng, 0.0003, 0.003),
        seed=rng.getrandbits(32),
    )
    neutral_rng = Random(f"neutral CTs {case.seed}")
    return replace(case, neutral_cts=tuple(_ct(neutral_rng, 1) for _ in unit.windings))


def _ct(rng: Random, phases: int) -> Ct:
    return Ct(
        _spread(rng, 8, 80),
        tuple(rng.uniform(-0.7, 0.7) for _ in range(phases)),
        tuple(rng.uniform(0.99, 1.01) for _ in range(phases)),
        rng.uniform(0, 0.4),
    )


def _fault(place: str, unit: Transformer, winding: int, start_s: float, rng: Random) -> Fault:
    if place == "turns":
        share = _spread(rng, 0.02, 0.25)
        return Fault(place, winding, rng.choice("ABC"), start_s, share * _spread(rng, 1e-4, 3e-3), share)
    if place == "earth":
        return Fault(place, winding, rng.choice("ABC"), start_s, _spread(rng, 1e-4, 0.01), rng.uniform(0.1, 0.9))
    phases = rng.choice(("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABC"))
    return Fault(place, winding, phases, start_s, unit.impedance_pu * _spread(rng, 0.001, 0.2))


def _residual(rng: Random) -> tuple[float, ...]:
    largest = rng.uniform(-0.8, 0.8)
    part = rng.random()
    return tuple(rng.sample([largest, -largest * part, -largest * (1 - part)], 3))


def _impedance(size_pu: float, x_over_r: float) -> complex:
    return cmath.rect(size_pu, math.atan(x_over_r))


def _spread(rng: Random, least: float, most: float) -> float:
    """A number drawn evenly on a logarithmic scale."""
    return math.exp(rng.uniform(math.log(least), math.log(most)))
