"""A case as frames of sampled values, for the failures that a relay finds in its streams and not in its samples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ied.models.data.quality import GOOD
from ied.models.kernel import Octets
from ied.models.signal.alignment import GLOBAL_CLOCK, LOCAL_CLOCK
from ied.models.simulation.transient.failures import OF_STREAMS
from ied.relay.driver import EPOCH_NS
from ied.services.sv import Encoder
from ied.testset.injection.feeds import Feeds, Floats
from ied.testset.merging_unit import SECOND_NS, VIRTUAL_MAC


class Frames(NamedTuple):
    """Frames in order of time. Frame n lies from `ends[n]` to `ends[n + 1]`."""

    octets: Octets
    ends: NDArray[np.int64]
    times_ns: NDArray[np.int64]


def synch_for(kind: str) -> int | None:
    """The smpSynch of the streams that carry a kind of case, or None if it needs no streams.

    Units are out of step from the start when each has a local clock of its own.
    """
    if kind not in OF_STREAMS:
        return None
    return LOCAL_CLOCK if kind == "skew" else GLOBAL_CLOCK


def as_frames(feeds: Feeds, samples: Floats, synch: int) -> Frames:
    """The frames of samples [winding, sample, 8] that begin at `EPOCH_NS`. All streams must have their rate."""
    timed: list[tuple[int, bytes]] = []
    for stream, values in feeds.values(lambda _: samples).items():
        rate_hz = feeds.rates_hz[stream]
        per_frame = stream.samples_per_frame
        numbers = np.arange(len(values) - len(values) % per_frame)
        frames = Encoder(stream, VIRTUAL_MAC).frames(numbers % rate_hz, values[: len(numbers)], GOOD, synch)
        times_ns = EPOCH_NS + numbers[per_frame - 1 :: per_frame] * SECOND_NS // rate_hz
        timed += zip(times_ns.tolist(), frames, strict=True)
    timed.sort(key=lambda each: each[0])
    return Frames(
        np.frombuffer(b"".join(frame for _, frame in timed), np.uint8),
        np.cumsum([0, *(len(frame) for _, frame in timed)]),
        np.array([time_ns for time_ns, _ in timed], np.int64),
    )
