"""The phasors of a snapshot, as slow nodes read them. See `READING_FORMAT`."""

import cmath

from ied.models.data.inputs import Phasors
from ied.models.data.quality import DOUBTFUL


def take_readings(windings: list[Phasors], readings: list[tuple[float, ...]]) -> None:
    """Turn all phasors to one reference: the first good phase A voltage, or else current."""
    candidates = (
        complex(reading[at], reading[at + 1])
        for at in (10, 0)
        for reading in readings
        if not int(reading[at + 8]) & DOUBTFUL and abs(reading[at]) + abs(reading[at + 1]) > (10.0 if at else 0.1)
    )
    turn = cmath.rect(1.0, -cmath.phase(next(candidates, 1)))
    for phasors, reading in zip(windings, readings, strict=False):
        phasors.current_a = [complex(reading[at], reading[at + 1]) * turn for at in (0, 2, 4, 6)]
        phasors.voltage_v = [complex(reading[at], reading[at + 1]) * turn for at in (10, 12, 14, 16)]
        phasors.current_quality = int(reading[8])
        phasors.neutral_current_quality = int(reading[9])
        phasors.voltage_quality = int(reading[18])
        phasors.neutral_voltage_quality = int(reading[19])
        phasors.frequency_hz = reading[20]
        phasors.aligned = bool(reading[21])
