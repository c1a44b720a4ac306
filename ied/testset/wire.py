"""The test set's connection to a relay: sampled values out, and GOOSE in."""

import select
import time
from collections.abc import Iterable
from typing import Protocol, Self

from ied.models.data.tree import IedModel
from ied.services.ethernet import GOOSE
from ied.services.link import Accept, open_link
from ied.testset.goose_log import GooseLog, TimedFrame, load_parser, published_blocks
from ied.testset.merging_unit import Burst, Pacer

_LONGEST_HEARTBEAT_S = 5.0
"""A test set waits no longer for a block to repeat its state."""
_HEARTBEAT_MARGIN = 1.2
"""A repeat may come a fifth later than MaxTime says."""


class Wire(Protocol):
    """A live link, or a relay on a virtual clock."""

    name: str
    mac: bytes

    def now_ns(self) -> int:
        """UTC in nanoseconds."""

    def send(self, bursts: Iterable[Burst]) -> None:
        """Return once the last burst is out."""

    def heard(self) -> list[TimedFrame]:
        """The GOOSE frames that have arrived since the last call."""

    def late_s(self) -> float:
        """The longest that a burst has been overdue since the last call."""


class LiveWire:
    """A `Wire` on a link. Between bursts it only notes each frame's arrival, so decoding never delays a sample."""

    def __init__(self, model: IedModel, interface: str) -> None:
        load_parser()
        accept = [
            Accept(GOOSE, each.address.mac, each.address.appid) for each in published_blocks(model) if each.address
        ]
        self._link = open_link(interface, accept=accept or [Accept(GOOSE)])
        self._pacer = Pacer(self._link, self._listen)
        self._frames: list[TimedFrame] = []
        self.name = interface
        self.mac = self._link.mac

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._link.close()

    def now_ns(self) -> int:
        return time.time_ns()

    def send(self, bursts: Iterable[Burst]) -> None:
        self._pacer.send(bursts)

    def heard(self) -> list[TimedFrame]:
        self._listen(0.0)  # a sender that is late never idles
        frames = self._frames
        self._frames = []
        return frames

    def late_s(self) -> float:
        late_s = self._pacer.late_s
        self._pacer.late_s = 0.0
        return late_s

    def await_heartbeats(self, log: GooseLog) -> None:
        """Listen until the log has heard every block: only a known state shows what a later message changes."""
        subscriptions = log.subscriptions.values()
        heartbeat_s = max((each.block.max_ms for each in subscriptions), default=0) / 1000
        deadline_s = time.monotonic() + min(heartbeat_s * _HEARTBEAT_MARGIN, _LONGEST_HEARTBEAT_S)
        while not all(each.is_heard for each in subscriptions) and (left_s := deadline_s - time.monotonic()) > 0:
            self._listen(left_s)
            log.hear_all(self.heard())

    def _listen(self, timeout_s: float) -> None:
        if select.select([self._link], [], [], timeout_s)[0]:
            arrival_ns = time.time_ns()
            self._frames += [(arrival_ns, frame) for frame in self._link.receive()]
