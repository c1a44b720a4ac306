"""Running a plan's tests in turn."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime

from ied.testset.merging_unit import SECOND_NS
from ied.testset.plans.binding import Bound
from ied.testset.plans.injector import Injector, Unanswered
from ied.testset.plans.plan import Plan
from ied.testset.plans.ramps import RampRun
from ied.testset.plans.results import Check, Outcome, Run, Verdict
from ied.testset.plans.searches import ATTEMPTS, SearchRun
from ied.testset.plans.sequences import run_sequence
from ied.testset.plans.subject import Subject
from ied.testset.wire import Wire

Tell = Callable[[Outcome, Check], object]

_UNPROVEN = "the relay operated in no test, so it may not be getting the samples"


def run_plan(plan: Plan, subject: Subject, tests: Sequence[Bound], wire: Wire, tell: Tell = lambda *_: None) -> Run:
    """Run the plan's tests, and `tell` of each check once its verdict is final.

    No pass is final until the relay has operated once. Ctrl-C ends the run, with an error for each test that was not
    finished.
    """
    injector = Injector(wire, subject, plan)
    started = datetime.fromtimestamp(injector.origin_ns / SECOND_NS, UTC).isoformat(timespec="seconds")
    run = Run(plan.title, subject.model.name, wire.name, started, plan.timing, [_outcome(each) for each in tests])
    untold: list[tuple[Outcome, Check]] = []
    has_operated = False
    finished = 0
    try:
        injector.apply(plan.rest, plan.lead_s)
        for test, outcome in zip(tests, run.tests, strict=True):
            start_s = injector.now_s
            for check in _checks(injector, test, outcome):
                outcome.checks.append(check)
                untold.append((outcome, check))
                has_operated |= check.operated
                while untold and (has_operated or untold[0][1].verdict is not Verdict.PASS):
                    tell(*untold.pop(0))
            outcome.duration_s = round(injector.now_s - start_s, 3)
            finished = finished + 1
    except KeyboardInterrupt:
        for outcome in run.tests[finished:]:
            outcome.checks.append(Check(outcome.kind, Verdict.ERROR, note="the run was interrupted"))
            untold.append((outcome, outcome.checks[-1]))
    for outcome, check in untold:
        if check.verdict is Verdict.PASS and not has_operated:
            check.verdict = Verdict.ERROR
            check.note = _UNPROVEN
        tell(outcome, check)
    run.duration_s = injector.now_s
    run.late_s = round(injector.late_s, 6)
    run.tap = injector.tap
    if subject.taps and subject.follows_tap and run.tap is None and has_operated:
        run.notes.append(
            "the tap is unknown, so it was taken as mid-range; if the relay knows it, give tap in the plan"
        )
    if injector.observer.log.has_foreign_stamps:
        run.notes.append("the relay's clock is not this host's, so some times are by arrival instead of by stamp")
    return run


def _outcome(test: Bound) -> Outcome:
    if test.case.search:
        kind = "search"
    elif test.case.ramp:
        kind = "ramp"
    else:
        kind = "sequence"
    return Outcome(test.case.name, kind, [each.reference for each in test.watched])


def _checks(injector: Injector, test: Bound, outcome: Outcome) -> Iterator[Check]:
    try:
        yield from _test(injector, test, outcome)
    except Unanswered as why:
        yield Check(outcome.kind, Verdict.ERROR, note=str(why))


def _test(injector: Injector, test: Bound, outcome: Outcome) -> Iterator[Check]:
    case = test.case
    member = test.watched[0]
    injector.rest(test.watched)
    injector.await_tap()
    if case.search and test.curve:
        search = SearchRun(injector, case.search, test.curve, member)
        outcome.search = search.trace
        yield from map(search.point, case.search.restraint_pu)
        return
    for attempt in range(1, ATTEMPTS + 1):  # only doubt earns another attempt: a failure stands
        if case.ramp:
            ramp = RampRun(injector, case.ramp, member)
            outcome.ramp = ramp.trace
            checks = ramp.checks()
        else:
            checks = run_sequence(injector, case.states or (), test.members)
        if attempt == ATTEMPTS or {each.verdict for each in checks} - {Verdict.PASS} != {Verdict.ERROR}:
            break
        injector.rest(test.watched)
    yield from checks
