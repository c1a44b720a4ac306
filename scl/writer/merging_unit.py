"""The plan of a merging unit: one stream, laid out as in 9-2LE."""

import math
from dataclasses import dataclass

from ied.models.data.declaration import Setting
from ied.models.data.enums import ControlModel, Health
from ied.scl.station.description import Station, Transformer, Winding
from ied.scl.writer.addresses import STREAM_APPIDS, Addresses
from ied.scl.writer.nodes import plain_node, setting_point, units
from ied.scl.writer.plan import DataSet, Device, Ied, Point, Ref, StreamBlock

_SENSORS = {"I": ("TCTR", "AmpSv", "A", 0.001), "V": ("TVTR", "VolSv", "V", 0.01)}
LIGHT_EDITION_CHANNELS = ("Ia", "Ib", "Ic", "In", "Va", "Vb", "Vc", "Vn")
_LIGHT_EDITION_RATES = (80, 256)


@dataclass
class MergingUnit:
    ied: Ied
    stream: StreamBlock
    channels: list[Ref]


def merging_unit(station: Station, users: list[tuple[Transformer, Winding]], addresses: Addresses) -> MergingUnit:
    """Plan the merging unit of the windings on one stream. It is named after the first."""
    transformer, winding = users[0]
    name = transformer.label(winding)
    sv = winding.sv
    device = Device(name, "MU01", "Merging unit")
    plain_node(device, "LLN0", "Logical device", mode=ControlModel.STATUS_ONLY)
    plain_node(device, "LPHD", "Physical device").add(
        Point("PhyHealth", "ENS", values={"stVal": Health.OK}, enum=Health), Point("Proxy", "SPS")
    )
    uses = {
        abs(term): (quantity, user)
        for _, user in reversed(users)
        for quantity, terms in user.channels.items()
        for term in terms
    }
    channels = [
        _channel(device, number, *uses.get(number, ("", winding)), station.frequency_hz)
        for number in range(1, sv.size + 1)
    ]
    members = [ref for each in channels for ref in (each, Ref(each.node, each.data_object, "q"))]
    profile = station.profile(sv)
    per_cycle = profile.rate_hz / station.frequency_hz in _LIGHT_EDITION_RATES
    stream = StreamBlock(
        name="MSVCB01",
        device=device.inst,
        data_set=DataSet("PhsMeas1", "The channels of a sample", "MX", members),
        address=addresses.multicast(sv, STREAM_APPIDS),
        identifier=transformer.svid(winding),
        conf_rev=sv.conf_rev,
        rate=profile.rate_hz // station.frequency_hz if per_cycle else profile.rate_hz,
        per_cycle=per_cycle,
        samples_per_frame=profile.samples_per_frame,
    )
    device.publications.append(stream)
    doc = f"Merging unit of {', '.join(f'{owner.name} {user.name}' for owner, user in users)}"
    ied = Ied(name, "MergingUnit", doc, addresses.merging_unit_ip(), [device], serves_clients=False)
    return MergingUnit(ied, stream, channels)


def _channel(device: Device, number: int, quantity: str, winding: Winding, frequency_hz: int) -> Ref:
    """Add a channel's TCTR or TVTR.

    A channel that no winding uses has no `quantity`, and is what 9-2LE would put there.
    """
    kind = (quantity or LIGHT_EDITION_CHANNELS[(number - 1) % len(LIGHT_EDITION_CHANNELS)])[0]
    ln_class, name, unit, scale = _SENSORS[kind]
    use = f"{quantity} of {winding.name}" if quantity else "not used"
    node = plain_node(device, ln_class, f"Channel {number}: {use}")
    if kind == "I":
        rating = winding.ct_primary_a
        ratio = rating / winding.ct_secondary_a
    else:
        rating = round(1e3 * winding.rated_kv / math.sqrt(3), 1)
        ratio = 1e3 * winding.rated_kv / winding.vt_secondary_v
    node.add(
        Point(name, "SAV", values=units(unit) | {"sVC.scaleFactor": scale, "sVC.offset": 0.0}),
        setting_point(Setting(f"{unit}Rtg", "Primary rating of one phase", rating, unit=unit)),
        setting_point(Setting("Rat", "Primary over secondary rating", ratio)),
        setting_point(Setting("HzRtg", "Rated frequency", float(frequency_hz), unit="Hz")),
    )
    return node.ref(f"{name}.instMag.i")
