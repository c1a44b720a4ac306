"""From differential samples to features: filter, resample, split into bands, and sum up a window."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Shape
from ied.models.kernel import kernel

Floats = NDArray[np.float64]

RING = 1024
"""The length of the history: two cycles at 25 kHz."""
MASK = RING - 1
MAX_BANDS = 3
MAX_TAPS = 50
MAX_SECTIONS = 2
MAX_FEATURES = 32
SAMPLES, SHAPE, ENERGIES, PEAKS = range(4)
"""What a part of a window gives: its sample, that over the window's peak, its log energy, or its peak."""
ENERGY_FLOOR = 1e-10


class Design:
    """The front end's filters and windows.

    Lengths count samples of the working rate, to which the stream is resampled.
    """

    channels: int
    mixing: Annotated[Floats, Shape((3, 3))]
    section_count: int
    sections: Annotated[Floats, Shape((MAX_SECTIONS, 5))]
    spacing: float
    """Stream samples from one working sample to the next."""
    bands: int
    tap_counts: Annotated[list[int], Shape(MAX_BANDS)]
    taps: Annotated[Floats, Shape((MAX_BANDS, MAX_TAPS))]
    cycle: int
    window: int
    stride: int
    parts: int
    summary: int


class Stream:
    delays: Annotated[Floats, Shape((3, MAX_SECTIONS, 2))]
    recent: Annotated[Floats, Shape((3, 4))]
    ahead: float
    """How far ahead the next working sample lies, in stream samples."""
    count: int
    """Working samples so far."""


class History:
    samples: Annotated[Floats, Shape((3, RING))]
    bands: Annotated[Floats, Shape((3, MAX_BANDS, RING))]


@kernel
def take(design: Design, stream: Stream, a: float, b: float, c: float) -> None:
    """Take one sample of the stream. Then call `produce` until it has no more."""
    for channel in range(design.channels):
        value = design.mixing[channel, 0] * a + design.mixing[channel, 1] * b + design.mixing[channel, 2] * c
        for index in range(design.section_count):
            result = design.sections[index, 0] * value + stream.delays[channel, index, 0]
            first = design.sections[index, 1] * value - design.sections[index, 3] * result
            stream.delays[channel, index, 0] = first + stream.delays[channel, index, 1]
            stream.delays[channel, index, 1] = design.sections[index, 2] * value - design.sections[index, 4] * result
            value = result
        for index in range(3):
            stream.recent[channel, index] = stream.recent[channel, index + 1]
        stream.recent[channel, 3] = value
    stream.ahead -= 1.0


@kernel
def produce(design: Design, stream: Stream, history: History) -> bool:
    """The next working sample, if it is due, and its bands. Between samples it lies on a cubic, one sample late."""
    if stream.ahead >= 0:
        return False
    x = stream.ahead + 1
    now = stream.count & MASK
    for channel in range(design.channels):
        value = stream.recent[channel, 3]
        if design.spacing != 1:
            outer = stream.recent[channel, 3] * (x + 1) - stream.recent[channel, 0] * (x - 2)
            inner = stream.recent[channel, 1] * (x - 1) - stream.recent[channel, 2] * x
            value = outer * x * (x - 1) / 6 + inner * (x + 1) * (x - 2) / 2
        history.samples[channel, now] = value
        for band in range(design.bands):
            total = 0.0
            for tap in range(design.tap_counts[band]):
                total += design.taps[band, tap] * history.samples[channel, (now - tap) & MASK]
            history.bands[channel, band, now] = total
    stream.ahead += design.spacing
    stream.count += 1
    return True


@kernel
def measure(history: History, channel: int, band: int, start: int, end: int) -> tuple[float, float]:
    """The mean square and the peak of a band between two samples."""
    total = peak = 0.0
    for index in range(start, end):
        value = history.bands[channel, band, index & MASK]
        total = total + value * value
        peak = max(peak, abs(value))
    return total / (end - start), peak


@kernel
def summarise(design: Design, history: History, end: int, features: Floats) -> None:
    """Fill in the features of the window before `end`, by channel, band and part."""
    start = end - design.window
    count = 0
    largest = 1e-9
    for channel in range(design.channels):
        for band in range(design.bands):
            for part in range(design.parts):
                first = start + design.window * part // design.parts
                energy, peak = measure(
                    history, channel, band, first, start + design.window * (part + 1) // design.parts
                )
                if design.summary == ENERGIES:
                    features[count] = math.log10(energy + ENERGY_FLOOR)
                else:
                    features[count] = peak if design.summary == PEAKS else history.bands[channel, band, first & MASK]
                count = count + 1
                largest = max(largest, peak)
    if design.summary == SHAPE:
        for index in range(count):
            features[index] /= largest
