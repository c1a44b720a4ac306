"""The coefficients of Butterworth filters and of the undecimated Daubechies transform."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
WAVELETS = {"db2": 2, "db4": 4}
"""Each wavelet's number of vanishing moments. It has twice as many taps."""


def _scaling(moments: int) -> Floats:
    """The minimum-phase factor of Daubechies' polynomial, with its zeros at half the rate."""
    zeros = [-1.0] * moments
    for root in np.roots([math.comb(moments - 1 + power, power) for power in reversed(range(moments))]):
        zeros.append(min(np.roots([1, 4 * root - 2, 1]), key=abs))
    taps = np.asarray(np.poly(zeros).real, np.float64)
    return taps * (math.sqrt(2) / float(taps.sum()))


def _spread(taps: Floats, level: int) -> Floats:
    result = np.zeros((len(taps) - 1) * 2 ** (level - 1) + 1)
    result[:: 2 ** (level - 1)] = taps
    return result


def detail_taps(wavelet: str, level: int) -> Floats:
    """The one filter that leads from the samples to this detail. The first tap is the newest sample's."""
    scaling = _scaling(WAVELETS[wavelet])
    taps = _spread(-scaling * (-1.0) ** np.arange(len(scaling)), level)
    for lower in range(1, level):
        taps = np.convolve(taps, _spread(scaling[::-1], lower))
    return taps


def _section(pole: complex, zeros: list[int], unity_at: complex) -> list[float]:
    """b0, b1, b2, a1 and a2 for an analogue pole and its conjugate, by the bilinear transform."""
    mapped = (1 + pole) / (1 - pole)
    above = np.poly(zeros)
    below = np.poly([mapped, mapped.conjugate()]).real
    return [*(above * abs(np.polyval(below, unity_at) / np.polyval(above, unity_at))), *below[1:]]


def low_pass(order: int, corner_hz: float, rate_hz: float) -> Floats:
    """A Butterworth low-pass of an even order, as [section, coefficient]."""
    corner = math.tan(math.pi * corner_hz / rate_hz)
    angles = (math.pi * (0.5 + (2 * pair + 1) / (2 * order)) for pair in range(order // 2))
    return np.array([_section(corner * np.exp(1j * angle), [-1, -1], 1) for angle in angles])


def band_pass(low_hz: float, high_hz: float, rate_hz: float) -> Floats:
    """A Butterworth band-pass of the fourth order."""
    low, high = (math.tan(math.pi * edge_hz / rate_hz) for edge_hz in (low_hz, high_hz))
    poles = np.roots([1, -np.exp(0.75j * math.pi) * (high - low), low * high])
    centre = np.exp(2j * math.atan(math.sqrt(low * high)))
    return np.array([_section(pole, [1, -1], centre) for pole in poles])
