"""The windings as slow nodes read them: what the IED knows of each, and the phasors of a snapshot."""

import cmath

from ied.models.data.declaration import Feed
from ied.models.data.inputs import Measurement, Phasors, Signal
from ied.models.data.quality import DOUBTFUL
from ied.models.protection.supervision.ct import CT_SUPERVISION
from ied.relay.binding import BoundNodes, Hosted
from ied.relay.points import Points
from ied.relay.settings import SettingBook


def measurement(
    winding: Hosted, phasors: Phasors, nodes: BoundNodes, settings: SettingBook, points: Points
) -> Measurement:
    """A view of an RMXU. Its taps and the verdict on its CTs come from the YPTR and TCTR that are bound to it."""
    rating = settings.values(winding)
    name = winding.node.prefix or winding.node.name
    view = Measurement(rating.rated_v, rating.rated_va, phasors, name=name, clock_number=rating.clock_number)
    for hosted in nodes.running:
        ends = [nodes.provider(binding) for binding in hosted.inputs.get("winding", ())]
        if winding not in ends:
            continue
        if hosted.declaration is CT_SUPERVISION:
            verdicts = (points.get(f"{hosted.reference}.{output}") for output in ("CTFail", "CTFailAlm"))
            view.ct_failures += [Signal(point.leaf, point.quality) for point in verdicts if point]
        elif hosted.declaration.provides is Feed.ZONE and (zone := settings.values(hosted)).positions > 1:
            view.neutral_tap = zone.neutral
            view.shifts_phase |= bool(zone.step_degrees)
            if zone.tapped_end == ends.index(winding) + 1:
                view.tap_step_pu = zone.step
    return view


def take_readings(windings: list[Phasors], readings: list[tuple[float, ...]]) -> None:
    """Turn all phasors to one reference: the first good phase A voltage, or else current. See `READING_FORMAT`."""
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
