"""The files that a bench or a lab leaves as evidence of a run: a capture, and the channels of a record."""

from collections.abc import Iterable, Sequence
from operator import itemgetter
from pathlib import Path

import numpy as np

from ied.lab.station import StatusEvent
from ied.models.equipment.measuring_point import Ratio
from ied.services import comtrade
from ied.services.capture import CaptureWriter
from ied.testset.goose_log import GooseLog, TimedFrame
from ied.testset.injection.feeds import Floats


def write_capture(directory: Path, sv_frames: Sequence[TimedFrame], goose: GooseLog) -> None:
    """Write `wire.pcap`, with these frames of sampled values and the GOOSE since the first of them."""
    start_ns = min((time_ns for time_ns, _ in sv_frames), default=0)
    goose_frames = [(time_ns, frame) for time_ns, frame in goose.frames.copy() if time_ns >= start_ns]
    with CaptureWriter(directory / "wire.pcap") as capture:
        for time_ns, frame in sorted([*sv_frames, *goose_frames], key=itemgetter(0)):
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
