"""The two test systems on which the wavelet and neural-network methods were published (Mao, 2000)."""

from models.transient.thesis.description import Case, Fault, MergingUnit
from models.transient.thesis.instruments import PUBLISHED_RATE_HZ, simulate
from models.transient.thesis.sets import KINDS, SETS, cases, draw
from models.transient.thesis.systems import SYSTEMS

__all__ = [
    "KINDS",
    "PUBLISHED_RATE_HZ",
    "SETS",
    "SYSTEMS",
    "Case",
    "Fault",
    "MergingUnit",
    "cases",
    "draw",
    "simulate",
]
