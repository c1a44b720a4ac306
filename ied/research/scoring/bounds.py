"""A share of cases that went right, with 95 % confidence bounds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_DRAWS = 2000
_Z = 1.959964


@dataclass(frozen=True)
class Share:
    right: int
    cases: int
    share: float
    low: float
    high: float


def share(groups: Sequence[tuple[int, int]]) -> Share | None:
    """The share of right cases, from each transformer's right and total counts; None without a case.

    One transformer's cases are not independent, so whole transformers are resampled. That gives no width where all
    of them agree, so the bounds are never narrower than Wilson's for independent cases.
    """
    counts = np.array([group for group in groups if group[1]], np.int64).reshape(-1, 2)
    if not len(counts):
        return None
    right, cases = map(int, counts.sum(axis=0))
    drawn = counts[np.random.default_rng(0).integers(len(counts), size=(_DRAWS, len(counts)))].sum(axis=1)
    low, high = np.percentile(drawn[:, 0] / drawn[:, 1], (2.5, 97.5))
    centre = (right + _Z**2 / 2) / (cases + _Z**2)
    width = _Z * math.sqrt(right * (cases - right) / cases + _Z**2 / 4) / (cases + _Z**2)
    figures = right / cases, min(low, centre - width), max(high, centre + width)
    return Share(right, cases, *(abs(round(float(each), 4)) for each in figures))
