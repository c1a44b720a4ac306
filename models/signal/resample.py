"""Brings recorded waveforms to the relay's sample rate.

Interpolation is local, so that a fault does not show before it happens and a missing value spoils only its neighbours.
"""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SAME_TIME_S = 1.001e-6  # time stamps are rounded to microseconds
RATE_TOLERANCE = 1.05  # recorders that track the power frequency wander round their nominal rate
BLOCK = 2048  # output samples at a time: stays in the cache, and each stretch gets the filter that its rate needs
FILTER_REACH = 6  # output samples either side
MAX_OVERSAMPLING = 256
MAX_NOISE_GAIN = 10.0


def resample(times_s: Floats, values: Floats, rate_hz: float, min_rate_hz: float = 0.0, skew_s: float = 0.0) -> Floats:
    """values[n, channels] at rising `times_s`, as [m, channels] with sample k at k / rate_hz after the first.

    The result is NaN wherever the source is slower than `min_rate_hz`. `skew_s` says how long after `times_s` the
    values were really taken. Values that already lie at those times are returned, and not copied.
    """
    if is_on_grid(times_s, rate_hz, skew_s):
        return np.asarray(values, np.float64)
    source_s = times_s - times_s[0]
    count = sample_count(source_s[-1], rate_hz)
    source_s = source_s + skew_s
    values = np.ascontiguousarray(values, np.float64)
    result = np.full((count, values.shape[1]), np.nan)
    if len(source_s) < 2:
        return result
    longest_step_s = RATE_TOLERANCE / min_rate_hz if min_rate_hz else math.inf
    for start in range(0, count, BLOCK):
        end = min(start + BLOCK, count)
        factor = _oversampling(source_s, start / rate_hz, end / rate_hz, rate_hz)
        reach = FILTER_REACH * factor if factor > 1 else 0
        grid_s = np.arange(start * factor - reach, (end - 1) * factor + reach + 1) / (rate_hz * factor)
        fine = _interpolate(source_s, values, grid_s, longest_step_s)
        if factor == 1:
            result[start:end] = fine
            continue
        # Beside an end or a missing value the filter has nothing to work on, and the plain value stands.
        plain = fine[reach:-reach:factor].copy()
        fine[(grid_s < source_s[0]) | (grid_s > source_s[-1])] = np.nan
        filtered = _decimate(fine, factor)
        result[start:end] = np.where(np.isnan(filtered), plain, filtered)
    return result


def is_on_grid(times_s: Floats, rate_hz: float, skew_s: float = 0.0) -> bool:
    """Whether `resample` would have nothing to do."""
    source_s = times_s - times_s[0]
    count = len(times_s)
    if count != sample_count(source_s[-1], rate_hz):
        return False
    return bool(np.abs(source_s + skew_s - np.arange(count) / rate_hz).max() <= SAME_TIME_S)


def sample_count(duration_s: float, rate_hz: float) -> int:
    """How many samples `resample` gives."""
    return math.floor((duration_s + SAME_TIME_S) * rate_hz) + 1


def _oversampling(source_s: Floats, start_s: float, end_s: float, rate_hz: float) -> int:
    """The multiple of the output rate that holds everything in this stretch of the source."""
    first, last = np.searchsorted(source_s, [start_s, end_s])
    stretch_s = source_s[first:last]
    span = min(8, len(stretch_s) - 1)  # several steps, so that jitter does not pass for a higher rate
    if span < 1:
        return 1
    fastest_hz = span / (stretch_s[span:] - stretch_s[:-span]).min()
    return min(math.ceil(fastest_hz / (rate_hz * RATE_TOLERANCE)), MAX_OVERSAMPLING)


def _interpolate(source_s: Floats, values: Floats, grid_s: Floats, longest_step_s: float) -> Floats:
    """The cubic through the two samples either side of each time."""
    points = min(4, len(source_s))
    left = np.clip(np.searchsorted(source_s, grid_s + 1e-12) - 1, 0, len(source_s) - 2)
    rows = np.clip(left - 1, 0, len(source_s) - points) + np.arange(points)[:, None]
    nodes_s = source_s[rows]
    weights = np.ones(rows.shape)
    for own in range(points):
        for other in range(points):
            if other != own:
                weights[own] *= (grid_s - nodes_s[other]) / (nodes_s[own] - nodes_s[other])
    step_s = source_s[left + 1] - source_s[left]
    fraction = (grid_s - source_s[left]) / step_s
    # Very uneven steps make a cubic amplify noise; a straight line cannot.
    uneven = np.abs(weights).sum(axis=0) > MAX_NOISE_GAIN
    if uneven.any():
        weights = np.where(uneven, (rows == left) * (1 - fraction) + (rows == left + 1) * fraction, weights)
    weights[:, (step_s > longest_step_s) | (fraction < -1) | (fraction > 2)] = np.nan
    result: Floats = np.einsum("pn,pnc->nc", weights, values.take(rows, axis=0))
    return result


def _decimate(fine: Floats, factor: int) -> Floats:
    """A symmetric low-pass, flat to a fifth of the output rate and 60 dB down from 0.55 of it."""
    offsets = np.arange(-FILTER_REACH * factor, FILTER_REACH * factor + 1) / factor
    taps = np.sinc(2 * 0.37 * offsets) * np.kaiser(len(offsets), 6.5)
    windows = np.lib.stride_tricks.sliding_window_view(fine, len(taps), axis=0)[::factor]
    result: Floats = windows @ (taps / taps.sum())
    return result
