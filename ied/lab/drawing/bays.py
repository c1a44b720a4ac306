"""A diagram cut into the parts that are drawn: horizontal rails, and the bays that hang from them."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from ied.models.data.diagram import Diagram, Switch, SwitchKind


@dataclass(frozen=True)
class Leg:
    """Switches in series. It ends on a rail, on several through selectors, or nowhere."""

    nodes: tuple[str, ...]
    """The nodes from the leg's start, one more than `series`."""
    series: tuple[Switch, ...]
    selectors: tuple[Switch, ...]
    rails: tuple[str, ...]


@dataclass(frozen=True)
class Feeder:
    kind: str
    name: str
    leg: Leg


class Bays:
    """A diagram's rails and legs. Every busbar is a rail, as is any node that fits no leg, as in a ring or a mesh."""

    def __init__(self, diagram: Diagram) -> None:
        self.rails = {each.node: each.name for each in diagram.busbars}
        """The rails' names by node; only busbars have one."""
        self._unused = [each for each in diagram.switches if each.kind is not SwitchKind.EARTH]
        ends = [("source", each.name, each.node) for each in diagram.sources]
        ends += [("capacitor" if each.is_capacitor else "load", each.name, each.node) for each in diagram.shunts]
        ends += [(each.kind.value, each.name, each.nodes[0]) for each in diagram.switches if each not in self._unused]
        self._ends = Counter(node for *_, node in ends)
        self._ends.update(terminal.node for each in diagram.transformers for terminal in each.terminals)
        self.transformers = {
            each.name: [self._from_end(end.node, may_dangle=end is not each.terminals[0]) for end in each.terminals]
            for each in diagram.transformers
        }
        self.feeders = [Feeder(kind, name, self._from_end(node, may_dangle=False)) for kind, name, node in ends]
        self.ties: list[Leg] = []
        """The legs that run from rail to rail."""
        while self._unused:
            self.ties.append(self._tie())

    def _from_end(self, node: str, may_dangle: bool) -> Leg:
        self._ends[node] -= 1
        return self._walk([node], [], may_dangle, may_fork=True)

    def _tie(self) -> Leg:
        on_rails = ((each, node) for each in self._unused for node in each.nodes if node in self.rails)
        switch, start = next(on_rails, (self._unused[0], self._unused[0].nodes[0]))
        self.rails.setdefault(start, "")
        self._unused.remove(switch)
        return self._walk([start, _beyond(switch, start)], [switch], may_dangle=False, may_fork=False)

    def _walk(self, nodes: list[str], series: list[Switch], may_dangle: bool, may_fork: bool) -> Leg:
        while (node := nodes[-1]) not in self.rails:
            onward = [each for each in self._unused if node in each.nodes]
            beyond = [_beyond(each, node) for each in onward]
            forks_to_rails = may_fork and self.rails.keys() >= set(beyond)
            ends_here = forks_to_rails if onward else may_dangle
            if self._ends[node] or not (len(onward) == 1 or ends_here):
                self.rails[node] = ""
                break
            self._unused = [each for each in self._unused if each not in onward]
            if len(onward) != 1:
                return Leg(tuple(nodes), tuple(series), tuple(onward), tuple(beyond))
            series += onward
            nodes += beyond
        return Leg(tuple(nodes), tuple(series), (), (node,))


def _beyond(switch: Switch, node: str) -> str:
    return switch.nodes[-1] if switch.nodes[0] == node else switch.nodes[0]


def tiers(levels: dict[str, int], transformers: dict[str, list[Leg]]) -> dict[str, int]:
    """Each node's tier: the most transformers that lie above it. `levels` joins what switches can join.

    A winding that would close a loop is not counted.
    """
    above: dict[int, set[int]] = defaultdict(set)
    for first, *others in transformers.values():
        upper = levels[first.nodes[0]]
        for lower in (levels[each.nodes[0]] for each in others):
            if lower != upper and lower not in above[upper]:
                for level in (lower, *(level for level, over in above.items() if lower in over)):
                    above[level] |= {upper, *above[upper]}
    depths: dict[int, int] = {}
    for level in sorted(set(levels.values()), key=lambda level: len(above[level])):
        depths[level] = max((depths[each] + 1 for each in above[level]), default=0)
    return {node: depths[level] for node, level in levels.items()}
