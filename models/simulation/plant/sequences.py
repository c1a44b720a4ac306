"""A transformer in the sequence networks: ideal ratios around a star of leakage impedances."""

import cmath
import math
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from ied.models.equipment.transformer import Transformer

Complexes = NDArray[np.complex128]


class Earthing(Enum):
    """What a winding does with zero-sequence current."""

    STAR = "passes it on"
    DELTA = "lets that of the others circulate"
    ZIGZAG = "takes it to earth by itself"
    NONE = "blocks it"


def earthings(transformer: Transformer) -> list[Earthing]:
    """Each winding's earthing. The lower side of an auto-connected pair has that of the first winding."""
    found: list[Earthing] = []
    for connection in (each.connection for each in transformer.windings):
        if connection.kind == "a":
            found.append(found[0])
        elif connection.kind == "d":
            found.append(Earthing.DELTA)
        elif connection.earthed:
            found.append(Earthing.STAR if connection.kind == "y" else Earthing.ZIGZAG)
        else:
            found.append(Earthing.NONE)
    return found


def ratios_v(transformer: Transformer) -> Complexes:
    """Each winding's phase-to-earth voltage at no load and rated flux."""
    return np.array(
        [
            cmath.rect(each.rated_v / math.sqrt(3), -each.clock_number * math.pi / 6) * each.tap_ratio
            for each in transformer.windings
        ]
    )


def admittances_s(transformer: Transformer) -> Complexes:
    """The admittances from terminal voltages to the currents into them: [sequence, winding, winding], zero first."""
    ratios = ratios_v(transformer)
    leg = transformer.rated_va / 3 / transformer.leg_pu
    coupling = np.eye(len(ratios)) - 1 / len(ratios)
    star, delta, zigzag = (
        np.array([each is kind for each in earthings(transformer)], float)
        for kind in (Earthing.STAR, Earthing.DELTA, Earthing.ZIGZAG)
    )
    zero = np.diag(star + zigzag) - np.outer(star, star) / max(star.sum() + delta.sum(), 1)
    zero_ratios = abs(ratios) * [-1 if each.clock_number % 4 == 2 else 1 for each in transformer.windings]
    turns = np.outer(ratios.conj(), ratios)
    return leg * np.array([zero / np.outer(zero_ratios, zero_ratios), coupling / turns, coupling / turns.conj()])
