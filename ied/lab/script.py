"""A scenario bound to one station: every name is checked here, before anything starts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from ied.lab.names import Names, known
from ied.lab.plant import StationPlant
from ied.lab.scenario import ALL, Expectation, Scenario, Step
from ied.lab.station import Plantside, Station, UnreachableError
from ied.models.data.attributes import Value
from ied.models.data.enums import Position
from ied.models.data.values import read_command, read_position, read_value
from ied.models.errors import InputError
from ied.models.files.toml_source import Key

_DRIVE_FAULTS = {
    "stuck": {"SimStuck": True},
    "runaway": {"SimRun": True},
    "repair": {"SimStuck": False, "SimRun": False},
}
_CTL_VALS = {"DPC": {0: "open", 1: "close"}, "BSC": {0: "stop", 1: "lower", 2: "raise"}}
"""A scenario of version 1 may give these commands by the numbers that MMS carries."""

Quantity = tuple[str, str]
"""A load, a source or the frequency, by kind and name."""


@dataclass(frozen=True)
class Cue:
    step: Step
    text: str
    act: Callable[[Station], object] | None
    """The step's action, or None for a step that sets `quantities`, which may take time."""
    quantities: Sequence[Quantity] = ()


@dataclass(frozen=True)
class Probe:
    expectation: Expectation
    wanted: Value | None
    look: Callable[[Station], Value] | None = None
    """Reads the value, or is None for an expectation that counts."""
    leaf: str = ""
    """The leaf whose events show what happens between two polls."""


