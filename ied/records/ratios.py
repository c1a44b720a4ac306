"""The ratios of the CTs and VTs, as records state them."""

from ied.models.data.bindings import StreamSource
from ied.models.equipment.measuring_point import MeasuringPoint, Ratio
from ied.records.channels.inputs import SLOTS
from ied.relay.binding import Hosted
from ied.relay.nameplate import windings_of
from ied.relay.relay import Relay


def nameplate_ratios(point: MeasuringPoint) -> dict[str, Ratio]:
    """A measuring point's ratios, by input of a winding, such as `Ia`."""
    return {slot: point.ct_ratio if slot.startswith("I") else point.vt_ratio for slot in SLOTS}


def winding_ratios(relay: Relay, winding: Hosted) -> dict[str, Ratio]:
    """The ratio at each input of an RMXU: that of the TCTR or TVTR that is bound to it, or else the RMXU's own."""
    ratios = nameplate_ratios(windings_of(relay)[winding].point)
    for slot, usual in ratios.items():
        for binding in winding.inputs[slot][:1]:  # CTs that are summed are stated by the first
            source = binding.source
            if isinstance(source, StreamSource):
                sensor = source.channel
                primary = sensor.primary * abs(binding.factor) if sensor.primary else usual.primary
                ratios[slot] = Ratio(primary, sensor.secondary or usual.secondary)
    return ratios
