"""What the partner nodes of two redundant controllers do alike: share an operator's entries, and compare results."""

from collections.abc import Callable

from ied.models.data.declaration import delay
from ied.models.data.inputs import Signal
from ied.models.signal.on_delay import OnDelay

DISAGREEMENT_DELAY = delay("DscTmms", "How long the two controllers may disagree", 5000, 100)
DISAGREES = "the other controller disagrees"


def heard(signal: Signal | None) -> int | None:
    if signal is not None and signal.good and abs(signal.value) < 2**31:
        return round(signal.value)
    return None


def newest(
    own: tuple[int, int], value: Signal | None, revision: Signal | None, on_tie: Callable[[int, int], int]
) -> tuple[int, int]:
    """The value and revision that are newest, ours or the partner's. Both sides choose alike."""
    theirs = heard(value)
    their_revision = heard(revision)
    if theirs is None or their_revision is None or their_revision < own[1]:
        return own
    return theirs if their_revision > own[1] else on_tie(own[0], theirs), their_revision


class Comparison:
    """The comparison with the partner's results.

    They differ for a moment after every change, so the alarm has an on-delay.
    """

    def __init__(self) -> None:
        self._differing = OnDelay()
        self.alarm = self.timing = False

    def step(self, differs: bool, dt_s: float, delay_s: float) -> None:
        self.alarm = self._differing.after(differs, delay_s, dt_s)
        self.timing = differs and not self.alarm
