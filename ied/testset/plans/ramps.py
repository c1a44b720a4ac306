"""Ramps: a staircase up to the pick-up, and back down to the drop-off."""

import math
from collections.abc import Sequence

from ied.testset.goose_log import Member
from ied.testset.plans.injector import Injector
from ied.testset.plans.observer import Span
from ied.testset.plans.plan import Limits, Ramp
from ied.testset.plans.results import HELD_BACK, Check, RampTrace, Verdict, amount, band
from ied.testset.plans.signals import unit, varied


class RampRun:
    def __init__(self, injector: Injector, ramp: Ramp, member: Member) -> None:
        self._injector = injector
        self._ramp = ramp
        self._member = member
        self._start_s = injector.now_s
        self.trace = RampTrace(unit(ramp))

    def checks(self) -> list[Check]:
        ramp = self._ramp
        injector = self._injector
        values = self._ramp.values
        checks = [self._climb("pick-up", True, values, ramp.prefault_s, ramp.pickup)]
        if ramp.dropoff and checks[0].operated:
            back = values[: len(self.trace.steps)][::-1]
            checks.append(self._climb("drop-off", False, back, ramp.step_s, ramp.dropoff))
            if self.trace.unit in ("pu", "A", "V") and checks[0].value and checks[1].value and not checks[1].note:
                checks[1].note = f"reset ratio {checks[1].value / checks[0].value:.4g}"
        end_s = injector.now_s
        self.trace.steps.append((end_s - self._start_s, self.trace.steps[-1][1]))
        injector.pause()
        injector.confirm([self._member], end_s)
        return checks

    def _climb(self, name: str, level: bool, values: Sequence[float], first_s: float, limits: Limits) -> Check:
        """Step through the values until the member is at the level."""
        injector = self._injector
        ramp = self._ramp
        trace = self.trace
        start_s = injector.now_s
        time_s = None
        steps: list[tuple[float, float]] = []
        for value in values:
            span = injector.apply(varied(ramp, value, injector.ends), ramp.step_s if steps else first_s)
            steps.append((span.start_s, value))
            if (time_s := injector.observer.first(self._member, level, Span(start_s, math.inf))) is not None:
                break
        trace.steps += [(round(at_s - self._start_s, 6), value) for at_s, value in steps]
        check = Check(name, Verdict.FAIL, band(limits, trace.unit), f"none by {amount(values[-1], trace.unit)}")
        if time_s is not None:
            number = sum(at_s < time_s for at_s, _ in steps[1:])
            check.value = values[number]
            check.unit = trace.unit
            check.operated = level
            check.found = amount(values[number], trace.unit)
            trace.marks[name] = round(time_s - self._start_s, 6), values[number]
            if number == 0:
                check.note = "it did so at the first value, so the threshold was not found"
            elif limits.admit(values[number]):
                check.verdict = Verdict.PASS
        elif level and injector.observer.has_started(Span(start_s, injector.now_s)):
            check.note = HELD_BACK
        if doubt := injector.doubt(self._member, Span(start_s, time_s or injector.now_s)):
            check.verdict = Verdict.ERROR
            check.note = doubt
        return check
