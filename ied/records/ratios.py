"""The ratios of the CTs and VTs, as records state them."""

import math
from typing import NamedTuple

from ied.models.data.bindings import StreamSource
from ied.records.channels.inputs import SLOTS
from ied.relay.binding import Hosted
from ied.relay.relay import Relay

USUAL_CT_SECONDARY_A = 1.0
USUAL_VT_SECONDARY_V = 100.0
"""Phase to phase. With the one above, it stands in where the SCL file gives only a primary rating."""


class Ratio(NamedTuple):
    """Rated values of one phase, in A or V."""

    primary: float
    secondary: float


def nameplate_ratios(ct: Ratio, rated_v: float, vt_secondary_v: float = USUAL_VT_SECONDARY_V) -> dict[str, Ratio]:
    """By input of a winding, such as `Ia`. The voltages are given phase to phase."""
    vt = Ratio(round(rated_v / math.sqrt(3), 1), round(vt_secondary_v / math.sqrt(3), 3))
    return {slot: ct if slot.startswith("I") else vt for slot in SLOTS}


def winding_ratios(relay: Relay, winding: Hosted) -> dict[str, Ratio]:
    """By input of an RMXU: the ratings of the TCTR or TVTR that is bound to it, or else the RMXU's own."""
    rating = relay.settings.values(winding)
    ratios = nameplate_ratios(Ratio(rating.ct_primary_a, USUAL_CT_SECONDARY_A), rating.rated_v)
    for slot, usual in ratios.items():
        for binding in winding.inputs[slot][:1]:  # CTs that are summed are stated by the first
            source = binding.source
            if isinstance(source, StreamSource):
                sensor = source.channel
                primary = sensor.primary * abs(binding.factor) if sensor.primary else usual.primary
                ratios[slot] = Ratio(primary, sensor.secondary or usual.secondary)
    return ratios
