"""Made-up transformers, each with the station file that describes it to a relay."""

import math
from functools import lru_cache
from random import Random

from ied.models.equipment.measuring_point import MeasuringPoint, rated_current_a
from ied.models.equipment.transformer import Core, Taps, Transformer, Winding
from ied.models.equipment.vector_group import connections, has_buried_delta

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
FLEET_SIZE = 2 * len(_TYPES)
"""So many transformers in a row cover every type at both frequencies."""
_TAPS = Taps(positions=17, neutral=9, step_pu=-0.0125)
"""On the first winding, from which a higher position takes turns."""


def _ct_primary_a(rated_va: float, rated_v: float) -> int:
    """A round rating, a fifth or more above full load."""
    least = rated_current_a(1.2 * rated_va, rated_v)
    decade: float = 10 ** math.floor(math.log10(least))
    return math.ceil(decade * next(each for each in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10) if each * decade >= least))


@lru_cache(FLEET_SIZE)
def made_up(number: int, seed: int) -> tuple[Transformer, str]:
    """A transformer and its station file."""
    rng = Random(f"transformer {seed} {number}")
    (group, least, most, kvs) = _TYPES[number % len(_TYPES)]
    mva = round(least * (most / least) ** rng.random())
    hz = (50, 60)[(number + number // len(_TYPES)) % 2]
    percent = round(rng.uniform(0.8, 1.25) * (4 + 1.8 * math.log(mva)), 1)
    position = rng.randint(3, 15)
    windings = []
    for name, kv, connection in zip(("HV", "LV", "TV"), kvs, connections(group), strict=False):
        point = MeasuringPoint(kv * 1e3, _ct_primary_a(mva * 1e6, kv * 1e3))
        windings.append(Winding(name, mva * 1e6, point, connection, _TAPS if name == "HV" else None))
    text = (
        f'frequency_hz = {hz}\n\n[[transformer]]\nname = "T1"\nrated_mva = {mva}\nvector_group = "{group}"\n'
        f"impedance_percent = {percent}\n"
        f'tap_changer = {{winding = "HV", positions = 17, neutral = 9, step_percent = 1.25, position = {position}}}\n'
    )
    for each in windings:
        text += f'\n[[transformer.winding]]\nname = "{each.name}"\nrated_kv = {each.rated_v / 1e3:g}\n'
        text += f'ct = "{each.point.ct_primary_a}/1"\n'
    unit = Transformer(
        mva * 1e6,
        hz,
        percent / 100 * rng.uniform(0.93, 1.07),
        tuple(windings),
        has_buried_delta(group),
        x_over_r=rng.uniform(0.8, 1.2) * 7 * mva**0.37,
        core=Core(
            knee_pu=rng.uniform(1.15, 1.3),
            saturated_pu=percent / 100 * rng.uniform(0.7, 2),
            zero_sequence_pu=rng.choice((rng.uniform(0.6, 1.5), rng.uniform(0.6, 1.5), 50.0, math.inf)),
        ),
    )
    return unit.at_tap(position), text
