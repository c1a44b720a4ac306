"""Every kind of case: those of the two seeded sets, faults that a hold may hide, and failing instruments."""

from dataclasses import replace
from random import Random

from ied.models.equipment.transformer import Transformer
from ied.models.errors import InputError
from ied.models.simulation.transient import cases as usual
from ied.models.simulation.transient import hard_cases
from ied.models.simulation.transient.description import Case
from ied.models.simulation.transient.failures import FAILURES, draw_failure

HIDDEN_FAULTS = {
    "energise-onto-arc": "energising with an arcing terminal or winding fault",
    "external-then-turns": "a through fault, then 2 to 25 % of one coil is shorted",
}
KINDS = hard_cases.KINDS | HIDDEN_FAULTS | FAILURES
_FAILURE_LOAD_PU = (0.2, 1.0)
"""A failure under a lighter load hardly reaches the differential's pick-up."""


def draw(kind: str, unit: Transformer, rng: Random, winding: int | None = None) -> Case:
    """One case of any kind; `winding` is where its fault or failure lies. Of two faults it places the first."""
    if kind not in KINDS:
        raise InputError(f"there is no case called {kind!r}; choose from {', '.join(KINDS)}")
    if kind in hard_cases.KINDS:
        return hard_cases.draw(kind, unit, rng, winding)
    if kind == "energise-onto-arc":
        case = usual.draw("energise-onto-fault", unit, rng, winding)
        case = replace(case, faults=(case.faults[0].with_arc(rng.uniform(*hard_cases.ARC_SHARE)),))
    elif kind == "external-then-turns":
        case = usual.draw("external-then-internal", unit, rng, winding)
        (turns,) = usual.draw("turn-to-turn", unit, rng).faults
        case = replace(case, faults=(case.faults[0], replace(turns, start_s=case.inception_s)))
    else:
        case = _failing(kind, unit, rng, winding)
    return replace(case, name=kind, kind=kind)


def _failing(kind: str, unit: Transformer, rng: Random, winding: int | None) -> Case:
    case = usual.in_service(kind, unit, rng)
    load_pu = case.load_pu / abs(case.load_pu) * rng.uniform(*_FAILURE_LOAD_PU)
    failure = draw_failure(kind, len(unit.windings), case.inception_s, rng)
    if winding is not None:
        failure = replace(failure, winding=winding)
    return replace(case, must_trip=False, load_pu=load_pu, failure=failure)
