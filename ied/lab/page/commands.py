"""What the page can do. Each is a request's body, and is carried out on the lab's thread."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from fastapi import HTTPException
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from ied.lab.names import Names, Unit, known
from ied.lab.page.journal import Journal
from ied.lab.page.snapshot import conditions
from ied.lab.scenario import Phases
from ied.lab.script import switch
from ied.lab.station import Plantside
from ied.lab.view import attempt
from ied.models.control.topology.switching_rules import Hindrance
from ied.models.data.attributes import Value
from ied.models.data.commands import Refused
from ied.models.data.enums import AddCause
from ied.models.data.values import STEPS, plain, read_number
from ied.models.errors import InputError

Name = Annotated[str, Field(max_length=500)]

_CAUSES = {
    AddCause.POSITION_REACHED: "it is there already",
    AddCause.ALREADY_EXECUTING: "it is still moving",
    AddCause.INVALID_POSITION: "its position is not known",
    AddCause.INTERLOCKING: "an interlock forbids it",
    AddCause.TRIP: "a trip stands",
    AddCause.PROCESS: "it is blocked",
    AddCause.STEP_LIMIT: "the tap changer is at its end stop",
    AddCause.MODE: "the IED's mode does not allow it",
    AddCause.SWITCHING_HIERARCHY: "it is under local or station control",
    AddCause.ALREADY_SELECTED: "another client has selected it",
    AddCause.LOCKED_BY_OTHER_CLIENT: "another client has selected it",
    AddCause.HEALTH: "the equipment has a fault",
}
_HINDRANCES: Mapping[Value | None, str] = {
    Hindrance.POSITION: "a switch's position is not known",
    Hindrance.LOAD: "a disconnector may not switch current",
    Hindrance.LIVE: "it would earth a live part",
    Hindrance.EARTHED: "one side is earthed",
}


@dataclass(frozen=True)
class Quantity:
    """Marks a field that takes a JSON number, or the text that someone typed, within a range."""

    subject: str
    low: float
    high: float
    unit: str

    def __get_pydantic_core_schema__(self, source: type, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(self._read, handler(source))

    def __get_pydantic_json_schema__(self, *_: object) -> dict[str, object]:
        number = {"type": "number", "minimum": self.low, "maximum": self.high}
        return {"anyOf": [number, {"type": "string"}], "description": f"{self.subject.capitalize()}: {self._range}."}

    @property
    def _range(self) -> str:
        return f"{self.low:.7g} to {self.high:.7g} {self.unit}"

    def _read(self, given: object) -> object:
        """The given number. A bad one is an `HTTPException`, since Pydantic would reword an `InputError`."""
        try:
            number = read_number(given, self.subject) if isinstance(given, str) else given
        except InputError as error:
            raise HTTPException(422, str(error)) from None
        if isinstance(number, int | float) and (number < self.low or number > self.high):
            raise HTTPException(422, f"{self.subject} of {number} {self.unit} is out of range: use {self._range}")
        return number


def _plain_name(given: object) -> object:
    return plain(given) if isinstance(given, str) else given


class Context(NamedTuple):
    station: Plantside
    names: Names
    journal: Journal

    def unit(self, name: str) -> Unit:
        return self.names.units[known(name, self.names.units, "transformer")]

    def operate(self, reference: str, value: bool | int) -> None:
        """Start a control, and put a refusal into words, since MMS gives only a code."""
        try:
            self.station.operate(reference, value)
        except Refused as refusal:
            raise Refused(refusal.cause, _CAUSES.get(refusal.cause, str(refusal))) from None

    def move(self, name: str, close: bool) -> None:
        try:
            switch(self.station, name, self.names.controllers[name], close)
        except Refused as refusal:
            reason = self._why_not(name, close, refusal)
            raise Refused(refusal.cause, f"{name} may not {'close' if close else 'open'}: {reason}") from None

    def _why_not(self, name: str, close: bool, refusal: Refused) -> str:
        read = self.station.read
        reason = _CAUSES.get(refusal.cause, str(refusal))
        if refusal.cause is AddCause.INTERLOCKING:
            found = (attempt(read, each) for each in self.names.hindrances[name])
            return next((f"{reason}, since {_HINDRANCES[each]}" for each in found if each in _HINDRANCES), reason)
        if close and refusal.cause in (AddCause.TRIP, AddCause.PROCESS):
            for transformer, unit in self.names.units.items():
                if name in unit.breakers and any(attempt(read, each) for each in unit.lockouts):
                    return f"{transformer} is locked out; reset it first"
        return reason


class StationCommand(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    @abstractmethod
    def words(self) -> str: ...

    @abstractmethod
    def carry_out(self, context: Context) -> None: ...


class Switch(StationCommand):
    """Open or close a switch, through its controller's checks. One that no IED controls moves directly."""

    name: Name
    close: bool

    def words(self) -> str:
        return f"{'Close' if self.close else 'Open'} {self.name}"

    def carry_out(self, context: Context) -> None:
        context.move(known(self.name, context.names.controllers, "switch"), self.close)


