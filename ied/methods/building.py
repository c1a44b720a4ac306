"""A relay with its chosen methods, and plain words for any that cannot run."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from ied.methods.method import VOLTAGES, Settings
from ied.methods.table import Choice, Named, Placed, choose
from ied.models.errors import InputError
from ied.relay.loading import load_relay
from ied.relay.persistence import Persistence
from ied.relay.relay import Relay
from ied.scl.reader.document import Document

MAX_SHADOWS = 16
_PHASE_VOLTAGES = ("Va", "Vb", "Vc")


@dataclass(frozen=True)
class Chosen:
    method: Choice | None = None
    shadows: Mapping[int, Choice] = field(default_factory=dict)
    """The shadow methods, by the number in their nodes' names."""
    rate_hz: int | None = None
    """The sampling rate for a record, in place of the streams' rate."""

    @classmethod
    def named(cls, method: Named | None, shadows: Named | Iterable[Named] = ()) -> "Chosen":
        names = shadows if isinstance(shadows, Iterable) and not isinstance(shadows, str) else [shadows]
        different = {each.name: each for each in map(choose, names)}
        if len(different) > MAX_SHADOWS:
            raise InputError(f"{len(different)} shadows were named; the limit is {MAX_SHADOWS}")
        choice = None if method is None else choose(method)
        return cls(choice, dict(enumerate(different.values(), 1)), choice.method.rate_hz if choice else None)

    def by_rate(self) -> list["Chosen"]:
        """The methods, grouped by sampling rate.

        A shadow with a rate of its own gets a record apart, after the rest, so that it cannot change the trip.
        """
        groups: dict[int | None, dict[int, Choice]] = {self.rate_hz: {}}
        for number, choice in self.shadows.items():
            groups.setdefault(choice.method.rate_hz or self.rate_hz, {})[number] = choice
        return [Chosen(self.method if rate == self.rate_hz else None, each, rate) for rate, each in groups.items()]

    def settings_of(self, part: "Chosen", settings: Settings) -> Settings:
        """The settings for one part of `by_rate`, without those of the methods in other parts."""
        absent = [rf"Sh{number}\D" for number in self.shadows if number not in part.shadows]
        absent += ["Mth"] if self.method and not part.method else []
        return {
            reference: value
            for reference, value in settings.items()
            if not any(re.search(f"/{prefix}", reference, re.IGNORECASE) for prefix in absent)
        }


@dataclass
class Built:
    relay: Relay
    document: Document
    """The SCL file, with the methods' nodes."""
    placed: list[Placed] = field(default_factory=list)
    unfit_shadows: dict[str, str] = field(default_factory=dict)
    """Why each shadow that cannot run does not, by its name."""

    @property
    def left_out(self) -> list[str]:
        """A warning for each ambiguous node and each shadow that does not run."""
        shadows = {f"the shadow {name}": why for name, why in self.unfit_shadows.items()}
        return [f"{what} does not run: {why}" for what, why in (self.relay.bound_nodes.ambiguous | shadows).items()]

    def whereabouts(self) -> list[str]:
        """Lines that say which added node is which method."""
        return [
            f"{each.choice.name} {'runs in shadow' if each.is_shadow else 'trips'} as {', '.join(each.nodes)}"
            for each in self.placed
            if each.is_shadow or each.choice.declaration
        ]


def build(
    document: Document,
    name: str,
    chosen: Chosen,
    settings: Settings | None = None,
    persistence: Persistence | None = None,
    direct: bool = False,
    live: bool = False,
) -> Built:
    """Build a relay with the chosen methods.

    A method that is to trip and cannot run is an error. A shadow that cannot is left out.
    """
    rate_hz = chosen.rate_hz if direct else None
    if not (chosen.method or chosen.shadows):
        return Built(load_relay(document, name, settings, persistence, direct, rate_hz=rate_hz), document)
    from ied.methods.fitting import Fitting  # it brings the SCL writer, which a plain start does without

    fitting = Fitting(document, name, settings or {})
    if chosen.method:
        fitting.trip_by(chosen.method)
    for number, shadow in chosen.shadows.items():
        fitting.shadow(shadow, number)
    fitted = fitting.document()
    relay = load_relay(fitted, name, fitting.settings, persistence, direct, fitting.guests, rate_hz)
    unfit = {each.choice: why for each in fitting.placed if (why := prepare(relay, each, live))}
    if chosen.method in unfit:
        raise InputError(f"the method {chosen.method.name} cannot run: {unfit[chosen.method]}")
    if not unfit:
        return Built(relay, fitted, fitting.placed)
    rest = replace(chosen, shadows={number: each for number, each in chosen.shadows.items() if each not in unfit})
    built = build(document, name, rest, settings, persistence, direct, live)
    built.unfit_shadows |= {each.name: why for each, why in unfit.items()}
    return built


def prepare(relay: Relay, placed: Placed, live: bool = False) -> str:
    """Load a method's data into its nodes, or say why it cannot run in this relay."""
    choice = placed.choice
    method = placed.choice.method
    rate_hz = relay.streams.rate_hz
    if live and not method.live:
        return "it works offline only, in `ied replay` and `ied score`; `ied score --list` shows the other methods"
    if method.rate_hz not in (None, rate_hz):
        return f"it needs {method.rate_hz} samples a second, and there are {rate_hz}"
    has_voltages = any(all(map(each.inputs.get, _PHASE_VOLTAGES)) for each in relay.bound_nodes.windings)
    if live and VOLTAGES in method.needs and not has_voltages:
        return "it needs voltages, and the SCL file binds none to a winding"
    for node in (each for each in relay.table.nodes if each.reference in placed.nodes):
        node.remark = _remark(placed)
        try:
            if choice.declaration and choice.declaration.load:
                choice.declaration.load(node.records[0], rate_hz, relay.nominal_hz, choice.weights)
        except InputError as error:
            if choice.weights and error.file:
                raise
            return str(error)
    return ""


def _remark(placed: Placed) -> str:
    choice = placed.choice
    needs = ", which needs voltages" if VOLTAGES in choice.method.needs else ""
    if placed.is_shadow:
        return f" (the shadow {choice.name}{needs})"
    if choice.declaration:
        return f" (the method {choice.name}{needs}; the classical stage stands by)"
    if needs:
        return f" (the method {choice.name}{needs}; only the unrestrained stage is left)"
    return ""
