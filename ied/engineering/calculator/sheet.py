"""One transformer's calculations as they are gathered, and the facts that they start from."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ied.models.data.enums import SclEnum
from ied.models.settings.formula import Check, Step
from ied.models.settings.grading import Characteristic
from ied.scl.station.defaults import tap_range
from ied.scl.station.description import Station, Transformer, Winding
from ied.scl.writer.plan import Ied, Point


@dataclass
class Section:
    title: str
    nodes: list[str]
    """Those that receive its results."""
    steps: list[Step] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def work(self, step: Step) -> float:
        self.steps.append(step)
        return step.value

    def check(self, name: str, passed: bool, detail: str) -> None:
        self.checks.append(Check(name, passed, detail))


class Recommendation(NamedTuple):
    reference: str
    value: float | str
    unit: str
    present: float | str
    """What `ied new` writes for the file as it is."""
    in_file: bool


class Trace(NamedTuple):
    """A time-current curve, over amperes of its own winding."""

    name: str
    winding: Winding
    time_s: Characteristic
    span_a: tuple[float, float]
    is_earth: bool = False


class Sheet:
    def __init__(self, station: Station, transformer: Transformer, relay: Ied) -> None:
        self.station = station
        self.transformer = transformer
        self.nodes = relay.nodes
        self.sections: list[Section] = []
        self.recommendations: list[Recommendation] = []
        self.traces: list[Trace] = []
        self.missing: dict[str, list[str]] = {}
        """For each hint on an optional fact, the windings that lack it."""
        self._given = {".".join(each.removeprefix(relay.name).split(".")[:2]) for each in transformer.settings}
        self._given |= {".".join(each.split(".")[:2]) for each in transformer.settings}

    @property
    def failed(self) -> list[tuple[Section, Check]]:
        return [(section, check) for section in self.sections for check in section.checks if not check.passed]

    def section(self, title: str, *nodes: str) -> Section:
        self.sections.append(Section(title, [each for each in nodes if f"PROT/{each}" in self.nodes]))
        return self.sections[-1]

    def lacks(self, hint: str, winding: Winding | None = None) -> None:
        names = self.missing.setdefault(hint, [])
        if winding and winding.name not in names:
            names.append(winding.name)

    def _point(self, name: str) -> Point | None:
        node, _, data_object = name.partition(".")
        found = self.nodes.get(f"PROT/{node}")
        return found.points.get(data_object) if found else None

    def present(self, name: str) -> Any:
        """The value of a setting such as `PDIF1.LoSet` in the first setting group, or None if the relay lacks it."""
        if not (point := self._point(name)):
            return None
        value = point.values[point.principal]
        return value[0] if isinstance(value, list) else value

    def recommend(self, name: str, value: float) -> float:
        """Recommend a value. Returns what the checks should judge: the file's own value, or else this one."""
        if not (point := self._point(name)) or not point.setting:
            return value
        if not isinstance(value, SclEnum):
            value = min(max(value, point.setting.low), point.setting.high)
        present = self.present(name)
        in_file = f"PROT/{name}" in self._given
        shown = [each.literal if isinstance(each, SclEnum) else each for each in (value, present)]
        self.recommendations.append(Recommendation(f"PROT/{name}", shown[0], point.setting.unit, shown[1], in_file))
        return present if in_file else value

    def fault_mva(self, winding: Winding) -> float | None:
        """The fault level that the winding gives, or else the sum of those that its busbars' sources give."""
        sources = [each.short_circuit_mva for each in self.station.sources if each.bus in winding.reaches]
        return winding.network.fault_mva or sum(filter(None, sources)) or None

    def tap_range(self, winding: Winding) -> tuple[float, float]:
        return tap_range(self.transformer, winding)
