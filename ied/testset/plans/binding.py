"""A plan checked against the relay that it is for, before anything is sent."""

from dataclasses import dataclass

from pydantic import ValidationError

from ied.models.errors import InputError
from ied.models.files.toml_reader import explain
from ied.models.files.toml_source import Key, suggestion
from ied.relay.binding import BoundNodes
from ied.relay.loading import choose_ied, load_relay
from ied.scl.reader.document import Document
from ied.testset.goose_log import Member, members_of
from ied.testset.plans.currents import reach_pu
from ied.testset.plans.from_plan import subject_from_plan
from ied.testset.plans.from_scl import subject_from_scl
from ied.testset.plans.plan import Case, Plan, Ramp, Search, Signal
from ied.testset.plans.searches import curve_of, route
from ied.testset.plans.signals import varied
from ied.testset.plans.subject import Curve, Subject

_LISTED = 8


@dataclass(frozen=True)
class Bound:
    """A test, and what it names."""

    case: Case
    members: list[Member | None]
    """The watched one of each state; or of the ramp or search."""
    curve: Curve | None = None

    @property
    def watched(self) -> list[Member]:
        return list(dict.fromkeys(filter(None, self.members)))


def bind(document: Document, name: str | None, plan: Plan) -> tuple[Subject, list[Bound]]:
    model = document.model(choose_ied(document, name))
    members = {reference: each for reference, each in members_of(model).items() if each.btype == "BOOLEAN"}
    if not members:
        cause = f"{model.name} publishes no Boolean by GOOSE, so its answers cannot be seen"
        raise InputError(f"{cause}; give its trip a data set, a control block and an address", document.path)
    if plan.transformer:
        subject = subject_from_plan(document, model, plan, plan.transformer)
    elif BoundNodes(model, document.diagram()).windings:
        subject = subject_from_scl(load_relay(document, model.name, direct=True))
    else:
        raise plan.error((), f"the SCL file does not describe the windings of {model.name}; add a [transformer] table")
    if plan.tap and plan.tap > (subject.taps.positions if subject.taps else 0):
        raise plan.error(("tap",), f"the transformer has no tap {plan.tap}; correct or remove it")
    binder = _Binder(plan, subject, members)
    binder.signal(plan.rest, ("rest",))
    return subject, [binder.case(case, ("test", number)) for number, case in enumerate(plan.tests)]


class _Binder:
    def __init__(self, plan: Plan, subject: Subject, members: dict[str, Member]) -> None:
        self._plan, self._subject, self._members = plan, subject, members

    def case(self, case: Case, key: Key) -> Bound:
        def watched() -> Member:
            return (
                self._member(case.watch, (*key, "watch")) if case.watch else self._member(self._plan.watch, ("watch",))
            )

        if case.search:
            return Bound(case, [watched()], self._search(case.search, watched(), (*key, "search")))
        if case.ramp:
            self._ramp(case.ramp, (*key, "ramp"))
            return Bound(case, [watched()])
        members: list[Member | None] = []
        for number, state in enumerate(case.states or ()):
            self.signal(state, (*key, "state", number))
            if state.watch:
                members.append(self._member(state.watch, (*key, "state", number, "watch")))
            else:
                members.append(watched() if state.expect else None)
        return Bound(case, members)

    def _member(self, watch: str | None, key: Key) -> Member:
        """Find a GOOSE member by its reference, with or without the device and the attribute, in any letter case."""
        wanted = f"/{(watch or 'PTRC1.Tr').strip().replace('$ST$', '.').replace('$', '.')}".casefold()
        endings = (wanted, f"{wanted}.general", f"{wanted}.stval")
        found = [each for each in self._members if f"/{each}".casefold().endswith(endings)]
        if len(found) == 1:
            return self._members[found[0]]
        name, choices = self._subject.model.name, found or list(self._members)
        listing = ", ".join(choices[:_LISTED]) + (", ..." if len(choices) > _LISTED else "")
        if found or not watch:
            raise self._plan.error(key, f"set watch to the one GOOSE member of {name} that is meant: {listing}")
        near = suggestion(watch, choices if "/" in watch else (each.partition("/")[2] for each in choices))
        remedy = near if near.endswith("?") else f"it has {listing}"
        raise self._plan.error(key, f"{name} publishes no Boolean {watch} by GOOSE; {remedy}")

    def _winding(self, name: str | None, known: list[str], key: Key) -> None:
        if name is not None and name not in known:
            raise self._plan.error(key, f"no winding {name}; {suggestion(name, known)}")

    def signal(self, signal: Signal, key: Key) -> None:
        subject = self._subject
        for name in signal.windings:
            self._winding(name, list(subject.ends), (*key, "winding", name))
        if signal.out_of == next(iter(subject.ends)):
            raise self._plan.error((*key, "out_of"), f"the load comes in by {signal.out_of}; name another winding")
        self._winding(signal.out_of, list(subject.ends), (*key, "out_of"))
        if signal.load_pu and subject.branching:
            cause = f"load_pu cannot share a load among the ends of {subject.branching}; give each its current"
            raise self._plan.error((*key, "load_pu"), cause)
        harmonics = (
            each.current_harmonics_percent | each.voltage_harmonics_percent for each in signal.windings.values()
        )
        order = max((int(order) for each in harmonics for order in each), default=1)
        rate_hz = min(stream.rate_hz(subject.nominal_hz) for stream in subject.streams)
        if 2 * order * (signal.frequency_hz or subject.nominal_hz) >= rate_hz:
            raise self._plan.error(key, f"{rate_hz} samples a second cannot carry this frequency or harmonic; lower it")

    def _ramp(self, ramp: Ramp, key: Key) -> None:
        self.signal(ramp, key)
        for name, value in ("from", ramp.start), ("to", ramp.to):
            try:
                signal = varied(ramp, value, self._subject.ends)
            except ValidationError as error:
                raise self._plan.error((*key, name), explain(dict(error.errors()[0]), Signal)) from None
            except ValueError as error:
                raise self._plan.error((*key, "vary"), str(error)) from None
            self.signal(signal, key)

    def _search(self, search: Search, member: Member, key: Key) -> Curve:
        plan, subject = self._plan, self._subject
        if not subject.zone:
            raise plan.error(key, f"{subject.model.name} has no transformer differential; add a [transformer] table")
        self._winding(search.fed_from, subject.zone, (*key, "fed_from"))
        self._winding(search.out_of, subject.zone, (*key, "out_of"))
        if len(set(route(search, subject))) == 1:
            raise plan.error((*key, "out_of"), "fed_from and out_of are the same winding; name two")
        if not (curve := curve_of(search, subject, member)):
            remedy = 'give curve = [[0, 0.3], [1, 0.3], [10, 5]] and restraint = "half-sum", with the relay\'s values'
            raise plan.error(key, f"the SCL file does not tell the relay's curve; {remedy}")
        for number, restraint_pu in enumerate(search.restraint_pu):
            place = (*key, "restraint_pu", number)
            if search.curve and restraint_pu > search.curve[-1][0]:
                raise plan.error(place, f"the curve ends before a restraint of {restraint_pu:g} pu; extend it")
            nominal_pu = min(curve.threshold_pu(restraint_pu, 0.0), curve.high_set_pu)
            if nominal_pu >= reach_pu(curve.restraint, restraint_pu, len(subject.zone)):
                cause = f"no currents give {nominal_pu:.3g} pu at a {curve.restraint} restraint of {restraint_pu:g} pu"
                raise plan.error(place, f"{cause}; raise it, or find the pick-up with a ramp")
        return curve
