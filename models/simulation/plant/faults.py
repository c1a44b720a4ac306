"""Short circuits, as admittances between the sequence networks."""

from dataclasses import dataclass

import numpy as np

from ied.models.errors import InputError
from ied.models.simulation.plant.sequences import Complexes

TO_PHASES: Complexes = np.exp(-2j * np.pi / 3 * np.outer(range(3), range(3)))
"""From zero, positive and negative sequence to phases A, B and C."""
LEAST_OHM = 1e-3


@dataclass(frozen=True)
class Fault:
    phases: str = "ABC"
    """With N for earth: ABC, BC, AN, BCN and so on."""
    resistance_ohm: float = 0.0
    """From each phase to the point where they meet."""
    share: float = 0.0
    """Puts it within a coil. With phases such as A, this share of the turns is shorted. With AN, the coil is earthed
    that far from its neutral end."""

    def __post_init__(self) -> None:
        letters = set(self.phases)
        if self.share:
            if not 0.001 <= self.share <= 0.99:
                raise InputError("a fault within a winding takes from 0.1 to 99 per cent of the turns")
            if self.phases not in ("A", "B", "C", "AN", "BN", "CN"):
                raise InputError(f"{self.phases!r} is no fault within a winding; write A for shorted turns, or AN")
        elif len(letters) < 2 or not letters <= set("ABCN"):
            raise InputError(f"{self.phases!r} is no kind of fault; write it like ABC, BC or AN")
        if not 0 <= self.resistance_ohm < np.inf:
            raise InputError("a fault's resistance must be zero or more")

    def admittance_s(self) -> Complexes:
        """The admittances [sequence, sequence] of a fault that is not within a winding."""
        faulted = np.array([phase in self.phases for phase in "ABC"], float)
        floating = 0 if "N" in self.phases else np.outer(faulted, faulted) / faulted.sum()
        by_phase = (np.diag(faulted) - floating) / max(self.resistance_ohm, LEAST_OHM)
        return np.asarray(TO_PHASES.conj() @ by_phase @ TO_PHASES / 3)
