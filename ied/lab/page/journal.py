"""What the IEDs and the operator did, in words."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from ied.lab.names import Names
from ied.lab.station import StatusEvent
from ied.lab.view import ALARMS
from ied.models.data.attributes import Value
from ied.models.data.diagram import Diagram
from ied.models.data.enums import Position
from ied.models.data.tree import LogicalNode
from ied.services.backlog import Backlog

Level = Literal["info", "warning", "trip", "operator", "refusal"]

_MOST_ENTRIES = 200
_CAUSE_S = 1.0
"""A stage that operates this near to a trip is a cause of it."""
_SUPERVISION = ".St.stVal"
_BRIEF_S = {".Str.general": 0.1, _SUPERVISION: 1.0, **{f".{alarm}.stVal": 1.0 for alarm in (*ALARMS, "TopoAlm")}}
"""Anything shorter is not listed: every switching brings dozens of pickups, and a busy host as many lost frames."""
_LATE_S = 0.2
"""An event may come so long after its time."""
_REPEAT_S = 2.0
_MOVES: Mapping[Value, str] = {Position.OPEN: "opened", Position.CLOSED: "closed"}
_RISES: Mapping[str, tuple[str, Level]] = {
    "Str": ("picked up", "warning"),
    "Op": ("operated", "trip"),
    "OpIn": ("tripped the breaker again", "trip"),
    "OpEx": ("tripped the neighbours", "trip"),
    "ExFlt": ("saw a fault outside its zone", "warning"),
    "AlmThm": ("alarm", "warning"),
    "FuFailAlm": ("alarm", "warning"),
    "CTFailAlm": ("alarm", "warning"),
    "DifAlm": ("alarm for a standing differential current", "warning"),
    "RcdMade": ("made a record", "info"),
}


@dataclass(frozen=True)
class Entry:
    number: int
    time_s: float
    who: str
    text: str
    level: Level


class Journal:
    def __init__(self, names: Names, diagram: Diagram) -> None:
        self.entries: Backlog[Entry] = Backlog(_MOST_ENTRIES, lambda entry: entry.level == "trip")
        self.tripped: set[str] = set()
        """The tripped transformers, from a trip until a reset, or until one of their breakers closes again."""
        self._names = names
        self._count = 0
        self._switches = {each.position: each.name for each in diagram.switches}
        self._units = {
            node: each.name
            for each in diagram.transformers
            for node in (*each.logical_nodes, *(node for end in each.terminals for node in end.logical_nodes))
        }
        self._trips = {leaf: name for name, unit in names.units.items() for leaf in unit.trips}
        self._breakers = {breaker: name for name, unit in names.units.items() for breaker in unit.breakers}
        self._operated: dict[str, dict[str, float]] = {name: {} for name in names.units}
        self._tripped_s: dict[str, float] = {}
        self._groups: dict[str, Value] = {}
        self._held: dict[str, tuple[StatusEvent, float]] = {}
        self._listed_s: dict[str, float] = {}

    def add(self, time_s: float, who: str, text: str, level: Level) -> None:
        self._count += 1
        self.entries.append(Entry(self._count, round(time_s, 3), who, text, level))

    def causes(self, transformer: str) -> list[str]:
        """The stages that caused the transformer's latest trip."""
        since_s = self._tripped_s[transformer] - _CAUSE_S
        return [stage for stage, time_s in self._operated[transformer].items() if time_s >= since_s]

    def follow(self, events: Iterable[StatusEvent], time_s: float) -> None:
        for event in self._on_delayed(events, time_s):
            reference, data_object, *_ = event.ref.split(".")
            node = self._names.nodes[reference]
            if told := self._words(event, node, data_object):
                if data_object not in _RISES or event.time_s - self._listed_s.get(event.ref, -math.inf) > _REPEAT_S:
                    self.add(event.time_s, self._names.owner(reference), *told)
                self._listed_s[event.ref] = event.time_s
            if event.value and (unit := self._trips.get(event.ref)) and unit not in self.tripped:
                self.tripped.add(unit)
                self._tripped_s[unit] = event.time_s
            elif data_object == "Pos" and event.value == Position.CLOSED and reference in self._switches:
                self.tripped.discard(self._breakers.get(self._switches[reference], ""))
            elif told and event.ref.endswith(".Op.general") and reference in self._units:
                self._operated[self._units[reference]][_title(node)] = event.time_s

    def _on_delayed(self, events: Iterable[StatusEvent], time_s: float) -> Iterator[StatusEvent]:
        """The events, with those that may be brief held back until their on-delay has run out."""
        for event in events:
            if not (brief_s := _BRIEF_S.get(event.ref[event.ref.index(".") :])):
                yield event
            elif bool(event.value) != event.ref.endswith(_SUPERVISION):
                self._held.setdefault(event.ref, (event, event.time_s + brief_s))
            elif not (held := self._held.pop(event.ref, None)):
                yield event
            elif event.time_s >= held[1]:
                yield from (held[0], event)
        for reference in [each for each, (_, until_s) in self._held.items() if time_s >= until_s + _LATE_S]:
            yield self._held.pop(reference)[0]

    def _words(self, event: StatusEvent, node: LogicalNode, data_object: str) -> tuple[str, Level] | None:
        value = event.value
        leaf = event.ref.rpartition(".")[2]
        match node.ln_class, data_object:
            case _ if leaf not in ("general", "stVal", "posVal"):
                return None
            case ("XCBR" | "XSWI", "Pos") if value in _MOVES:
                return f"{self._switches.get(node.reference, node.name)} {_MOVES[value]}", "info"
            case "YLTC", "TapPos":
                return f"Tap {value!s}", "info"
            case "YLTC", "TapOpErr" if value:
                return "The tap changer failed", "warning"
            case "ATCC", "Auto":
                return f"Regulator on {'auto' if value else 'manual'}", "info"
            case "ATCC", "ParSt":
                return f"Regulator: {self._names.literal(event.ref, value)}", "info"
            case "ATCC", alarm if alarm in ALARMS and alarm != "Blk":  # its cause has an alarm too
                return f"Regulator alarm{'' if value else ' ended'}: {ALARMS[alarm]}", _level(value)
            case "GAPC", "BusGrp" if (unit := self._units.get(node.reference)) and self._groups.get(unit) != value:
                self._groups[unit] = value  # the other controller says the same
                return f"{unit} is in {f'group {value!s}' if value else 'no group'}", "info"
            case "GAPC", "TopoAlm":
                return f"{_title(node)}: {'a position is doubtful' if value else 'all positions known'}", _level(value)
            case "PTRC", "Lok":
                return f"Lockout {node.name} {'set' if value else 'reset'}", _level(value)
            case "PTRC", _:
                return ("Trip", "trip") if value and event.ref in self._trips else None
            case "LSVS" | "LGOS", "St":
                return f"{_title(node)}: {'back' if value else 'lost'}", _level(not value)
            case _, rising if value and rising in _RISES:
                return f"{_title(node)}: {_RISES[rising][0]}", _RISES[rising][1]
        return None


def _title(node: LogicalNode) -> str:
    return f"{node.description} ({node.name})" if node.description else node.name


def _level(is_raised: Value) -> Level:
    return "warning" if is_raised else "info"
