"""How a sweep differs from its reference."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ied.engineering.diagnosis.sweep_file import LEAST_POINTS, Sweep
from ied.models.errors import InputError
from ied.models.files.table import words
from ied.models.monitoring.response import BANDS_HZ, NORMAL_FROM, Deformation, deformation, likeness

VERSION = 1
_COVERED = 0.9
"""Of a band, on a logarithmic scale."""
_SAME_K = 10.0
_SAME_DB = 3.0
_ACTIONS = {
    Deformation.NORMAL: "none",
    Deformation.SLIGHT: "check the leads and earthing, repeat the sweep, and compare the other phases",
    Deformation.OBVIOUS: "confirm by short-circuit impedance and capacitance before returning it to service",
    Deformation.SEVERE: "keep it out of service; confirm by short-circuit impedance, capacitance and inspection",
    Deformation.EXPERT: "check the leads and earthing, repeat the whole sweep, and have an expert read both",
}


@dataclass(frozen=True)
class Band:
    name: str
    points: int
    factor: float | None = None
    offset_db: float | None = None
    """The mean of the sweep less its reference, which a correlation does not see."""

    @property
    def span(self) -> str:
        return "{:g}-{:g} kHz".format(*(each / 1e3 for each in BANDS_HZ[self.name]))


def compare(reference: Sweep, sweep: Sweep) -> list[Band]:
    """Compare two sweeps band by band, at the reference's frequencies."""
    bands = [_band(name, reference, sweep) for name in BANDS_HZ]
    if all(band.factor is None for band in bands):
        spans = " and ".join(f"{each.hz[0]:g} to {each.hz[-1]:g} Hz" for each in (reference, sweep))
        remedy = "both must vary over a band between 1 kHz and 1 MHz. If the unit is not Hz, name it in the header"
        raise InputError(f"the sweeps span {spans}; {remedy}", sweep.path)
    return bands


def _band(name: str, reference: Sweep, sweep: Sweep) -> Band:
    low, high = BANDS_HZ[name]
    start = max(low, reference.hz[0], sweep.hz[0])
    end = min(high, reference.hz[-1], sweep.hz[-1])
    inside, other = ((each.hz >= start) & (each.hz <= end) for each in (reference, sweep))
    points = int(min(inside.sum(), other.sum()))
    if points < LEAST_POINTS // 2 or np.log(end / start) < _COVERED * np.log(high / low):
        return Band(name, points)
    first = reference.db[inside]
    second = np.interp(reference.hz[inside], sweep.hz, sweep.db)
    return Band(name, points, likeness(first, second), round(float(np.mean(second - first)), 6))


def _reason(band: Band) -> str:
    if band.factor is None:
        return f"R{band.name} ({band.span}) is unknown: a sweep is flat there, or covers too little of the band."
    limit, shown = NORMAL_FROM[band.name], np.floor(100 * band.factor) / 100  # 1.999 must not read as 2.00
    side = "at or above" if band.factor >= limit else "below"
    return f"R{band.name} ({band.span}) is {shown:.2f}, {side} the {limit:g} of a sound winding."


def _differ(name: str, first: str, second: str) -> bool:
    degrees = [re.search(r"-?\d+", each) for each in (first, second)]
    if name == "temperature" and degrees[0] and degrees[1]:
        return abs(float(degrees[0][0]) - float(degrees[1][0])) > _SAME_K
    return words(first) != words(second)


def _cautions(reference: Sweep, sweep: Sweep, bands: list[Band]) -> list[str]:
    lines = []
    unknown = []
    for name in ("leads", "temperature", "instrument", "tap"):
        first = reference.circumstances.get(name)
        second = sweep.circumstances.get(name)
        if first is None or second is None:
            unknown.append(name)
        elif _differ(name, first, second):
            lines.append(f"The sweeps differ in {name}: {first} and {second}. That alone can change the response.")
    if unknown:
        lines.append(f"The files do not both state {', '.join(unknown)}; make sure that they were alike.")
    lines += [
        f"Over {band.span} the level has moved by {band.offset_db:+.1f} dB, which R does not weigh."
        for band in bands
        if band.offset_db and abs(band.offset_db) > _SAME_DB
    ]
    return [*lines, "The result is advice, to be confirmed by other tests."]


def as_data(reference: Sweep, sweep: Sweep) -> dict[str, Any]:
    bands = compare(reference, sweep)
    result = deformation(*(band.factor for band in bands))
    return {
        "version": VERSION,
        "kind": "frequency-response",
        "verdict": result.literal,
        "action": _ACTIONS[result],
        "reasons": [_reason(band) for band in bands],
        "cautions": _cautions(reference, sweep, bands),
        "bands": {
            band.name: {"hz": BANDS_HZ[band.name], "R": band.factor, "points": band.points, "offset_db": band.offset_db}
            for band in bands
        },
    }
