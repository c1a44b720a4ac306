"""Listening to an IED's GOOSE, with the members named by the SCL file."""

import math
import select
import time
from typing import NamedTuple, Self

from ied.models.data.attributes import Attribute, Value
from ied.models.data.blocks import GooseControl
from ied.models.data.tree import IedModel
from ied.services import goose
from ied.services.ethernet import GOOSE
from ied.services.goose.message import Scalar, scalars
from ied.services.link import Accept, open_link

_LONGEST_HEARTBEAT_S = 5.0
_HEARTBEAT_MARGIN = 1.2
_STAMP_AGE_S = (-0.01, 2.0)


class Change(NamedTuple):
    leaf: Attribute
    value: Value
    stamp_ns: int
    """The publisher's time of the change."""
    arrival_ns: int


class GooseListener:
    """`wait` only notes frames and their arrival, so it can fill a sender's pauses. `changes` decodes them."""

    def __init__(self, model: IedModel, interface: str) -> None:
        blocks = [block for device in model.devices for block in device.goose if block.address and block.data_set]
        self.blocks = {block.reference: block for block in blocks}
        self.heard: set[GooseControl] = set()
        self.mismatched: set[GooseControl] = set()
        """Heard with another confRev or data set than the file's, so their members cannot be named."""
        self.values: dict[Attribute, Value] = {}
        """As last heard."""
        self._frames: list[tuple[int, bytes]] = []
        accept = [Accept(GOOSE, block.address.mac, block.address.appid) for block in blocks if block.address]
        self._link = open_link(interface, accept=accept or [Accept(GOOSE)])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._link.close()

    def wait(self, timeout_s: float) -> None:
        if select.select([self._link], [], [], timeout_s)[0]:
            arrival_ns = time.time_ns()
            self._frames += [(arrival_ns, frame) for frame in self._link.receive()]

    def learn_state(self) -> None:
        """Wait for each block's heartbeat: only a known state shows what a later message changes."""
        heartbeat_s = max((block.max_ms for block in self.blocks.values()), default=0) / 1000
        deadline_s = time.monotonic() + min(heartbeat_s * _HEARTBEAT_MARGIN, _LONGEST_HEARTBEAT_S)
        while len(self.heard) < len(self.blocks) and (left_s := deadline_s - time.monotonic()) > 0:
            self.wait(left_s)
            self.changes()

    def frames(self) -> list[tuple[int, bytes]]:
        """Those not yet taken, each after the UTC of its arrival."""
        frames, self._frames = self._frames, []
        return frames

    def changes(self) -> list[Change]:
        """Since the last call. A block's first message is compared with the values in the SCL file."""
        changes = []
        for arrival_ns, frame in self.frames():
            message = goose.parse(frame)
            if not message or not (block := self.blocks.get(message.reference)):
                continue
            self.heard.add(block)
            if not block.data_set or (values := leaf_values(block, message)) is None:
                self.mismatched.add(block)
                continue
            for leaf, value in zip(block.data_set.leaves(), values, strict=True):
                if isinstance(value, float) and not math.isfinite(value):
                    continue
                if value != self.values.get(leaf, leaf.value):
                    changes.append(Change(leaf, value, message.time_ns, arrival_ns))
                self.values[leaf] = value
        return changes


def is_our_clock(age_s: float) -> bool:
    """Whether a time stamp that is this old on arrival can come from a clock that agrees with the host's."""
    return _STAMP_AGE_S[0] <= age_s <= _STAMP_AGE_S[1]


def leaf_values(block: GooseControl, message: goose.Message) -> list[Value] | None:
    """One for each leaf of the block's data set. None if the message does not match the file."""
    leaves, values = block.data_set.leaves() if block.data_set else [], list(scalars(message.values))
    if message.conf_rev != block.conf_rev or len(values) != len(leaves):
        return None
    return [_value(leaf, data) for leaf, data in zip(leaves, values, strict=True)]


def _value(leaf: Attribute, data: Scalar) -> Value:
    if isinstance(data, goose.BitString):
        return data.code if leaf.btype in ("Dbpos", "Tcmd") else data.flags
    return data.time_ns if isinstance(data, goose.Timestamp) else data
