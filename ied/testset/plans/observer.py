"""The questions that a test plan asks of the GOOSE log: when did a signal change, and could that be trusted?"""

import math
from bisect import bisect_right
from typing import NamedTuple

from ied.models.data.attributes import Value
from ied.models.data.tree import IedModel
from ied.testset.goose_log import Change, GooseLog, Member
from ied.testset.merging_unit import SECOND_NS


class Span(NamedTuple):
    start_s: float
    end_s: float

    def overlaps(self, other: "Span") -> bool:
        return self.start_s <= other.end_s and other.start_s <= self.end_s


class Observer:
    """One relay's GOOSE on a plan's time line, in seconds from `origin_ns`."""

    def __init__(self, model: IedModel, origin_ns: int, by_stamp: bool) -> None:
        self.log = GooseLog([model], by_stamp)
        self._origin_ns = origin_ns

    def knows(self, member: Member) -> bool:
        return bool(self.log.histories[member.reference])

    def heard_s(self, member: Member) -> float:
        """When the member's block was last heard."""
        if not self.knows(member):
            return -math.inf
        return self._seconds(self.log.subscriptions[member.block.reference].heard_ns)

    def value(self, member: Member) -> Value | None:
        """The member's value as last heard, if that was valid."""
        history = self.log.histories[member.reference]
        return history[-1].value if history and history[-1].is_valid else None

    def first(self, member: Member, level: bool, span: Span) -> float | None:
        """When the member is first valid and at this level. That is the start of the span if it already was."""
        for change in self._during(member, span):
            if change.is_valid and bool(change.value) == level:
                return max(self._time_s(change), span.start_s)
        return None

    def doubt(self, member: Member, span: Span) -> str:
        """Why an operation might have gone unseen."""
        for start_ns, end_ns in self.log.subscriptions[member.block.reference].gaps_ns:
            if span.overlaps(Span(self._seconds(start_ns), self._seconds(end_ns))):
                return "GOOSE messages were missed, or their publisher restarted"
        if not all(change.is_valid for change in self._during(member, span)):
            return f"the quality of {member.reference} was not good"
        return ""

    def operated(self, span: Span) -> list[str]:
        """The protection functions that operated in the span."""
        stages = self._raised(".Op.general", span)
        return [each.partition("/")[2].partition(".")[0] for each in stages if "PTRC" not in each]

    def has_started(self, span: Span) -> bool:
        return bool(self._raised(".Str.general", span))

    def _raised(self, ending: str, span: Span) -> list[str]:
        """The references with that ending that were on at some time in the span."""
        named = (member for reference, member in self.log.members.items() if reference.endswith(ending))
        return [member.reference for member in named if self.first(member, True, span) is not None]

    def _during(self, member: Member, span: Span) -> list[Change]:
        """The member's state at the start of the span, and its changes within it."""
        history = self.log.histories[member.reference]
        first = max(bisect_right(history, span.start_s, key=self._time_s) - 1, 0)
        return history[first : bisect_right(history, span.end_s, key=self._time_s)]

    def _time_s(self, change: Change) -> float:
        return self._seconds(change.time_ns)

    def _seconds(self, time_ns: int) -> float:
        return (time_ns - self._origin_ns) / SECOND_NS
