"""The plant's control cables: the few GOOSE values that move it."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass

from ied.models.data.attributes import Value
from ied.models.data.blocks import GooseControl
from ied.models.data.quality import DOUBTFUL, TEST
from ied.models.data.tree import IedModel
from ied.models.kernel import record
from ied.services import goose
from ied.services.ber import element
from ied.services.ethernet import as_octets
from ied.services.goose.header import Header, decode
from ied.services.goose.values import utc_ns
from ied.testset.injection.listener import leaf_values


@dataclass
class _Block:
    control: GooseControl
    members: list[tuple[str, int, int | None]]
    """Each wanted leaf's reference, its place in the data set, and that of its quality."""
    last_data: bytes | None = None


class Wiring:
    def __init__(self, models: Iterable[IedModel], wanted: Container[str]) -> None:
        self.blocks: list[GooseControl] = []
        """Those that carry a wanted leaf."""
        self._by_mac: dict[bytes, list[_Block]] = {}
        self._header = record(Header)
        for model in models:
            for control in (each for device in model.devices for each in device.goose):
                leaves = control.data_set.leaves() if control.data_set else []
                places = {leaf.reference: place for place, leaf in enumerate(leaves)}
                members = [
                    (reference, place, places.get(f"{model.owner(reference).reference}.q"))
                    for reference, place in places.items()
                    if reference in wanted
                ]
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
            for reference, place, quality_place in block.members:
                quality = 0 if quality_place is None else values[quality_place]
                if isinstance(quality, int) and not quality & (DOUBTFUL | TEST):
                    yield reference, values[place]

    def forget(self) -> None:
        """Take the next repeats as news."""
        for blocks in self._by_mac.values():
            for block in blocks:
                block.last_data = None


def compile_parser() -> None:
    """Now, or the first frame would hold up the samples."""
    blank = bytes(8)
    goose.parse(blank)
    element(as_octets(blank), 0, len(blank))
    utc_ns(as_octets(blank)[:], 0)
