"""What an SCL file says should be on the wire, and how a message differs from it."""

from dataclasses import dataclass
from typing import Any

from ied.models.data.blocks import GooseControl, StreamControl
from ied.scl.reader.document import Document
from ied.services import goose, sv
from ied.services.ethernet import mac_text

Message = goose.Message | sv.Message
Facts = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Expected:
    ied: str
    block: GooseControl | StreamControl
    kind: str
    name: str
    """The gocbRef or svID."""
    facts: Facts

    def mismatches(self, seen: Facts) -> list[Facts]:
        """How a message differs from the file. What either side does not know is no mismatch."""
        return [
            {"what": what, "expected": expected, "seen": seen[what]}
            for what, expected in self.facts.items()
            if seen.get(what) not in (None, expected)
        ]


def expected_blocks(document: Document) -> list[Expected]:
    """Every control block of the file but the spares."""
    found = []
    for ied in document.served:
        for device in document.model(ied).devices:
            for block in device.goose:
                if block.data_set:
                    facts = {"data_set": block.data_set.reference, "members": len(block.data_set.members)}
                    found.append(Expected(ied, block, "GOOSE", block.reference, _common(block) | facts))
            for stream in device.streams:
                if stream.data_set:
                    sizes = {
                        "sample_octets": stream.sample_size,
                        "samples_per_frame": stream.samples_per_frame,
                        "rate_hz": stream.rate_hz(document.nominal_hz(ied) or 0),
                    }
                    known = {what: size for what, size in sizes.items() if size}
                    found.append(Expected(ied, stream, "SV", stream.sv_id, _common(stream) | known))
    return found


def _common(block: GooseControl | StreamControl) -> Facts:
    address = {"mac": mac_text(block.address.mac), "appid": block.address.appid} if block.address else {}
    return {**address, "conf_rev": block.conf_rev}


def facts_of(message: Message) -> Facts:
    facts = {"mac": mac_text(message.mac), "appid": message.appid, "conf_rev": message.conf_rev}
    if isinstance(message, goose.Message):
        return facts | {"data_set": message.data_set, "members": len(message.values)}
    return facts | {"sample_octets": len(message.samples[0].data), "samples_per_frame": len(message.samples)}
