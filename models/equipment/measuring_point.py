"""A measuring point: the three-phase CTs and VTs at one place, such as a winding's terminals or a feeder's bay."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ied.models.data.enums import SclEnum


class CtConnection(SclEnum):
    STAR = 1, "star"
    DELTA_LEADING = 2, "delta-leading"
    DELTA_LAGGING = 3, "delta-lagging"
    INSIDE_DELTA = 4, "inside-delta"


class Ratio(NamedTuple):
    """The rated values of one phase of a CT or VT, in A or V."""

    primary: float
    secondary: float


@dataclass(frozen=True)
class MeasuringPoint:
    """The ratings and connection of a set of CTs and VTs. A rating of 0 is not known.

    The secondary ratings default to the usual ones, since an SCL file may give only the primary.
    """

    rated_v: float
    """Phase to phase. It is also the VTs' primary rating."""
    ct_primary_a: float = 0.0
    ct_secondary_a: float = 1.0
    vt_secondary_v: float = 100.0
    """Phase to phase."""
    ct_connection: CtConnection = CtConnection.STAR
    has_reversed_cts: bool = False

    @property
    def ct_ratio(self) -> Ratio:
        return Ratio(self.ct_primary_a, self.ct_secondary_a)

    @property
    def vt_ratio(self) -> Ratio:
        """The VTs' ratio from phase to earth, rounded as on a rating plate."""
        return Ratio(round(self.rated_v / math.sqrt(3), 1), round(self.vt_secondary_v / math.sqrt(3), 3))


def rated_current_a(rated_va: float, rated_v: float) -> float:
    """The line current of a three-phase power at a phase-to-phase voltage. kVA and kV give amperes too."""
    return rated_va / (math.sqrt(3) * rated_v)