class Script:
    """A scenario's steps and expectations, bound to a station. `plant` is only read, for its names."""

    def __init__(self, scenario: Scenario, names: Names, plant: StationPlant) -> None:
        self.scenario = scenario
        self.names = names
        self._network = plant.network
        self._busbars = [each.name for each in plant.diagram.busbars]
        self.settings: dict[str, object] = {}
        """The settings for the lab that is to play the script."""
        self._gather_settings()
        self.cues = []
        self.probes = []
        for number, step in enumerate(scenario.steps):
            with self._at("step", number, step.kind):
                self.cues.append(self._cue(step))
        self.cues.sort(key=lambda cue: cue.step.at)
        for number, expectation in enumerate(scenario.expectations):
            with self._at("expect", number, expectation.kind):
                self.probes.append(self._probe(expectation))

    @contextmanager
    def _at(self, *key: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.scenario.error(key, error.cause) from None
        except PermissionError as error:
            raise self.scenario.error(key, f"{error}; put it under [settings], or use operate") from None

    def _gather_settings(self) -> None:
        scenario = self.scenario
        names = self.names
        regulators = [unit.regulator for unit in names.units.values() if unit.regulator]
        given: list[tuple[Key, str, object]] = [
            (("regulators", name), f"{regulator}.{name}", value)
            for name, value in scenario.regulators.items()
            for regulator in regulators
        ]
        given += [(("settings", reference), reference, value) for reference, value in scenario.settings.items()]
        for name, position in scenario.taps.items():
            with self._at("taps", name):
                tap_changer = self._tap_changer(name)
                taps = self._network.plates[name].taps
                if taps and not 1 <= position <= taps.positions:
                    raise InputError(f"{name} has no position {position}; use 1 to {taps.positions}")
            given.append((("taps", name), f"{tap_changer}.TapPos", position))
        for key, reference, value in given:
            with self._at(*key):
                leaf = names.leaf(reference)
                names.books[names.owner(reference)].validate(leaf, read_value(leaf, value))
                self.settings[leaf.reference] = value
        with self._at("settings" if scenario.settings else "regulators"):
            for ied, settings in names.by_ied(self.settings).items():
                names.override(ied, settings)

    def _tap_changer(self, name: str) -> str:
        nodes = {name: unit.tap_changer for name, unit in self.names.units.items() if unit.tap_changer}
        return nodes[known(name, nodes, "transformer with a tap changer named")]

    def _cue(self, step: Step) -> Cue:
        text = f"{step.kind} {step.subject}" + ("" if step.value is None else f" = {step.value}")
        if step.kind == "frequency_hz":
            return Cue(step, text, None, [(step.kind, "")])
        if step.kind not in ("load", "profile", "source"):
            return Cue(step, text, self._action(step))
        kind = "source" if step.kind == "source" else "load"
        choices = list(self._network.sources_v if kind == "source" else self._network.loads_va)
        chosen = choices if step.of == ALL else [known(step.of, choices, kind)]
        text = f"{'load profile' if step.profile else text} of {step.of}"
        return Cue(step, text, None, [(kind, name) for name in chosen])

    def _action(self, step: Step) -> Callable[[Station], object]:
        kind = step.kind
        subject = step.subject
        names = self.names
        if kind in ("open", "close"):
            name = known(subject, self._network.closed, "switch")
            return lambda station: switch(station, name, names.controllers[name], kind == "close", step.force)
        if kind in ("fault", "clear"):
            known(subject, [*self._busbars, *self._network.ends], "busbar or winding")
            if kind == "clear":
                return lambda station: station.plant.clear_fault(subject)
            if share := step.share_percent / 100:
                known(subject, self._network.ends, "winding")
            return lambda station: station.plant.apply_fault(subject, step.phases, step.resistance_ohm, share)
        if kind in ("stuck", "repair") and (breakers := names.breakers.get(subject)):
            return lambda station: _stick(station, subject, breakers[0], kind == "stuck")
        if kind in _DRIVE_FAULTS:
            node = self._tap_changer(subject)
            return lambda station: _set_drive(station, node, _DRIVE_FAULTS[kind])
        if kind == "goose_loss":
            return lambda station: station.lose_goose(subject, step.seed)
        if kind == "write":
            leaf = names.leaf(subject)
            book = names.books[names.owner(subject)]
            written = read_value(leaf, step.value)
            if not book.is_writable(leaf):
                raise PermissionError(f"{leaf.reference} cannot be written while the IED runs")
            book.validate(leaf, written)
            return lambda station: station.write(leaf.reference, written)
        if kind == "operate":
            control = names.control(subject)
            value = read_command(control, _CTL_VALS.get(control.cdc, {}).get(step.value, step.value))
            return lambda station: station.operate(control.reference, value)
        known(subject, names.ieds, "IED that the lab runs named")
        return lambda station: getattr(station, kind)(subject)

    def _probe(self, expectation: Expectation) -> Probe:
        kind = expectation.kind
        subject = expectation.subject
        equals = expectation.equals
        units = self.names.units
        if kind == "ref":
            leaf = self.names.leaf(subject)
            wanted = None if equals is None else read_value(leaf, equals)
            if equals is None and not isinstance(leaf.value, int | float):
                raise InputError(f"{leaf.reference} is not a number; use equals")
            return Probe(expectation, wanted, lambda station: station.read(leaf.reference), leaf.reference)
        if kind == "switch":
            known(subject, self._network.closed, "switch")
            position = read_position(equals, subject) if isinstance(equals, str) else None
            if position not in (Position.OPEN, Position.CLOSED):
                raise InputError('a switch equals "open" or "closed"')
            state = position.name.lower()
            return Probe(expectation, state, lambda lab: "closed" if lab.plant.network.closed[subject] else "open")
        if isinstance(equals, str | bool):
            raise InputError(f"{kind} is a number; write equals without quotes")
        if kind == "trips":
            for name in subject:
                known(name, units, "transformer")
        elif kind == "voltage_kv":
            known(subject, self._busbars, "busbar")
            return Probe(expectation, equals, lambda station: station.plant.bus_v(subject) / 1e3)
        elif kind in ("circulating_a", "current_a"):
            winding = units[known(subject, units, "transformer")].winding
            if kind == "current_a":
                return Probe(expectation, equals, lambda station: current_a(station.plant, winding))
            return Probe(expectation, equals, lambda station: abs(station.plant.circulating_a(winding)))
        elif (kind, subject) != ("tap_steps", ALL):
            self._tap_changer(subject)
        if kind == "tap":
            return Probe(expectation, equals, lambda lab: lab.plant.network.taps[subject])
        return Probe(expectation, equals, None)


def current_a(plant: StationPlant, winding: str) -> float:
    """The current in the winding's most loaded phase."""
    return float(abs(plant.solution.windings[plant.network.ends[winding], :3]).max())


def _set_drive(station: Station, tap_changer: str, faults: Mapping[str, bool]) -> None:
    for name, is_on in faults.items():
        station.write(f"{tap_changer}.{name}", is_on)
    if not any(faults.values()):
        station.operate(f"{tap_changer}.ErrRs", True)


def _stick(station: Station, name: str, breaker: str, stuck: bool) -> None:
    station.write(f"{breaker}.SimStuck", stuck)
    (station.plant.stuck.add if stuck else station.plant.stuck.discard)(name)


def switch(station: Plantside, name: str, controllers: list[str], close: bool, force: bool = False) -> None:
    """Move a switch through the first controller that runs. One that has none is moved in the plant."""
    if not controllers:
        return station.plant.network.set_switch(name, close)
    for node in controllers:
        try:
            if not force:
                return station.operate(f"{node}.Pos", close)
            bypass = station.read(f"{node}.ItlByps")
            station.write(f"{node}.ItlByps", True)
            try:
                return station.operate(f"{node}.Pos", close, check_interlock=False)
            finally:
                station.write(f"{node}.ItlByps", bypass)
        except UnreachableError:
            continue
    raise UnreachableError(f"no controller of {name} is running")
