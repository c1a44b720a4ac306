"""Time-current curves of IEC 60255-151 and IEEE C37.112, in plain Python. The relay compiles these same formulas."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ied.models.data.enums import SclEnum

HIGHEST_MULTIPLE = 20.0
"""Above this multiple of the pick-up, an inverse time falls no further."""


class Curve(SclEnum):
    """A time-current curve, numbered and spelt as CurveCharKind of IEC 61850-7-3, which has two names for IEC A and for
    definite time.
    """

    IEEE_EXTREMELY_INVERSE = 1, "ANSI Extremely Inverse"
    IEEE_VERY_INVERSE = 2, "ANSI Very Inverse"
    IEEE_MODERATELY_INVERSE = 4, "ANSI Moderate Inverse"
    IEEE_DEFINITE_TIME = 5, "ANSI Definite Time"
    IEC_NORMAL_INVERSE = 9, "IEC Normal Inverse"
    IEC_VERY_INVERSE = 10, "IEC Very Inverse"
    IEC_STANDARD_INVERSE = 11, "IEC Inverse"
    IEC_EXTREMELY_INVERSE = 12, "IEC Extremely Inverse"
    LONG_TIME_INVERSE = 14, "IEC Long-Time Inverse"
    DEFINITE_TIME = 15, "IEC Definite Time"
    USER_POINTS = 33, "Multiline 1"


class Constants(NamedTuple):
    k_s: float
    c_s: float
    alpha: float
    reset_s: float = 0.0
    """The reset time from fully timed out, with no current. Zero where the standard gives none."""


INVERSE = {
    Curve.IEC_STANDARD_INVERSE: Constants(0.14, 0.0, 0.02),
    Curve.IEC_NORMAL_INVERSE: Constants(0.14, 0.0, 0.02),
    Curve.IEC_VERY_INVERSE: Constants(13.5, 0.0, 1.0),
    Curve.IEC_EXTREMELY_INVERSE: Constants(80.0, 0.0, 2.0),
    Curve.LONG_TIME_INVERSE: Constants(120.0, 0.0, 1.0),
    Curve.IEEE_MODERATELY_INVERSE: Constants(0.0515, 0.114, 0.02, 4.85),
    Curve.IEEE_VERY_INVERSE: Constants(19.61, 0.491, 2.0, 21.6),
    Curve.IEEE_EXTREMELY_INVERSE: Constants(28.2, 0.1217, 2.0, 29.1),
}


def inverse_time_s(k_s: float, c_s: float, alpha: float, multiple: float) -> float:
    """The operate time of an inverse curve, with a time multiplier of 1."""
    excess = math.pow(min(multiple, HIGHEST_MULTIPLE), alpha) - 1
    return k_s / excess + c_s if excess > 0 else math.inf


def points_time_s(multiples: Sequence[float], times_s: Sequence[float], multiple: float) -> float:
    """The operate time of a user's curve.

    Straight lines on log-log paper between rising multiples, and level beyond them. A zero multiple ends them.
    """
    if multiple <= multiples[0]:
        return times_s[0]
    last = 0
    while last + 1 < len(multiples) and multiples[last + 1] > 0:
        if multiple <= multiples[last + 1]:
            share = math.log(multiple / multiples[last]) / math.log(multiples[last + 1] / multiples[last])
            return times_s[last] * math.pow(times_s[last + 1] / times_s[last], share)
        last += 1
    return times_s[last]


def operate_time_s(curve: Curve, multiple: float, time_multiplier: float = 1.0) -> float:
    """The operate time of a curve in `INVERSE`, at a steady multiple of the pick-up. Infinite up to the pick-up."""
    k_s, c_s, alpha, _ = INVERSE[curve]
    return time_multiplier * inverse_time_s(k_s, c_s, alpha, multiple)
