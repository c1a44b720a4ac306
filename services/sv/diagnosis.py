"""Saying why a stream on the wire is not the one that was configured."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher
from itertools import pairwise

from ied.models.data.blocks import StreamControl
from ied.services.ethernet import mac_text
from ied.services.sv.message import Message

_SIMILAR_NAME = 0.8
_HIGHEST_RATE_HZ = 25_600
"""The highest sample rate. A count beyond it comes from a unit that runs on to 65535, and says nothing of the rate."""


def near_miss(expected: StreamControl, seen: Iterable[Message], nominal_hz: float | None = None) -> str | None:
    """How the likeliest stream differs; None if one matches, or none comes near.

    Leave out messages that belong to other subscriptions. Without `nominal_hz`, both 50 and 60 Hz will do.
    """
    streams = defaultdict(list)
    for message in seen:
        streams[message.mac, message.appid, message.sv_id].append(message)
    messages = max(streams.values(), key=lambda stream: _likeness(expected, stream[-1]), default=None)
    if not messages or not _likeness(expected, last := messages[-1]):
        return None
    rates_hz = sorted({expected.rate_hz(hz) for hz in ([nominal_hz] if nominal_hz else [50, 60])})
    counts = [sample.count for message in messages for sample in message.samples]
    differences = "; ".join([*_differences(expected, last), *_rate_difference(rates_hz, counts)])
    origin = f"APPID 0x{last.appid:04X} to {mac_text(last.mac)} from {mac_text(last.source_mac)}"
    return f"{differences} ({origin})" if differences else None


def _likeness(expected: StreamControl, seen: Message) -> float:
    """How like the expected stream another is.

    The name weighs most, since many units share an APPID or a destination.
    """
    name = SequenceMatcher(None, expected.sv_id.casefold(), seen.sv_id.casefold()).ratio()
    score = 3 * (seen.sv_id == expected.sv_id) + (name if name >= _SIMILAR_NAME else 0)
    if address := expected.address:
        score += (seen.appid == address.appid) + (seen.mac == address.mac)
    return score


def _differences(expected: StreamControl, seen: Message) -> Iterator[str]:
    pairs = [("svID", repr(expected.sv_id), repr(seen.sv_id))]
    if address := expected.address:
        pairs.append(("APPID", f"0x{address.appid:04X}", f"0x{seen.appid:04X}"))
        pairs.append(("destination", mac_text(address.mac), mac_text(seen.mac)))
    pairs.append(("confRev", str(expected.conf_rev), str(seen.conf_rev)))
    pairs.append(("samples of", f"{expected.sample_size} octets", f"{len(seen.samples[0].data)} octets"))
    return (f"expected {what} {wanted}, saw {found}" for what, wanted, found in pairs if wanted != found)


def _rate_difference(rates_hz: list[int], counts: list[int]) -> Iterator[str]:
    highest = max(counts)
    if highest >= _HIGHEST_RATE_HZ:
        return
    wanted = f"expected {' or '.join(map(str, rates_hz))} samples a second"
    # Rates are round numbers, which tells a wrap from a restart or from frames lost at the top of the second.
    if (highest, 0) in pairwise(counts) and (highest + 1) % 20 == 0:
        if highest + 1 not in rates_hz:
            yield f"{wanted}, saw {highest + 1}"
    elif highest >= rates_hz[-1]:
        yield f"{wanted}, saw smpCnt reach {highest}"
