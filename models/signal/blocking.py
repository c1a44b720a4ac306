"""Inputs that hold a stage back."""

from ied.models.data.quality import OFF_QUALITY
from ied.models.kernel import inline_kernel
from ied.models.signal.signals import Signals, Sources, usable


@inline_kernel
def held(signals: Signals, sources: Sources) -> bool:
    """Whether a blocking input holds.

    One that cannot be computed does, and one that is switched off (`OFF_QUALITY`) does not.
    """
    for index in range(sources.count):
        entry = signals.table[sources.index[index]]
        if entry.value != 0 or (entry.quality != OFF_QUALITY and not usable(signals, entry.quality)):
            return True
    return False
