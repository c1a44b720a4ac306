"""What benches and labs share in remembering a run: the GOOSE that was heard, and the files that they leave."""

from collections import deque
from collections.abc import Iterable, Sequence
from operator import itemgetter
from pathlib import Path

import numpy as np

from ied.lab.station import StatusEvent
from ied.models.data.attributes import Value
from ied.models.data.tree import IedModel
from ied.records.ratios import Ratio
from ied.services import comtrade, goose
from ied.services.capture import CaptureWriter
from ied.testset.injection.feeds import Floats
from ied.testset.injection.listener import leaf_values
from ied.testset.injection.sender import SECOND_NS

Stamped = tuple[int, bytes]
"""A frame, after its UTC in nanoseconds."""

MAC = bytes.fromhex("020000000001")
_KEPT_FRAMES = 10_000


class GooseLog:
    """One thread may call `hear` while another reads."""

    def __init__(self, models: Iterable[IedModel]) -> None:
        self._frames: deque[Stamped] = deque(maxlen=_KEPT_FRAMES)
        self._controls = {block.reference: block for each in models for dev in each.devices for block in dev.goose}
        self._changes: dict[str, list[tuple[int, Value]]] = {
            leaf.reference: [] for each in self._controls.values() if each.data_set for leaf in each.data_set.leaves()
        }
        self._published: dict[tuple[str, str], Value] = {}

    def hear(self, time_ns: int, frame: bytes) -> None:
        """A block's first message is compared with the values that the IED starts with."""
        self._frames.append((time_ns, frame))
        message = goose.parse(frame)
        if not message or not (block := self._controls.get(message.reference)) or not block.data_set:
            return
        for leaf, value in zip(block.data_set.leaves(), leaf_values(block, message) or (), strict=False):
            key = block.reference, leaf.reference
            if value != self._published.get(key, leaf.value):
                self._changes[leaf.reference].append((message.time_ns, value))
            self._published[key] = value

    def carries(self, leaf: str) -> bool:
        return leaf in self._changes

    def changes(self, leaf: str, origin_ns: int) -> list[StatusEvent]:
        """At the messages' time stamps."""
        return [
            StatusEvent(round((ns - origin_ns) / SECOND_NS, 6), leaf, value) for ns, value in self._changes[leaf][:]
        ]

    def write_capture(self, directory: Path, samples: Sequence[Stamped]) -> None:
        """These frames of sampled values, and the GOOSE since the first of them."""
        start_ns = min((time_ns for time_ns, _ in samples), default=0)
        frames = [*samples, *(each for each in list(self._frames) if each[0] >= start_ns)]
        with CaptureWriter(directory / "wire.pcap") as capture:
            for time_ns, frame in sorted(frames, key=itemgetter(0)):
                capture.write(time_ns, frame)


def analog_channel(winding: str, slot: str, values: Floats, ratio: Ratio) -> comtrade.AnalogChannel:
    unit = "A" if slot[0] == "I" else "V"
    return comtrade.AnalogChannel(f"{winding} {slot}", unit, values, slot[1].upper(), winding, *ratio)


def status_channels(
    events: Iterable[StatusEvent], start_s: float, rate_hz: int, count: int
) -> list[comtrade.StatusChannel]:
    """The starts and trips, for a record that begins at `start_s` on the events' clock."""
    bits: dict[str, comtrade.StatusChannel] = {}
    for event in (each for each in events if each.ref.endswith(".general")):
        bit = bits.setdefault(event.ref, comtrade.StatusChannel(event.ref, np.zeros(count, np.bool_)))
        bit.values[max(round((event.time_s - start_s) * rate_hz), 0) :] = bool(event.value)
    return [*bits.values()]
