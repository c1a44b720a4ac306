"""Simulated waveforms as a COMTRADE record."""

from collections.abc import Mapping, Sequence

import numpy as np

from ied.injection.feeds import Floats
from ied.ratios import Ratio
from services.comtrade import AnalogChannel, Record

_CHANNELS = ("Ia", "Ib", "Ic", "In", "Va", "Vb", "Vc", "Vn")
_START_NS = 946_684_800 * 10**9
"""The year 2000, so that one seed always gives the same file."""


def as_record(
    title: str,
    ied: str,
    windings: Sequence[str],
    waves: Floats,
    nominal_hz: float,
    rate_hz: int,
    inception_s: float,
    ratios: Sequence[Mapping[str, Ratio]] = (),
) -> Record:
    """The values are primary. `ratios` has each winding's, by input. No clock made the times, and it says so."""
    channels = []
    for index, (name, wave) in enumerate(zip(windings, waves, strict=True)):
        for slot, values in zip(_CHANNELS, wave.T, strict=True):
            unit = "A" if slot[0] == "I" else "V"
            ratio = ratios[index][slot] if ratios else Ratio(1.0, 1.0)
            channels.append(AnalogChannel(f"{name}.{slot}", unit, values, slot[1].upper(), name, *ratio))
    trigger_ns, times_s = _START_NS + round(inception_s * 1e9), np.arange(waves.shape[1]) / rate_hz
    return Record(title, ied, nominal_hz, _START_NS, trigger_ns, times_s, rate_hz, channels)
