"""What a user's own method is written against. docs/guides/research-methods.md has an example."""

from enum import IntEnum
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.signal.signals import MAX_WINDINGS, PerPhase

__all__ = ["Decision", "Sample", "Shape"]


class Decision(IntEnum):
    """What `step` returns for each sample. True and False stand for TRIP and IDLE."""

    IDLE = 0
    TRIP = 1
    RESTRAIN = 2
    """The method has picked up, and holds that there is no internal fault, or not yet."""
    ABSTAIN = 3
    """The method has picked up, and cannot tell."""


class Sample:
    """One instant of one transformer, in per unit of the rated RMS value: rated current peaks at 1.41."""

    rate_hz: float
    nominal_hz: float
    cycle: float
    """Samples in a cycle of the measured frequency."""
    count: int
    """Samples before this one since `State` was last zeroed."""
    ends: int
    """How many rows of `currents` and `voltages` are in use."""
    currents: Annotated[NDArray[np.float64], Shape((MAX_WINDINGS, 3))]
    """The currents into the transformer, by winding and phase, matched for ratio, tap, vector group and zero sequence.
    """
    voltages: Annotated[NDArray[np.float64], Shape((MAX_WINDINGS, 3))]
    """The voltages to earth, matched likewise. NaN where a winding has none that can be trusted."""
    differential: PerPhase
    """The sum of the windings' currents."""
    differential_rms: PerPhase
    """The RMS value of the differential current's fundamental, over the last cycle."""
    restraint_rms: PerPhase
    """Half the sum of the windings' fundamentals."""
    started: bool
    """The classical restrained stage is above its curve."""
    held: bool
    """The classical stage is held back by its harmonic blocks or its detector of external faults."""
    conventional: bool
    """The classical stage has operated."""
