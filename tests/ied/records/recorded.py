"""Records that are made from arrays, and their replay."""

import numpy as np

from ied.playback.replaying import _play_record
from ied.records.channels.inputs import SLOTS
from ied.services.comtrade import AnalogChannel, Record
from tests.support.bench_relay import player_of
from tests.support.transformers import transformer
from tests.support.wired_relay import station

TRANSFORMER = transformer("YNd11", (110, 300), (20, 1200))


def record_of(samples, rate_hz):
    """From primary values by winding, sample and input."""
    channels = [
        AnalogChannel(f"{winding}.{slot}", "A" if slot.startswith("I") else "V", values)
        for winding, rows in zip(("HV", "LV"), samples, strict=True)
        for slot, values in zip(SLOTS, rows.T, strict=True)
    ]
    return Record("", "", 50, 0, 0, np.arange(samples.shape[1]) / rate_hz, rate_hz, channels)


def play(record):
    player = player_of(station(), 50)
    _play_record(player, record, (), ())
    return player.finish()
