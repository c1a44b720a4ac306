"""The transformers of a seed: their nameplates, and what a nameplate does not tell."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np

from .circuit import Iron

FLEET_SIZE = 24
SMALL = ("Dyn11", "Dyn1", "Dyn5", "Yzn11", "Yd1", "Dd0")
MEDIUM = ("YNd1", "YNd11", "Dyn11", "YNyn0", "YNd5", "YNyn0d11", "Yyn6", "YNd11d11", "Dyn1", "YNyn0d5")
LARGE = ("YNd1", "YNa0d1", "YNd11", "YNyn0d1", "YNa0d11")
CT_PRIMARIES = np.outer([10, 100, 1000, 10000], [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5]).ravel()


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


@dataclass(frozen=True)
class Winding:
    """Impedances are this winding's arm of the star equivalent, on the transformer's rating."""

    name: str
    connection: str  # y, yn, d, zn, or a for the common winding of an autotransformer
    clock: int
    kv: float
    share: float  # of the transformer's rating
    ct_primary: int
    r: float
    x: float
    neutral_r: float


@dataclass(frozen=True)
class Transformer:
    mva: float
    hz: int
    group: str
    windings: tuple[Winding, ...]
    iron: Iron
    iron_loss: float
    zero_sequence_x: float  # infinite for five limbs or a bank
    tap_steps: int  # either side of neutral, on HV
    step_percent: float

    @property
    def impedance(self):
        first, second = self.windings[:2]
        return abs(complex(first.r + second.r, first.x + second.x))

    def amperes(self, side):
        """The RMS current of one per unit."""
        return self.mva * 1e3 / (np.sqrt(3) * self.windings[side].kv)

    def turns(self, tap):
        """Of HV, `tap` steps above neutral: fewer turns raise the LV voltage."""
        return 1 - tap * self.step_percent / 100

    def station(self, impedance, tap):
        """The text of a station file that states this impedance and tap."""
        lines = [f"frequency_hz = {self.hz}", "", "[[transformer]]", 'name = "T1"', f"rated_mva = {self.mva}"]
        lines += [f'vector_group = "{self.group}"', f"impedance_percent = {100 * impedance:.2f}"]
        if self.tap_steps:
            neutral = self.tap_steps + 1
            lines.append(
                f'tap_changer = {{winding = "HV", positions = {2 * neutral - 1}, neutral = {neutral}, '
                f"step_percent = {self.step_percent}, position = {neutral + tap}}}"
            )
        for winding in self.windings:
            lines += ["", "[[transformer.winding]]", f'name = "{winding.name}"', f"rated_kv = {winding.kv}"]
            lines += [f"rated_mva = {self.mva * winding.share:g}", f'ct = "{winding.ct_primary}/1"']
        return "\n".join(lines) + "\n"


def _voltages(rng, mva, group):
    if mva < 20:
        return pick(rng, (33, 34.5, 66, 69)), pick(rng, (6.6, 11, 13.8))
    high = pick(rng, (110, 132, 138, 161) if mva < 170 else (230, 345, 400, 500))
    if group.startswith(("YNa", "YNyn")):
        return high, pick(rng, (33, 34.5, 66) if mva < 170 else (110, 132, 138)), pick(rng, (11, 13.8, 20))
    return high, pick(rng, (15.75, 20, 22, 24)), 10.5


def _transformer(rng, index):
    mva = round(5 * 140 ** (np.clip(index + rng.uniform(-0.5, 0.5), 0, FLEET_SIZE - 1) / (FLEET_SIZE - 1)))
    group = pick(rng, SMALL if mva < 20 else MEDIUM if mva < 170 else LARGE)
    x = rng.uniform(0.055, 0.1) if mva < 20 else rng.uniform(0.09, 0.19)
    r = x / (7 * mva**0.38 * rng.uniform(0.8, 1.25))
    outer = rng.uniform(0.25, 0.95)
    arms = (outer * x, (1 - outer) * x, rng.uniform(0.6, 2) * x)
    parts = re.findall(r"(yn|zn|y|d|a)(\d*)", re.sub(r"^([A-Z]+)", r"\g<1>0", group).lower())
    windings = []
    for side, ((connection, clock), kv) in enumerate(zip(parts, _voltages(rng, mva, group), strict=False)):
        share = pick(rng, (0.25, 0.3, 0.5)) if side == 2 else 1
        wanted = share * mva * 1e3 / (np.sqrt(3) * kv) * rng.uniform(1.05, 2)
        primary = round(CT_PRIMARIES[np.searchsorted(CT_PRIMARIES, wanted)])
        neutral_r = rng.uniform(0.3, 1.5) if side and kv < 40 and rng.random() < 0.3 else 1e-5
        name = ("HV", "LV", "TV")[side]
        windings.append(Winding(name, connection, int(clock), kv, share, primary, r / 2 / share, arms[side], neutral_r))
    air_core = rng.uniform(0.1, 0.5)  # seen from the main winding with the lesser leakage
    unsaturated, knee = log_uniform(rng, 200, 1500), rng.uniform(1.1, 1.35)
    iron = Iron(
        knee=knee,
        rounding=(knee - 1) * rng.uniform(0.05, 0.16),
        saturated_x=max(air_core - min(arms[:2]), 0.03),
        unsaturated_x=unsaturated,
        coercive=rng.uniform(1, 1.4) / unsaturated,
    )
    three_limbs = rng.random() < 0.6 or group.startswith("Yy")
    return Transformer(
        mva=mva,
        hz=(50, 60)[index % 2],
        group=group,
        windings=tuple(windings),
        iron=iron,
        iron_loss=rng.uniform(4e-4, 1.2e-3),
        zero_sequence_x=rng.uniform(0.5, 2) if three_limbs else np.inf,
        tap_steps=pick(rng, (0, 0, 8, 9, 10)),
        step_percent=pick(rng, (0.625, 1.0, 1.25, 1.5)),
    )


@cache
def fleet(seed):
    rng = np.random.default_rng([seed, 0])
    return tuple(_transformer(rng, index) for index in range(FLEET_SIZE))
