"""The search of a differential's curve: shots at one restraint current, halving the interval."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ied.models.equipment.transformer import Winding
from ied.testset.goose_log import Member
from ied.testset.injection.states import Quantities
from ied.testset.plans.currents import Path, in_and_out, reach_pu
from ied.testset.plans.injector import Injector, Unanswered
from ied.testset.plans.observer import Span
from ied.testset.plans.plan import Search, Signal
from ied.testset.plans.results import Check, SearchTrace, Shot, Verdict, amount
from ied.testset.plans.signals import quantities
from ied.testset.plans.subject import Curve, Subject

ATTEMPTS = 3
_FURTHEST = 3
"""Times the nominal value."""
_DRAWN_POINTS = 200
_ROUNDING = 1e-9
_POSTFAULT_S = 0.04
"""Of the prefault again: a step from the fault to nothing could cut the curve's corner too."""


def curve_of(search: Search, subject: Subject, member: Member) -> Curve | None:
    """The nominal curve: the plan's, or else the SCL file's."""
    curve = subject.curve
    if search.curve and (restraint := search.restraint or (curve and curve.restraint)):
        restraints, differentials = np.transpose(search.curve)

        def threshold_pu(restraint_pu: float, _added_slope: float) -> float:
            return float(np.interp(restraint_pu, restraints, differentials))

        return Curve(restraint, threshold_pu, turns_pu=curve.turns_pu if curve else None)
    if curve and member.reference.startswith(f"{curve.node}."):
        curve = replace(curve, high_set_pu=math.inf)
    return curve and replace(curve, restraint=search.restraint or curve.restraint)


def route(search: Search, subject: Subject) -> tuple[str, str]:
    """The ends by which the current comes and goes."""
    fed_from = search.fed_from or next(each for each in subject.zone if each != search.out_of)
    return fed_from, search.out_of or next(each for each in subject.zone if each != fed_from)


class _Unstable(Exception):
    """The relay operated with no differential current."""


