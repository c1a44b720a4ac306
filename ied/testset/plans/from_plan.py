"""Any maker's relay: the plan has the nameplate, and says which stream carries each winding."""

from collections.abc import Iterator

import numpy as np

from ied.models.data.blocks import Address, Channel, StreamControl
from ied.models.data.tree import IedModel
from ied.models.files.toml_source import Key, suggestion
from ied.models.signal.phasors import HIGHEST_RATE_HZ
from ied.records.channels.inputs import GROUPS, SLOTS
from ied.relay.streams import LOWEST_RATE_HZ
from ied.scl.reader.document import Document
from ied.testset.injection.feeds import Floats
from ied.testset.plans.plan import Plan, Transformer, Winding
from ied.testset.plans.subject import Subject

_LIGHT_EDITION = [
    Channel(slot, "A" if slot[0] == "I" else "V", 1e-3 if slot[0] == "I" else 1e-2, 8 * number, 8 * number + 4)
    for number, slot in enumerate(SLOTS)
]
_LIGHT_EDITION_RATE = 80


def subject_from_plan(document: Document, model: IedModel, plan: Plan, transformer: Transformer) -> Subject:
    try:
        unit = transformer.equipment()
    except ValueError as error:
        raise plan.error(("transformer", "vector_group"), str(error)) from None
    windings = transformer.windings
    ends = {each.name: each for each in unit.windings}
    in_file = {
        stream.sv_id: stream
        for name in (document.served if any(each.mac is None for each in windings) else ())
        for device in document.model(name).devices
        for stream in device.streams
        if stream.address and stream.channels
    }
    streams: dict[StreamControl, Floats] = {}
    for number, winding in enumerate(windings):
        key: Key = ("transformer", "winding", number)
        if any(each.name == winding.name for each in windings[:number]):
            raise plan.error(key, f"an earlier winding is also named {winding.name}; rename one")
        stream = next((each for each in streams if each.sv_id == winding.svid), None)
        stream = stream or _stream(winding, in_file, plan, key)
        if not LOWEST_RATE_HZ <= (rate_hz := stream.rate_hz(transformer.frequency_hz)) <= HIGHEST_RATE_HZ:
            allowed = f"{LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ}"
            raise plan.error((*key, "svid"), f"{winding.svid} has {rate_hz} samples a second; use {allowed}")
        matrix = streams.setdefault(stream, np.zeros((len(stream.channels), len(windings) * len(SLOTS))))
        for slot, channel, sign in _channels(winding, stream, matrix, plan, key):
            matrix[channel, number * len(SLOTS) + slot] = sign
    if (reference := transformer.reference or windings[0].name) not in ends:
        raise plan.error(("transformer", "reference"), f"no winding {reference}; {suggestion(reference, ends)}")
    return Subject(
        model, transformer.frequency_hz, ends, streams, list(ends), unit.rated_va, ends[reference].clock_number
    )


def _stream(winding: Winding, in_file: dict[str, StreamControl], plan: Plan, key: Key) -> StreamControl:
    if winding.mac is not None and winding.appid is not None:
        name = winding.svid
        address = Address(bytes.fromhex(winding.mac.replace("-", "")), winding.appid, winding.vlan)
        return StreamControl(
            name, name, name, None, 1, address, _LIGHT_EDITION_RATE, True, 1, _LIGHT_EDITION, 8 * len(SLOTS)
        )
    if winding.svid not in in_file:
        choice = f"{suggestion(winding.svid, in_file).removesuffix('?')}, or " if in_file else ""
        remedy = f"{choice}add appid and mac for a 9-2LE stream"
        raise plan.error((*key, "svid"), f"the SCL file has no stream {winding.svid} with an address; {remedy}")
    return in_file[winding.svid]


def _channels(
    winding: Winding, stream: StreamControl, matrix: Floats, plan: Plan, key: Key
) -> Iterator[tuple[int, int, int]]:
    """Slot, channel and sign. The first winding on a stream gets its first currents and voltages unless it says."""
    is_first = not matrix.any()
    if not is_first and not winding.currents:
        raise plan.error(key, f"{winding.name} shares the stream {winding.svid}; give its currents, like [5, 6, 7]")
    neutral = [winding.neutral_current] if winding.neutral_current else []
    for name, group, unit, given in (
        ("currents", "I", "A", winding.currents),
        ("voltages", "V", "V", winding.voltages),
        ("neutral_current", "N", "A", neutral),
    ):
        fitting = [number for number, channel in enumerate(stream.channels, 1) if channel.unit == unit]
        if given is None and is_first and (unit == "A" or len(fitting) >= 3):
            given = [(number,) for number in [*fitting, 0, 0, 0][:3]]
        for slot, (term, *summed) in zip(GROUPS[group], given or (), strict=False):
            if summed or abs(term) not in fitting or matrix[abs(term) - 1].any():
                choices = ", ".join(map(str, fitting)) or "none"
                cause = f"{name} needs single channels of its own; those in {unit} of {winding.svid} are {choices}"
                raise plan.error((*key, name), cause)
            yield slot, abs(term) - 1, 1 if term > 0 else -1
