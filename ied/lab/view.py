"""The state of each transformer, as the lab shows it."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from rich.table import Table
from rich.text import Text

from ied.lab.names import Names
from ied.lab.plant import StationPlant
from ied.lab.scenario import clock
from ied.lab.script import current_a
from ied.lab.station import Station, UnreachableError
from ied.models.data.attributes import Value

_T = TypeVar("_T")
ALARMS = {
    "Blk": "blocked",
    "VTAlm": "doubtful VT",
    "TapOpErr": "step failed",
    "ErrPar": "paralleling",
    "OoStep": "out of step",
    "HuntAlm": "hunting",
    "LTCBlkVLo": "undervoltage",
    "LTCBlkVHi": "overvoltage",
    "LTCBlkAHi": "overcurrent",
}
_HEADINGS = ("", "Tap", "kV", "Load A", "Circulating A", "Group", "State", "Alarms")


class Row(NamedTuple):
    name: str
    tap: int | None
    voltage_kv: float
    current_a: int
    circulating_a: int
    group: Value | None
    state: str
    alarms: list[str]

    def cells(self) -> list[str]:
        shown = (self.name, self.tap, f"{self.voltage_kv:.2f}", self.current_a, self.circulating_a, self.group)
        return [*("-" if each is None else str(each) for each in shown), self.state, ", ".join(self.alarms)]

    def line(self) -> str:
        return "{}  tap {}  {} kV  {} A  circulating {} A  group {}  {}  {}".format(*self.cells()).rstrip()


def attempt(read: Callable[[_T], Value], argument: _T) -> Value | None:
    """The value that is read, or None from an IED that is down."""
    try:
        return read(argument)
    except UnreachableError:
        return None


def voltage_kv(plant: StationPlant, winding: str) -> float:
    """The median of the phase-to-phase voltages."""
    a, b, c = plant.solution.windings[plant.network.ends[winding], 4:7].tolist()
    return float(sorted((abs(a - b), abs(b - c), abs(c - a)))[1] / 1e3)


def rows(station: Station, names: Names, read: Callable[[str], Value] | None = None) -> list[Row]:
    return [row(station.plant, read or station.read, names, name) for name in names.units]


def row(plant: StationPlant, read: Callable[[str], Value], names: Names, name: str) -> Row:
    def first(nodes: Iterable[str | None], data_object: str) -> Value | None:
        references = (f"{node}.{data_object}" for node in nodes if node)
        values = (attempt(read, each) for each in references if names.has(each))
        return next((each for each in values if each is not None), None)

    unit = names.units[name]
    state = "-"
    if unit.regulator and first([unit.regulator], "Beh") is None:
        state = "IED down"
    elif isinstance(number := first([unit.regulator], "ParSt"), int):
        state = names.literal(f"{unit.regulator}.ParSt", number)
    alarms = ["trip"] * any(attempt(read, each) for each in unit.trips)
    alarms += [words for each, words in ALARMS.items() if first([unit.regulator], each)]
    alarms += ["drive"] * bool(first([unit.tap_changer], "TapOpErr"))
    currents_a = round(current_a(plant, unit.winding)), round(plant.circulating_a(unit.winding))
    tap = plant.network.taps.get(name)
    group = first(unit.grouping, "BusGrp")
    return Row(name, tap, round(voltage_kv(plant, unit.winding), 3), *currents_a, group, state, alarms)


def table(time_s: float, shown: list[Row]) -> Table:
    made = Table(*_HEADINGS, title=clock(round(time_s)), title_justify="left")
    for column in made.columns[1:6]:
        column.justify = "right"
    for each in shown:
        *cells, alarms = each.cells()
        made.add_row(*map(Text, cells), Text(alarms, "red"))
    return made
