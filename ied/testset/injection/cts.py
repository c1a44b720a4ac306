"""What a winding's CTs deliver, as its RMXU says that they are connected."""

import math

import numpy as np
from numpy.typing import NDArray

from ied.models.signal.winding import CtConnection, Settings
from ied.records.channels.inputs import SLOTS

_SAME = np.eye(3)
_NEXT = np.roll(_SAME, 1, axis=1)


def ct_wiring(rating: Settings) -> NDArray[np.float64]:
    """[input, quantity]: the RMXU's 8 inputs from the winding's line currents, neutral current and voltages.

    CTs inside a delta also carry what circulates in it, which the line currents do not tell.
    """
    wiring = np.eye(len(SLOTS))
    if rating.connection == CtConnection.DELTA_LEADING:
        wiring[:3, :3] = _SAME - _NEXT
    elif rating.connection == CtConnection.DELTA_LAGGING:
        wiring[:3, :3] = _SAME - _NEXT.T
    elif rating.connection == CtConnection.INSIDE_DELTA:  # a coil is in phase with the first winding
        degrees = 30 * rating.clock_number + 120 * (np.arange(3) - np.arange(3)[:, None])
        wiring[:3, :3] = 2 / 3 * np.cos(np.radians(degrees)) / math.sqrt(3)
    if rating.reversed:
        wiring[:4] *= -1
    return wiring
