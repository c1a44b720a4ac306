"""The two test systems on which the wavelet and neural-network methods were published (Mao, 2000)."""

from ied.models.simulation.transient.thesis.description import Case, Fault, MergingUnit
from ied.models.simulation.transient.thesis.instruments import PUBLISHED_RATE_HZ, simulate
from ied.models.simulation.transient.thesis.sets import KINDS, SETS, cases, draw
from ied.models.simulation.transient.thesis.systems import SYSTEMS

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
