"""Simulated waveforms as a COMTRADE record."""

from collections.abc import Sequence

import numpy as np

from ied.injection.feeds import Floats
from services.comtrade import AnalogChannel, Record

_CHANNELS = ("Ia", "Ib", "Ic", "In", "Va", "Vb", "Vc", "Vn")
_START_NS = 946_684_800 * 10**9
"""The year 2000, so that one seed always gives the same file."""


def as_record(
    title: str, ied: str, windings: Sequence[str], waves: Floats, nominal_hz: float, rate_hz: int, inception_s: float
) -> Record:
    channels = [
        AnalogChannel(f"{name}.{slot}", "A" if slot[0] == "I" else "V", values, slot[1].upper(), name)
        for name, wave in zip(windings, waves, strict=True)
        for slot, values in zip(_CHANNELS, wave.T, strict=True)
    ]
    trigger_ns, times_s = _START_NS + round(inception_s * 1e9), np.arange(waves.shape[1]) / rate_hz
    return Record(title, ied, nominal_hz, _START_NS, trigger_ns, times_s, rate_hz, channels)
