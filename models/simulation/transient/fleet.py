"""Made-up transformers, each with the station file that describes it to a relay."""

import math
import re
from random import Random

from ied.models.simulation.transient.description import Transformer, Winding

# Vector group, least and most MVA, and kV
_TYPES = (
    ("YNd11", 20, 120, (110, 21)),
    ("Dyn5", 5, 25, (33, 11)),
    ("YNa0d1", 200, 700, (400, 220, 33)),
    ("YNyn0d11", 40, 200, (220, 66, 20)),
    ("YNd1", 200, 700, (345, 22)),
    ("Dyn1", 10, 60, (138, 13.8)),
    ("YNyn0+d", 30, 150, (132, 33)),
    ("YNa0d11", 100, 450, (230, 115, 13.8)),
    ("Dyn11", 5, 40, (66, 11)),
    ("YNd5", 60, 300, (220, 15.75)),
    ("Yd1", 5, 30, (69, 12.47)),
    ("YNd11d11", 40, 125, (110, 10.5, 10.5)),
)


def connections(vector_group: str) -> list[str]:
    """Of the windings that have terminals."""
    return re.findall(r"a|[yz]n?|d", vector_group.lower().replace("auto", "a").partition("+")[0])


def _ct_primary_a(rated_va: float, rated_v: float) -> int:
    """A round rating, a fifth or more above full load."""
    least = 1.2 * rated_va / (math.sqrt(3) * rated_v)
    decade: float = 10 ** math.floor(math.log10(least))
    return math.ceil(decade * next(each for each in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10) if each * decade >= least))


def made_up(number: int, seed: int) -> tuple[Transformer, str]:
    """Twenty-four in a row cover every type at both frequencies."""
    rng, (group, least, most, kvs) = Random(f"transformer {seed} {number}"), _TYPES[number % len(_TYPES)]
    mva, hz = round(least * (most / least) ** rng.random()), (50, 60)[(number + number // len(_TYPES)) % 2]
    percent, position = round(rng.uniform(0.8, 1.25) * (4 + 1.8 * math.log(mva)), 1), rng.randint(3, 15)
    clock_numbers, tap_ratio = [0, *map(int, re.findall(r"\d+", group))], 1 - 0.0125 * (position - 9)
    windings = tuple(
        Winding(name, kv * 1e3, kind, clock, _ct_primary_a(mva * 1e6, kv * 1e3), tap_ratio if name == "HV" else 1.0)
        for name, kv, kind, clock in zip(("HV", "LV", "TV"), kvs, connections(group), clock_numbers, strict=False)
    )
    text = (
        f'frequency_hz = {hz}\n\n[[transformer]]\nname = "T1"\nrated_mva = {mva}\nvector_group = "{group}"\n'
        f"impedance_percent = {percent}\n"
        f'tap_changer = {{winding = "HV", positions = 17, neutral = 9, step_percent = 1.25, position = {position}}}\n'
    )
    for each in windings:
        text += f'\n[[transformer.winding]]\nname = "{each.name}"\nrated_kv = {each.rated_v / 1e3:g}\n'
        text += f'ct = "{each.ct_primary_a}/1"\n'
    unit = Transformer(
        mva * 1e6,
        hz,
        percent / 100 * rng.uniform(0.93, 1.07),
        windings,
        has_buried_delta="+" in group,
        x_over_r=rng.uniform(0.8, 1.2) * 7 * mva**0.37,
        knee_pu=rng.uniform(1.15, 1.3),
        saturated_pu=percent / 100 * rng.uniform(0.7, 2),
        zero_sequence_pu=rng.choice((rng.uniform(0.6, 1.5), rng.uniform(0.6, 1.5), 50.0, math.inf)),
    )
    return unit, text
