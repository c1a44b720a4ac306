"""Direct input: from a row of a record's samples to the channels, with each winding checked as a stream is."""

import numpy as np
from numpy.typing import NDArray

from ied.models.data.quality import GOOD, INVALID
from ied.models.kernel import inline_kernel, kernel
from ied.models.signal.alignment import RING, Stream
from ied.models.signal.plausibility import check_streams
from ied.models.signal.signals import Signals
from ied.realtime.core import Core


@inline_kernel
def _keep(stream: Stream, row: int, signals: Signals) -> None:
    """Put a winding's sample in its ring. Single precision hides the rounding that resampling adds to a constant."""
    has_current = False
    for channel in range(stream.channel_count):
        sample = signals.channels[stream.first_channel + channel]
        stream.values[row, channel] = np.float32(sample.value) if sample.quality == GOOD else 0.0
        stream.qualities[row, channel] = sample.quality
        has_current |= sample.quality == GOOD and stream.vital[channel]
    if not has_current:
        stream.useless_tick = signals.tick + 1


@kernel
def take_row(core: Core, samples: NDArray[np.float64], index: int) -> None:
    """Fill the channels for the next tick. NaN is an invalid sample."""
    signals = core.signals
    aligner = core.aligner
    for channel in range(samples.shape[1]):
        value = samples[index, channel]
        sample = signals.channels[channel]
        sample.value = value
        sample.quality = GOOD if np.isfinite(value) else INVALID
        sample.clock = 0
    for number in range(core.watches.count):
        _keep(aligner.streams[number], aligner.next & (RING - 1), signals)
    aligner.next += 1
    check_streams(core.watches, aligner, signals)
