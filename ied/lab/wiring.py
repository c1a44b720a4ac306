"""The plant's control cables: the few GOOSE values that move it."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass

from ied.models.data.attributes import Value
from ied.models.data.blocks import GooseControl
from ied.models.data.quality import DOUBTFUL, TEST
from ied.models.data.tree import IedModel
from ied.models.kernel import record
from ied.services import goose
from ied.services.ethernet import as_octets
from ied.services.goose.header import Header, decode
from ied.testset.goose_log import Member, leaf_values, members_in, published_blocks


@dataclass
class _Block:
    control: GooseControl
    members: list[Member]
    """The wanted members."""
    last_data: bytes | None = None


class Wiring:
    """The plant's GOOSE inputs. It keeps no history, and skips repeats unparsed, since it runs between samples."""

    def __init__(self, models: Iterable[IedModel], wanted: Container[str]) -> None:
        self.blocks: list[GooseControl] = []
        """The control blocks that carry a wanted leaf."""
        self._by_mac: dict[bytes, list[_Block]] = {}
        self._header = record(Header)
        for model in models:
            for control in published_blocks(model):
                members = [each for each in members_in(model, control) if each.reference in wanted]
                if members and control.address:
                    self.blocks.append(control)
                    self._by_mac.setdefault(control.address.mac, []).append(_Block(control, members))

    def read(self, frame: bytes) -> Iterator[tuple[str, Value]]:
        """The wanted values that are fit to act on. A repeat gives none."""
        for block in self._by_mac.get(frame[:6], ()):
            control = block.control
            if (block.last_data and frame.endswith(block.last_data)) and control.reference.encode() in frame:
                return
            message = goose.parse(frame)
            if not message or message.simulated or message.needs_commissioning:
                return
            if (message.reference, message.conf_rev) != (control.reference, control.conf_rev):
                continue
            if (values := leaf_values(control, message)) is None:
                return
            decode(as_octets(frame), self._header)
            block.last_data = frame[self._header.all_data.start :]
            for member in block.members:
                if not member.quality(values) & (DOUBTFUL | TEST):
                    yield member.reference, values[member.place]

    def forget(self) -> None:
        """Treat the next repeats as new messages."""
        for blocks in self._by_mac.values():
            for block in blocks:
                block.last_data = None