class SearchRun:
    def __init__(self, injector: Injector, search: Search, curve: Curve, member: Member) -> None:
        self._injector = injector
        self._search = search
        self._curve = curve
        self._member = member
        self._subject = injector.subject
        self._operations: dict[float, tuple[float, list[str]]] = {}
        """At the present restraint, by differential current: the time, and the functions that operated."""
        self._quiet: dict[float, Span] = {}
        """Likewise, the shots without an operation."""
        self._share = 1.0
        self.trace = SearchTrace(curve.restraint)
        for restraint_pu in np.linspace(0, 1.15 * max(search.restraint_pu), _DRAWN_POINTS).tolist():
            nominal_pu = self._nominal_pu(restraint_pu)
            self.trace.nominal.append((restraint_pu, nominal_pu, self._tolerance_pu(nominal_pu)))

    def point(self, restraint_pu: float) -> Check:
        """Search at one restraint current.

        With an unbalanced fault, a system with less current may meet its part of the curve first.
        """
        check = Check(f"restraint {amount(restraint_pu, 'pu')}", Verdict.FAIL)
        shares = self._path(self._injector.ends, self._search.phases).shares
        self._share = min(shares, key=lambda each: round(self._nominal_pu(each * restraint_pu) / each, 6))
        self._operations = {}
        self._quiet = {}
        restraint_pu *= self._share
        try:
            self._find(restraint_pu, check)
        except _Unstable:
            check.verdict = Verdict.FAIL
            check.found = "operates on through current"
            check.operated = True
            check.note = "check the vector group, the ratings, the tap, the polarity and the zero-sequence setting"
            return check
        check.operated = bool(self._operations)
        if doubt := self._confirm():
            check.verdict = Verdict.ERROR
            check.note = doubt
        if check.value is not None:
            self.trace.found.append((restraint_pu, check.value, check.verdict))
        return check

    def _find(self, restraint_pu: float, check: Check) -> None:
        """The two shots at the edges of the tolerance decide. The others only say where the curve is."""
        nominal_pu = self._nominal_pu(restraint_pu)
        tolerance_pu = self._tolerance_pu(nominal_pu)
        check.expected = f"{amount(nominal_pu, 'pu')} ± {amount(tolerance_pu, 'pu')}"
        reach = reach_pu(self._curve.restraint, restraint_pu, len(self._subject.zone))
        furthest = min(reach, _FURTHEST * nominal_pu + tolerance_pu)
        low = max(nominal_pu - tolerance_pu, 0.0)
        high = min(nominal_pu + tolerance_pu, furthest)
        if is_low := self._shoot(restraint_pu, low):
            low, high = 0.0, low
            if self._shoot(restraint_pu, low):
                raise _Unstable
        elif self._shoot(restraint_pu, high):
            check.verdict = Verdict.PASS
        else:
            low = high
            high = furthest
            if not self._shoot(restraint_pu, high):
                check.found = f"none up to {amount(high, 'pu')}"
                low = high
        while high - low > nominal_pu * self._search.resolution_percent / 100 + _ROUNDING:
            middle = (low + high) / 2
            low, high = (low, middle) if self._shoot(restraint_pu, middle) else (middle, high)

        notes = []
        if high in self._operations:
            check.value = round((low + high) / 2, 6)
            check.unit = "pu"
            check.found = f"{amount(check.value, 'pu')} ({(check.value / nominal_pu - 1) * 100:+.1f} %)"
            time_s, stages = self._operations[high]
            operation = f"operated at {amount(high, 'pu')} in {amount(time_s, 's')}"
            notes.append(f"held at {amount(low, 'pu')}, {operation}" + (f" ({', '.join(stages)})" if stages else ""))
        if self._share < 1:
            notes.append(f"a system with less current decides, at a restraint of {amount(restraint_pu, 'pu')}")
        if check.verdict is Verdict.FAIL:
            notes += self._why_low() if is_low else self._why_high()
        check.note = "; ".join(notes)

    def _confirm(self) -> str:
        """The next message must show that no operation was missed."""
        spans = self._quiet.values()
        self._injector.confirm([self._member], max((each.end_s for each in spans), default=-math.inf))
        return next(filter(None, (self._injector.doubt(self._member, span) for span in spans)), "")

    def _nominal_pu(self, restraint_pu: float) -> float:
        added_slope = self._subject.added_slope(self._injector.tap)
        return min(self._curve.threshold_pu(restraint_pu, added_slope), self._curve.high_set_pu)

    def _tolerance_pu(self, nominal_pu: float) -> float:
        return max(self._search.tolerance_pu, nominal_pu * self._search.tolerance_percent / 100)

    def _path(self, ends: dict[str, Winding], phases: str) -> Path:
        fed_from, out_of = route(self._search, self._subject)
        return Path(ends[fed_from], ends[out_of], phases, self._subject.frame, self._subject.base_va)

    def _currents(self, restraint_pu: float, differential_pu: float) -> list[dict[str, Quantities]]:
        """The currents of the prefault and the fault.

        By default only the differential current steps. A step from less restraint crosses the plane diagonally
        while the relay's filters fill, and can cut the corner at the curve's knee.
        """
        search = self._search
        ends = self._injector.ends
        count = len(self._subject.zone)
        voltages = quantities(Signal(voltage_pu=search.voltage_pu), ends)
        path = self._path(ends, search.phases)
        sizes = (in_and_out(self._curve.restraint, restraint_pu, each, count) for each in (0.0, differential_pu))
        states = [path.add_to(voltages, in_pu / self._share, out_pu / self._share) for in_pu, out_pu in sizes]
        if search.prefault_pu is not None:
            states[0] = self._path(ends, "ABC").add_to(voltages, search.prefault_pu, search.prefault_pu)
        return states

    def _shoot(self, restraint_pu: float, differential_pu: float) -> bool:
        """Prefault, fault and reset. A shot without an operation counts only if nothing casts doubt on it."""
        injector = self._injector
        search = self._search
        member = self._member
        observer = self._injector.observer
        for _ in range(ATTEMPTS):
            before, fault = self._currents(restraint_pu, differential_pu)
            prefault = injector.hold(before, search.prefault_s, until=lambda: observer.value(member))
            injector.hold(fault, search.shot_s, until=lambda: observer.value(member))
            injector.hold(before, _POSTFAULT_S)
            injector.rest([member])
            span = Span(prefault.end_s, injector.now_s)
            if observer.first(member, True, prefault) is not None:
                raise _Unstable
            if (time_s := observer.first(member, True, span)) is not None:
                self._operations[differential_pu] = round(time_s - span.start_s, 6), observer.operated(span)
                self.trace.shots.append(Shot(restraint_pu, differential_pu, self._operations[differential_pu][0]))
                return True
            if not (doubt := injector.doubt(member, span)):
                self._quiet[differential_pu] = span
                self.trace.shots.append(Shot(restraint_pu, differential_pu, None))
                return False
        raise Unanswered(doubt)

    def _why_low(self) -> Iterator[str]:
        if self._curve.turns_pu and self._search.voltage_pu:
            yield (
                f"with voltages, the sub-cycle element can take a step of over {amount(self._curve.turns_pu, 'pu')} "
                "for shorted turns: leave out voltage_pu, or set SubCycEna = false"
            )
        if self._search.prefault_pu is not None:
            yield "a step in the restraint can cut the corner at the knee: leave out prefault_pu"

    def _why_high(self) -> Iterator[str]:
        started = [each for each, span in self._quiet.items() if self._injector.observer.has_started(span)]
        if not started:
            return
        yield f"it started at {amount(min(started), 'pu')}, but held for all of {amount(self._search.shot_s, 's')}"