class Energise(StationCommand):
    """Close a dead transformer's first breaker that has voltage behind it."""

    transformer: Name

    def words(self) -> str:
        return f"Energise {self.transformer}"

    def carry_out(self, context: Context) -> None:
        breakers = context.unit(self.transformer).breakers
        plant = context.station.plant
        nodes = conditions(plant)
        ends = {each.name: each.nodes for each in plant.diagram.switches}
        own = next(each for each in plant.diagram.transformers if each.name == self.transformer)
        if nodes[own.terminals[0].node] == "live":
            raise Refused(AddCause.POSITION_REACHED, f"{self.transformer} is live already; switch it off first")
        for name in breakers:
            if any(nodes[each] == "live" for each in ends[name]):
                return context.move(name, True)
        raise Refused(AddCause.PROCESS, f"no breaker of {self.transformer} has voltage behind it")


class SwitchOff(StationCommand):
    """Open a transformer's breakers, the last winding's first."""

    transformer: Name

    def words(self) -> str:
        return f"Switch off {self.transformer}"

    def carry_out(self, context: Context) -> None:
        for name in reversed(context.unit(self.transformer).breakers):
            if context.station.plant.network.closed[name]:
                context.move(name, False)


class Reset(StationCommand):
    """Reset a transformer's lockouts, and the page's mark of its trip."""

    transformer: Name

    def words(self) -> str:
        return f"Reset {self.transformer}"

    def carry_out(self, context: Context) -> None:
        for each in context.unit(self.transformer).lockouts:
            if context.station.read(each):
                context.operate(each, False)
        context.journal.tripped.discard(self.transformer)


class Regulate(StationCommand):
    """Put a regulator on auto or manual, or ask it for one step."""

    transformer: Name
    command: Annotated[Literal["auto", "manual", "raise", "higher", "lower"], BeforeValidator(_plain_name)]

    def words(self) -> str:
        return f"Regulator of {self.transformer}: {self.command}"

    def carry_out(self, context: Context) -> None:
        if not (node := context.unit(self.transformer).regulator):
            raise InputError(f"{self.transformer} has no regulator")
        if self.command in ("auto", "manual"):
            context.operate(f"{node}.Auto", self.command == "auto")
        else:
            context.operate(f"{node}.TapChg", STEPS[self.command])


class Load(StationCommand):
    """Set a load, or without a name every load, to a share of what the file gives it."""

    name: Name | None = None
    percent: Annotated[float, Quantity("the load", 0, 300, "%")]

    def words(self) -> str:
        return f"Set {self.name or 'every load'} to {self.percent:.7g} %"

    def carry_out(self, context: Context) -> None:
        plant = context.station.plant
        given_va = {each.name: each.power_va for each in plant.diagram.shunts if not each.is_capacitor}
        names = list(given_va)
        if self.name is not None:
            names = [known(self.name, given_va, "load")]
        for name in names:
            plant.set_load(name, given_va[name] * self.percent / 100)


class Source(StationCommand):
    """Set a source's voltage to a share of what the file gives it."""

    name: Name
    percent: Annotated[float, Quantity("the voltage", 0, 150, "%")]

    def words(self) -> str:
        return f"Set {self.name} to {self.percent:.7g} %"

    def carry_out(self, context: Context) -> None:
        plant = context.station.plant
        given_v = {each.name: each.voltage_v for each in plant.diagram.sources}
        plant.set_source(self.name, given_v[known(self.name, given_v, "source")] * self.percent / 100)


class Frequency(StationCommand):
    """Set the frequency of every source."""

    hz: Annotated[float, Quantity("the frequency", 30, 80, "Hz")]

    def words(self) -> str:
        return f"Set the frequency to {self.hz:.7g} Hz"

    def carry_out(self, context: Context) -> None:
        context.station.plant.set_frequency(self.hz)


class Fault(StationCommand):
    """Apply a fault on a busbar, or in a zone at a winding such as `T1.LV`. `share_percent` puts it within the coil."""

    place: Name
    phases: Phases = "ABC"
    resistance_ohm: Annotated[float, Quantity("the resistance", 0, 1e6, "Ω")] = 0.0
    share_percent: Annotated[float, Quantity("the share of the turns", 0, 99, "%")] = 0.0
    in_coil: bool = Field(default=False, description="Refuse a share of 0, which would fault the terminals instead.")

    def words(self) -> str:
        within = f", {self.share_percent:.7g} % of the turns" if self.share_percent else ""
        through = f", {self.resistance_ohm:.7g} Ω" if self.resistance_ohm else ""
        return f"Fault {self.phases} on {self.place}{within}{through}"

    def carry_out(self, context: Context) -> None:
        if self.in_coil and not self.share_percent:
            raise InputError("a fault within a coil takes more than 0 % of the turns")
        context.station.plant.apply_fault(self.place, self.phases, self.resistance_ohm, self.share_percent / 100)


class Clear(StationCommand):
    """Take a fault away."""

    place: Name

    def words(self) -> str:
        return f"Clear the fault on {self.place}"

    def carry_out(self, context: Context) -> None:
        context.station.plant.clear_fault(self.place)


COMMANDS: Mapping[str, type[StationCommand]] = {
    "switch": Switch,
    "energise": Energise,
    "switch-off": SwitchOff,
    "reset": Reset,
    "regulate": Regulate,
    "load": Load,
    "source": Source,
    "frequency": Frequency,
    "fault": Fault,
    "clear": Clear,
}
"""The commands, by route."""
