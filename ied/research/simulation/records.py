"""Simulated waveforms as a COMTRADE record."""

from collections.abc import Mapping, Sequence

import numpy as np

from ied.models.equipment.measuring_point import Ratio
from ied.records.ratios import nameplate_ratios
from ied.scl.station import parse_station
from ied.services.comtrade import AnalogChannel, Record
from ied.testset.injection.feeds import Floats

_CHANNELS = ("Ia", "Ib", "Ic", "In", "Va", "Vb", "Vc", "Vn")
_START_NS = 946_684_800 * 10**9
"""The year 2000, so that one seed always gives the same file."""


def station_ratios(text: str) -> list[dict[str, Ratio]]:
    """The ratios of each winding of a case's station file."""
    station = parse_station(text)
    return [nameplate_ratios(each.point) for each in station.transformers[0].equipment(station.frequency_hz).windings]


def as_record(
    title: str,
    ied: str,
    windings: Sequence[str],
    waves: Floats,
    nominal_hz: float,
    rate_hz: int,
    inception_s: float,
    ratios: Sequence[Mapping[str, Ratio]],
) -> Record:
    """A record of primary values. `ratios` has each winding's, by input. No clock made the times, and it says so."""
    channels = []
    for name, wave, by_slot in zip(windings, waves, ratios, strict=True):
        for slot, values in zip(_CHANNELS, wave.T, strict=True):
            unit = "A" if slot[0] == "I" else "V"
            channels.append(AnalogChannel(f"{name}.{slot}", unit, values, slot[1].upper(), name, *by_slot[slot]))
    trigger_ns = _START_NS + round(inception_s * 1e9)
    times_s = np.arange(waves.shape[1]) / rate_hz
    return Record(title, ied, nominal_hz, _START_NS, trigger_ns, times_s, rate_hz, channels)
