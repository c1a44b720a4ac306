"""A zone's one verdict on its current channels, which its stages and each winding's TCTR read."""

from ied.models.kernel import inline_kernel
from ied.models.protection.supervision.changes import Changes, follow_changes
from ied.models.protection.supervision.jump import Jump, watch_for_jump
from ied.models.protection.supervision.lost_current import includes
from ied.models.protection.supervision.open_ct import OpenCt, watch_for_open_ct
from ied.models.protection.supervision.shrinking import Shrinking, watch_for_shrinking
from ied.models.signal.signals import Signals, Zone


class Channels:
    changes: Changes
    open_ct: OpenCt
    shrinking: Shrinking
    jump: Jump


@inline_kernel
def watch_channels(channels: Channels, zone: Zone, signals: Signals) -> None:
    """Call this for every sample of good data. What is known of an open CT outlasts doubtful data."""
    changes = channels.changes
    open_ct = channels.open_ct
    jump = channels.jump
    follow_changes(changes, zone, signals)
    is_shrinking = watch_for_shrinking(channels.shrinking, open_ct, changes, zone, signals)
    zone.lacks_current = watch_for_open_ct(open_ct, changes, zone, signals) or is_shrinking
    zone.open_ct.end = open_ct.end
    zone.open_ct.phase = 0
    for phase in (2, 1, 0):
        if includes(open_ct.phases, phase):
            zone.open_ct.phase = phase + 1
    zone.may_have_jumped = watch_for_jump(jump, changes, zone, signals)
    zone.jump.end = jump.end
    zone.jump.phase = jump.phase + 1 if jump.has_jumped else 0
