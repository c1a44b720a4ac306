"""What the relay's GOOSE has said, and when it could not be trusted."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ied.models.data.attributes import Value
from ied.models.data.blocks import GooseControl
from ied.models.data.quality import VALIDITY
from ied.models.data.tree import IedModel
from ied.services import goose
from ied.testset.injection.listener import is_our_clock, leaf_values
from ied.testset.injection.sender import SECOND_NS

_ST_NUMS = 2**32 - 1


class Span(NamedTuple):
    start_s: float
    end_s: float

    def overlaps(self, other: "Span") -> bool:
        return self.start_s <= other.end_s and other.start_s <= self.end_s


class Member(NamedTuple):
    reference: str
    btype: str
    block: GooseControl
    place: int
    quality_place: int | None

    def is_valid(self, values: list[Value]) -> bool:
        return self.quality_place is None or not int(values[self.quality_place]) & VALIDITY

    def is_at(self, values: list[Value], level: bool) -> bool:
        return bool(values[self.place]) == level and self.is_valid(values)


def members_of(model: IedModel) -> dict[str, Member]:
    """Everything that it publishes, by reference."""
    found: dict[str, Member] = {}
    for block in (each for device in model.devices for each in device.goose):
        leaves = block.data_set.leaves() if block.data_set and block.address else []
        places = {leaf.reference: place for place, leaf in enumerate(leaves)}
        for place, leaf in enumerate(leaves):
            quality_place = places.get(f"{model.owner(leaf.reference).reference}.q")
            found.setdefault(leaf.reference, Member(leaf.reference, leaf.btype, block, place, quality_place))
    return found


@dataclass
class _History:
    times_s: list[float] = field(default_factory=list)
    states: list[list[Value]] = field(default_factory=list)
    gaps: list[Span] = field(default_factory=list)
    """In which a state may have gone unheard."""
    heard_s: float = -math.inf
    st_num: int = 0
    time_to_live_s: float = 0.0
    is_mismatched: bool = False


class Observer:
    """Times count from `origin_ns`. A change has the time of its arrival, or with `by_stamp` that of its stamp."""

    def __init__(self, members: Iterable[Member], origin_ns: int, by_stamp: bool) -> None:
        self._members, self._origin_ns, self._by_stamp = list(members), origin_ns, by_stamp
        self._blocks = {each.block.reference: each.block for each in self._members}
        self._histories = {reference: _History() for reference in self._blocks}
        self.foreign_stamps = False
        """A stamp was passed over, because its clock is not ours."""

    def hear(self, arrival_ns: int, frame: bytes) -> None:
        message = goose.parse(frame)
        if not message or not (block := self._blocks.get(message.reference)):
            return
        history, arrival_s = self._histories[block.reference], (arrival_ns - self._origin_ns) / SECOND_NS
        if (values := leaf_values(block, message)) is None:
            history.is_mismatched = True
            return
        is_silent = arrival_s - history.heard_s > max(history.time_to_live_s, 2 * block.max_ms / 1000)
        if is_silent or message.st_num not in (history.st_num, history.st_num % _ST_NUMS + 1):
            history.gaps.append(Span(history.heard_s, arrival_s))
        if not history.states or values != history.states[-1]:
            time_s = arrival_s
            if self._by_stamp and history.states:
                stamp_s = (message.time_ns - self._origin_ns) / SECOND_NS
                time_s = stamp_s if is_our_clock(arrival_s - stamp_s) else arrival_s
                self.foreign_stamps |= time_s != stamp_s
            history.times_s.append(max([time_s, *history.times_s[-1:]]))
            history.states.append(values)
        history.heard_s, history.st_num = arrival_s, message.st_num
        history.time_to_live_s = message.time_to_live_ms / 1000

    def knows(self, member: Member) -> bool:
        return bool(self._histories[member.block.reference].states)

    def heard_s(self, member: Member) -> float:
        return self._histories[member.block.reference].heard_s

    def is_mismatched(self, member: Member) -> bool:
        return self._histories[member.block.reference].is_mismatched

    def value(self, member: Member) -> Value | None:
        """As last heard, if that was valid."""
        states = self._histories[member.block.reference].states
        return states[-1][member.place] if states and member.is_valid(states[-1]) else None

    def first(self, member: Member, level: bool, span: Span) -> float | None:
        """When it is first valid and at this level. That is the start of the span if it already was."""
        return next((time_s for time_s, values in self._during(member, span) if member.is_at(values, level)), None)

    def doubt(self, member: Member, span: Span) -> str:
        """Why an operation might have gone unseen."""
        if any(span.overlaps(gap) for gap in self._histories[member.block.reference].gaps):
            return "GOOSE messages were missed, or their publisher restarted"
        if not all(member.is_valid(values) for _, values in self._during(member, span)):
            return f"the quality of {member.reference} was not good"
        return ""

    def operated(self, span: Span) -> list[str]:
        """The protection functions that did."""
        stages = (each for each in self._members if each.reference.endswith(".Op.general"))
        found = (each.reference for each in stages if self.first(each, True, span) is not None)
        return [each.partition("/")[2].partition(".")[0] for each in found if "PTRC" not in each]

    def has_started(self, span: Span) -> bool:
        starts = (each for each in self._members if each.reference.endswith(".Str.general"))
        return any(self.first(each, True, span) is not None for each in starts)

    def _during(self, member: Member, span: Span) -> list[tuple[float, list[Value]]]:
        history = self._histories[member.block.reference]
        first, end = max(bisect_right(history.times_s, span.start_s) - 1, 0), bisect_right(history.times_s, span.end_s)
        return [(max(history.times_s[at], span.start_s), history.states[at]) for at in range(first, end)]
