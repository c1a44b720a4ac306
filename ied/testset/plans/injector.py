"""The injector of a test plan: it holds one state after another with no gap in the samples, and listens meanwhile."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ied.models.equipment.transformer import Winding
from ied.testset.goose_log import Member
from ied.testset.injection.states import Quantities, State, Waveform
from ied.testset.merging_unit import BLOCK_NS, SECOND_NS, MergingUnit, SampleNumbers, Samples
from ied.testset.plans.observer import Observer, Span
from ied.testset.plans.plan import Plan, Signal
from ied.testset.plans.signals import quantities
from ied.testset.plans.subject import Subject
from ied.testset.wire import Wire

_RECOVERY_S = 0.1
"""The time that a relay may need to trust its samples again."""


class Unanswered(Exception):
    """Why the relay cannot be tested at present."""


class Injector:
    """The test set that runs a plan. Its times are in seconds from the first sample."""

    def __init__(self, wire: Wire, subject: Subject, plan: Plan) -> None:
        self.subject = subject
        self._wire = wire
        self._plan = plan
        rates_hz = {stream: stream.rate_hz(subject.nominal_hz) for stream in subject.streams}
        self._unit = MergingUnit(rates_hz, wire.mac, wire.now_ns())
        self.origin_ns = self._unit.origin_ns
        self.observer = Observer(subject.model, self.origin_ns, plan.timing == "stamp")
        self._windings = list(subject.ends.values())
        self._turns = 0.0
        self._late: list[Span] = []
        self.late_s = 0.0

    @property
    def now_s(self) -> float:
        return self._unit.elapsed_ns / SECOND_NS

    @property
    def tap(self) -> int | None:
        """The position at which the relay matches: by the plan, by its GOOSE, or else by the SCL file."""
        subject = self.subject
        if not subject.taps or not subject.follows_tap:
            return None
        member = self.observer.log.members.get(subject.tap_member or "")
        position = self._plan.tap or (self.observer.value(member) if member else subject.tap)
        if isinstance(position, int) and 1 <= position <= subject.taps.positions:
            return position
        return None

    @property
    def ends(self) -> dict[str, Winding]:
        return self.subject.at(self.tap)

    def apply(self, signal: Signal, duration_s: float, until: Callable[[], object] = bool) -> Span:
        return self.hold(quantities(signal, self.ends), duration_s, signal.frequency_hz, until)

    def hold(
        self,
        windings: Mapping[str, Quantities],
        duration_s: float,
        frequency_hz: float | None = None,
        until: Callable[[], object] = bool,
    ) -> Span:
        """Hold a state for that long, or until the condition is met. The angle carries on from the state before."""
        subject = self.subject
        unit = self._unit
        start_s = self.now_s
        end_ns = unit.elapsed_ns + round(duration_s * SECOND_NS)
        waveform = Waveform([State("held", duration_s, windings, frequency_hz)], self._windings, subject.nominal_hz)

        def sampler(numbers: SampleNumbers) -> Samples:
            inputs = {}
            for rate_hz, counts in numbers.items():
                times_s = np.maximum(counts / rate_hz - start_s, 0)
                inputs[rate_hz] = np.hstack(list(waveform.samples(times_s, self._turns)))
            return {stream: inputs[unit.rates_hz[stream]] @ matrix.T for stream, matrix in subject.streams.items()}

        while unit.elapsed_ns < end_ns and not until():
            block_start_s = self.now_s
            self._wire.send(unit.next_block(sampler, min(BLOCK_NS, end_ns - unit.elapsed_ns)))
            self._listen(block_start_s)
        span = Span(start_s, self.now_s)
        self._turns = (self._turns + (span.end_s - span.start_s) * (frequency_hz or subject.nominal_hz)) % 1
        return span

    def _listen(self, since_s: float) -> None:
        self.observer.log.hear_all(self._wire.heard())
        late_s = self._wire.late_s()
        self.late_s = max(self.late_s, late_s)
        if late_s > self._plan.max_late_s:
            self._late.append(Span(since_s, self.now_s + _RECOVERY_S))

    def doubt(self, member: Member, span: Span) -> str:
        """Why the relay may not have seen, or we not have heard, what happened then."""
        if any(span.overlaps(each) for each in self._late):
            return f"this host is too busy: samples left over {self._plan.max_late_s * 1e3:g} ms late"
        return self.observer.doubt(member, span)

    def rest(self, members: Sequence[Member]) -> None:
        """Rest until the members are valid and off, and then pause. Raises `Unanswered`."""
        plan = self._plan
        observer = self.observer

        def waiting() -> list[Member]:
            return [each for each in members if observer.value(each) is not False]

        if self.now_s < plan.timeout_s or all(observer.knows(each) for each in members):
            self.apply(plan.rest, plan.timeout_s, lambda: not waiting())
        for member in waiting():
            if not observer.knows(member):
                raise Unanswered(self._silence(member))
            if observer.value(member) is None:
                cause = "is the function on, and does the relay get every stream?"
                raise Unanswered(f"the quality of {member.reference} is not good: {cause}")
            cause = "reset its lockout, watch a signal that does not latch, or change rest"
            raise Unanswered(f"{member.reference} has not reset within {plan.timeout_s:g} s: {cause}")
        self.pause()

    def pause(self) -> None:
        self.apply(self._plan.rest, self._plan.reset_s)

    def await_tap(self) -> None:
        """Wait for the tap position, if the relay publishes it: it tells how the relay matches. Raises `Unanswered`."""
        member = self.observer.log.members.get(self.subject.tap_member or "")
        if member and not self._plan.tap and not self.observer.knows(member):
            self.confirm([member], 0.0)

    def confirm(self, members: Sequence[Member], since_s: float) -> None:
        """Rest until each member is heard after that time, which shows that the relay lived. Raises `Unanswered`."""

        def waiting() -> list[Member]:
            return [each for each in members if self.observer.heard_s(each) <= since_s]

        self.apply(self._plan.rest, self._plan.timeout_s, lambda: not waiting())
        for member in waiting():
            raise Unanswered(self._silence(member))

    def _silence(self, member: Member) -> str:
        block = member.block.reference
        if self.observer.log.subscriptions[block].is_mismatched:
            return f"{block} has another confRev or data set than in the SCL file"
        return f"{block} was not heard on {self._wire.name} for {self._plan.timeout_s:g} s: is the relay running there?"
