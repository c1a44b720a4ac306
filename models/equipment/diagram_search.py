"""Searches of the single-line diagram that do not depend on which logical node asks."""

from collections import defaultdict
from collections.abc import Collection, Container, Iterable

from ied.models.data.diagram import Diagram, Switch, SwitchKind, Terminal, Transformer


class Graph:
    """Connectivity nodes joined by switches, which go by name in the `closed` sets."""

    def __init__(self, diagram: Diagram) -> None:
        self.diagram = diagram
        self.numbers = {busbar.node: number for number, busbar in enumerate(diagram.busbars, 1)}
        self.every_switch = frozenset(switch.name for switch in diagram.switches)
        self.earth_switches = [switch for switch in diagram.switches if switch.kind is SwitchKind.EARTH]
        self._links: dict[str, list[tuple[Switch, str]]] = defaultdict(list)
        self._coupled: dict[str, list[Transformer]] = defaultdict(list)
        for switch in diagram.switches:
            if switch.kind is not SwitchKind.EARTH:
                self._links[switch.nodes[0]].append((switch, switch.nodes[-1]))
                self._links[switch.nodes[-1]].append((switch, switch.nodes[0]))
        for transformer in diagram.transformers:
            for terminal in transformer.terminals:
                self._coupled[terminal.node].append(transformer)
        self.supplies = self._find_supplies()
        open_ends = (node for node, links in self._links.items() if len(links) == 1)
        shunts = (shunt.node for shunt in diagram.shunts)
        self.loads = {*self.numbers, *self._coupled, *self.supplies, *shunts, *open_ends}
        """Where current may leave. A busbar or an open end may feed what the diagram does not show."""

    def reach(self, starts: Iterable[str], closed: Container[str], through: Container[str] = ()) -> list[str]:
        """The nodes joined to `starts`, nearest first. It crosses only the transformers named in `through`."""
        found = list(dict.fromkeys(starts))
        seen = set(found)
        for node in found:
            ahead = [other for switch, other in self._links.get(node, ()) if switch.name in closed]
            for transformer in self._coupled.get(node, ()):
                if transformer.name in through:
                    ahead += (terminal.node for terminal in transformer.terminals)
            for other in ahead:
                if other not in seen:
                    seen.add(other)
                    found.append(other)
        return found

    @property
    def every_transformer(self) -> set[str]:
        return {transformer.name for transformer in self.diagram.transformers}

    def live(self, closed: Container[str], without: str | None = None) -> set[str]:
        """The nodes that a supply reaches, leaving out one transformer."""
        return set(self.reach(self.supplies, closed, self.every_transformer - {without}))

    def busbars(self, nodes: Iterable[str]) -> list[int]:
        return [self.numbers[node] for node in nodes if node in self.numbers]

    def own_breakers(self, terminal: Terminal) -> frozenset[str]:
        """The breakers that alone cut a winding off from every busbar, supply and other winding."""
        bay = self.reach([terminal.node], self.every_switch)
        breakers = {
            switch.name for node in bay for switch, _ in self._links.get(node, ()) if switch.kind is SwitchKind.BREAKER
        }
        return frozenset(name for name in breakers if self._is_stub(terminal.node, self.every_switch - {name}, bay))

    def _is_stub(self, start: str, closed: Container[str], whole: Collection[str]) -> bool:
        side = self.reach([start], closed)
        shared = any(node in self.numbers or node in self.supplies or node in self._coupled for node in side[1:])
        return len(side) < len(whole) and not shared and start not in self.numbers

    def _find_supplies(self) -> set[str]:
        """A transformer that no source can reach is taken to be fed from the far side of its first winding.

        Those that no other transformer feeds come first, since their supplies may reach the rest.
        """
        supplies = {source.node for source in self.diagram.sources}
        reached = set(self.reach(supplies, self.every_switch, self.every_transformer))
        transformers = [each for each in self.diagram.transformers if each.terminals]
        fed = set(self.reach((end.node for each in transformers for end in each.terminals[1:]), self.every_switch))
        primaries = [each.terminals[0].node for each in transformers]
        for is_fed in (False, True):
            for primary in primaries:
                if (primary in fed) == is_fed and primary not in reached:
                    side = self.reach([primary], self.every_switch)
                    supplies.update([node for node in side if node in self.numbers] or side[-1:])
            reached = set(self.reach(supplies, self.every_switch, self.every_transformer))
        return supplies
