"""The CTs in the plant's star points. Each is ideal below a sharp knee, and feeds a resistive burden."""

import math
from collections.abc import Iterable

import numpy as np

from ied.models.equipment.transformer import Winding
from ied.models.simulation.transient.stepping import Floats

LIMIT_FACTOR = 40.0
"""The symmetrical current that just saturates one, over its rating: a 5P20 CT at half its rated burden."""
_RELAXATION_S = 1.0
"""The time constant with which a core loses the flux that a fault has left, as one with a small air gap does."""


class NeutralCts:
    """A CT for each winding, with the ratio of its phase CTs. Fluxes are in per unit of the knee."""

    def __init__(self, windings: Iterable[Winding], nominal_hz: float, steps_hz: float) -> None:
        ratings_a = np.array([each.point.ct_primary_a or each.rated_a for each in windings])
        self._flux_per_a = math.tau * nominal_hz / steps_hz / (math.sqrt(2) * LIMIT_FACTOR * ratings_a)
        self._kept = math.exp(-1 / (steps_hz * _RELAXATION_S))
        self._fluxes = np.zeros(len(ratings_a))

    def measure(self, currents_a: Floats) -> None:
        """Turn the next star-point currents [step, winding] into what the CTs deliver, in place."""
        rises = currents_a * self._flux_per_a
        kept = self._kept ** np.arange(len(rises), -1, -1)
        fluxes = self._fluxes * kept[0] + kept[1:] @ rises
        may_saturate = abs(self._fluxes) + abs(rises).sum(axis=0) > 1
        for end in np.flatnonzero(may_saturate):
            flux = float(self._fluxes[end])
            for step, rise in enumerate(rises[:, end].tolist()):
                flux = flux * self._kept + rise
                if abs(flux) > 1:
                    knee = math.copysign(1, flux)
                    currents_a[step, end] -= (flux - knee) / self._flux_per_a[end]
                    flux = knee
            fluxes[end] = flux
        self._fluxes = fluxes  # a new array, so that a shallow copy goes on by itself
