"""Frequency response by DL/T 911: how alike two sweeps are, and the SPTR that shows the result to the station."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import READY, Declaration, Output, SlowNode
from ied.models.data.enums import SclEnum
from ied.models.monitoring.sensors import UNWRITTEN, alarm, written

BANDS_HZ = {"L": (1e3, 1e5), "M": (1e5, 6e5), "H": (6e5, 1e6)}
NORMAL_FROM = {"L": 2.0, "M": 1.0, "H": 0.6}
MOST = 10.0


class Deformation(SclEnum):
    NORMAL = 0, "normal"
    SLIGHT = 1, "slight deformation"
    OBVIOUS = 2, "obvious deformation"
    SEVERE = 3, "severe deformation"
    EXPERT = 4, "refer to an expert"


def likeness(first_db: NDArray[np.float64], second_db: NDArray[np.float64]) -> float | None:
    """The correlation factor R = −log10(1 − r). None if a trace is flat, and so has no correlation."""
    if not (np.ptp(first_db) and np.ptp(second_db)):
        return None
    correlation = float(np.corrcoef(first_db, second_db)[0, 1])
    return round(-math.log10(max(1 - correlation, 10**-MOST)), 9)


def deformation(low: float | None, middle: float | None, high: float | None) -> Deformation:
    """The degree of deformation, from the three bands. A band that is unknown cannot show damage, nor rule it out."""
    rl, rm, rh = (math.nan if each is None else each for each in (low, middle, high))
    if rl < 0.6:
        return Deformation.SEVERE
    if rl < 1 or rm < 0.6:
        return Deformation.OBVIOUS
    if rl < NORMAL_FROM["L"] or rm < NORMAL_FROM["M"]:
        return Deformation.SLIGHT
    if rh >= NORMAL_FROM["H"] and not math.isnan(rl + rm):
        return Deformation.NORMAL
    return Deformation.EXPERT


class Settings:
    low: Annotated[float, written("RLSet", "R from 1 to 100 kHz", MOST, "")]
    middle: Annotated[float, written("RMSet", "R from 100 to 600 kHz", MOST, "")]
    high: Annotated[float, written("RHSet", "R from 600 to 1000 kHz", MOST, "")]


class Outputs:
    result: Annotated[Deformation | None, Output("FraSt", "ENS", "Result of the last comparison")]
    alarm: Annotated[bool, alarm("FraAlm", "The result is not normal")]


class Response(SlowNode):
    settings: Settings
    outputs: Outputs

    def step(self, dt_s: float) -> int:
        settings = self.settings
        outputs = self.outputs
        factors = [None if each == UNWRITTEN else each for each in (settings.low, settings.middle, settings.high)]
        outputs.result = None if factors == [None] * 3 else deformation(*factors)
        outputs.alarm = outputs.result not in (None, Deformation.NORMAL)
        return READY


RESPONSE = Declaration("SPTR", "Frequency response", Response, marker="FraSt")
