"""State sequences: operate, no-operate and reset, with their times."""

from collections.abc import Sequence

from ied.testset.goose_log import Member
from ied.testset.plans.injector import Injector
from ied.testset.plans.observer import Span
from ied.testset.plans.plan import State
from ied.testset.plans.results import HELD_BACK, Check, Verdict, amount, band


def run_sequence(injector: Injector, states: Sequence[State], members: Sequence[Member | None]) -> list[Check]:
    """Apply the states and judge them. `members` has the one that each state watches, if it expects anything."""
    watched = [each for each in members if each]
    spans = [injector.apply(state, state.duration_s) for state in states]
    injector.pause()
    if states[-1].expect == "no-operate":  # an operation that is on its way at the end counts too
        spans[-1] = Span(spans[-1].start_s, injector.now_s)
    injector.confirm(watched, spans[-1].end_s)
    judged = zip(states, members, spans, strict=True)
    return [_judge(injector, state, member, span) for state, member, span in judged if member]


def _judge(injector: Injector, state: State, member: Member, span: Span) -> Check:
    level = state.expect != "reset"
    observer = injector.observer
    expected = "no operation" if state.expect == "no-operate" else str(state.expect)
    check = Check(state.name, Verdict.FAIL, f"{expected}, {band(state.time_s, 's')}" if state.time_s else expected)
    time_s = observer.first(member, level, span)
    if time_s is None:
        check.found = "no operation" if level else "no reset"
        check.verdict = Verdict.PASS if state.expect == "no-operate" else Verdict.FAIL
        check.note = HELD_BACK if level and observer.has_started(span) else ""
        doubt = injector.doubt(member, span)
    elif time_s <= span.start_s:
        check.found = "operated before this state" if level else "was not operated"
        doubt = ""
    else:
        check.value = round(time_s - span.start_s, 6)
        check.unit = "s"
        check.operated = level
        check.found = f"{'operated' if level else 'reset'} at {amount(check.value, 's')}"
        if level and (stages := observer.operated(span)):
            check.note = f"with {', '.join(stages)}"
        if state.expect == "no-operate":
            return check
        is_in_time = not state.time_s or state.time_s.admit(check.value)
        check.verdict = Verdict.PASS if is_in_time else Verdict.FAIL
        doubt = injector.doubt(member, Span(span.start_s, time_s)) if state.time_s else ""
    if doubt:
        check.verdict = Verdict.ERROR
        check.note = doubt
    return check
