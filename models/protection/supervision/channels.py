"""A zone's one verdict on its current channels, which its stages and each winding's TCTR read."""

from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import inline_kernel
from ied.models.protection.supervision.changes import Changes, follow_changes
from ied.models.protection.supervision.jump import Jump, watch_for_jump
from ied.models.protection.supervision.lost_current import includes, sample_a
from ied.models.protection.supervision.low_reading import LowReading, watch_for_low_reading
from ied.models.protection.supervision.open_ct import OpenCt, watch_for_open_ct
from ied.models.protection.supervision.shrinking import Shrinking, watch_for_shrinking
from ied.models.signal.signals import MAX_WINDINGS, Signals, Zone


class Channels:
    changes: Changes
    open_cts: Annotated[list[OpenCt], Shape(MAX_WINDINGS)]
    low_readings: Annotated[list[LowReading], Shape(MAX_WINDINGS)]
    shrinking: Shrinking
    jump: Jump


@inline_kernel
def _find_shortfall(channels: Channels, own: int, zone: Zone, signals: Signals) -> None:
    """Reckon what other ends' failed CTs keep from the differential current. A single one loses its end's residual."""
    shortfall = channels.open_cts[own].shortfall
    for system in range(3):
        shortfall.phasors[system] = shortfall.samples[system] = shortfall.changes[system] = 0.0
    for end in range(zone.end_count):
        for phase in range(3):
            if end != own and channels.open_cts[end].phases == 1 << phase:
                for system in range(3):
                    gain = zone.matrices[end, system, phase] + zone.earth_gains[end]
                    for each in range(3):
                        shortfall.phasors[system] -= gain * signals.windings[zone.ends[end]].current.phasors[each]
                        shortfall.samples[system] -= gain * sample_a(zone, end, each, signals)
                        shortfall.changes[system] -= gain * channels.changes.amperes[3 * end + each]


@inline_kernel
def _name_open_ct(channels: Channels, zone: Zone) -> None:
    """Name the first failed phase of the end that failed first."""
    named = zone.open_ct
    for end in range(zone.end_count):
        if channels.open_cts[named.end].phases == 0:
            named.end = end
    named.phase = 0
    for phase in (2, 1, 0):
        if includes(channels.open_cts[named.end].phases, phase):
            named.phase = phase + 1


@inline_kernel
def watch_channels(channels: Channels, zone: Zone, signals: Signals) -> None:
    """Call this for every sample of good data. What is known of an open CT outlasts doubtful data."""
    changes = channels.changes
    jump = channels.jump
    follow_changes(changes, zone, signals)
    zone.lacks_current = watch_for_shrinking(channels.shrinking, channels.open_cts, changes, zone, signals)
    for end in range(zone.end_count):
        ct = channels.open_cts[end]
        ct.end = end
        _find_shortfall(channels, end, zone, signals)
        if signals.fresh:
            watch_for_low_reading(channels.low_readings[end], ct, zone, signals)
        zone.lacks_current |= watch_for_open_ct(ct, changes, zone, signals)
    _name_open_ct(channels, zone)
    zone.may_have_jumped = watch_for_jump(jump, changes, zone, signals)
    zone.jump.end = jump.end
    zone.jump.phase = jump.phase + 1 if jump.has_jumped else 0
