"""What a winding's CTs deliver, as they are connected."""

import math

import numpy as np
from numpy.typing import NDArray

from ied.models.equipment.measuring_point import CtConnection
from ied.models.equipment.transformer import Winding
from ied.records.channels.inputs import SLOTS

_SAME = np.eye(3)
_NEXT = np.roll(_SAME, 1, axis=1)


def ct_wiring(winding: Winding) -> NDArray[np.float64]:
    """The weights [input, quantity] from a winding's line currents, neutral current and voltages to its 8 inputs.

    CTs inside a delta also carry what circulates in it, which the line currents do not tell.
    """
    point = winding.point
    wiring = np.eye(len(SLOTS))
    if point.ct_connection == CtConnection.DELTA_LEADING:
        wiring[:3, :3] = _SAME - _NEXT
    elif point.ct_connection == CtConnection.DELTA_LAGGING:
        wiring[:3, :3] = _SAME - _NEXT.T
    elif point.ct_connection == CtConnection.INSIDE_DELTA:  # a coil is in phase with the first winding
        degrees = 30 * winding.clock_number + 120 * (np.arange(3) - np.arange(3)[:, None])
        wiring[:3, :3] = 2 / 3 * np.cos(np.radians(degrees)) / math.sqrt(3)
    if point.has_reversed_cts:
        wiring[:4] *= -1
    return wiring


def delivered(winding: Winding, lines: NDArray[np.complex128]) -> tuple[complex, complex, complex]:
    """What a winding's CTs make of these line currents."""
    a, b, c = (ct_wiring(winding)[:3, :3] @ lines).tolist()
    return a, b, c
