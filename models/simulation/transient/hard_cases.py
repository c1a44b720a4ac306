"""A second set of seeded cases: more kinds, with more noise, distorted load and a wider range of frequency."""

from collections.abc import Iterator
from dataclasses import replace
from random import Random

from ied.models.equipment.transformer import Transformer
from ied.models.errors import InputError
from ied.models.simulation.transient import cases as usual
from ied.models.simulation.transient.description import Case
from ied.models.simulation.transient.fleet import FLEET_SIZE, made_up

KINDS = usual.KINDS | {
    "long-inrush": "energising, for a whole second",
    "lv-inrush": "energising the second winding, for a whole second",
    "load-harmonics": "steady load, of which half or more is a six-pulse rectifier",
    "arcing-fault": "an arc across turns, or from a winding or terminal to earth",
    "slight-turn-fault": "1 % of one coil is shorted",
}
NOISE_DB = (60, 40, 30)
"""Below the rating of each CT and VT."""
ARC_SHARE = (0.03, 0.15)
"""The least and most that an arc takes of the voltage that drives it."""
_OFF_NOMINAL_HZ = 2.0
_SLIGHT = 0.01


def hard_cases(count: int, seed: int) -> Iterator[Case]:
    """Hard cases on the transformers of `cases` with this seed.

    The kinds take turns, and each lap has the next noise.
    """
    kinds = list(KINDS)
    fleet = [made_up(number, seed) for number in range(FLEET_SIZE)]
    for number in range(count):
        lap, turn = divmod(number, len(kinds))
        # The extra step keeps a transformer from always meeting the same noise.
        unit, station = fleet[(lap + lap // FLEET_SIZE + 5 * turn) % FLEET_SIZE]
        rng = Random(f"harder case {seed} {number}")
        noise_db = NOISE_DB[lap % len(NOISE_DB)]
        case = draw(kinds[turn], unit, rng)
        if not case.raised_pu:  # overexcitation was drawn for its frequency
            case = replace(case, frequency_pu=1 + rng.uniform(-1, 1) * _OFF_NOMINAL_HZ / unit.nominal_hz)
        if not case.rectified and rng.random() < 0.5:
            case = replace(case, rectified=rng.uniform(0.1, 0.5))
        name = f"{case.kind}-{noise_db}dB-{seed}-{number}"
        yield replace(case, name=name, station=station, noise_pu=10 ** (-noise_db / 20))


def draw(kind: str, unit: Transformer, rng: Random, winding: int | None = None) -> Case:
    """One case of any kind. The usual kinds are just as `cases.draw` gives them."""
    if kind not in KINDS:
        raise InputError(f"there is no case called {kind!r}; choose from {', '.join(KINDS)}")
    if kind in usual.KINDS:
        return usual.draw(kind, unit, rng, winding)
    if kind == "arcing-fault":
        case = _arcing(unit, rng, winding)
    elif kind == "slight-turn-fault":
        case = usual.draw("turn-to-turn", unit, rng, winding)
        (fault,) = case.faults
        fault = replace(fault, share=_SLIGHT, resistance_pu=fault.resistance_pu * _SLIGHT / fault.share)
        case = replace(case, faults=(fault,))
    elif kind == "load-harmonics":
        case = replace(usual.in_service(kind, unit, rng), must_trip=False, rectified=rng.uniform(0.5, 1))
    else:
        case = usual.draw("inrush", unit, rng)
        case = replace(case, duration_s=case.inception_s + 1)
        if kind == "lv-inrush":
            case = replace(case, energised=1, infeed_pu=case.source_pu)
    return replace(case, name=kind, kind=kind)


def _arcing(unit: Transformer, rng: Random, winding: int | None) -> Case:
    case = usual.draw(rng.choice(("turn-to-turn", "turn-to-earth", "terminal-fault")), unit, rng, winding)
    (fault,) = case.faults
    phases = fault.phases[0] + "G" * (fault.place == "terminal")
    return replace(case, faults=(replace(fault, phases=phases).with_arc(rng.uniform(*ARC_SHARE)),))
