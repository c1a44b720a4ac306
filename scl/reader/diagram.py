"""The Substation section as a single-line diagram. What cannot be understood is left out."""

from collections import Counter
from collections.abc import Iterator

from ied.models.data.diagram import Busbar, Diagram, Shunt, Source, Switch, SwitchKind, Terminal, Transformer
from ied.models.equipment.graph import components
from ied.scl.reader.elements import Element, below, children, first, get, node_name, tag, text

LOAD_FIGURES = "transformer-ied:load"
SOURCE_FIGURES = "transformer-ied:source"
"""Types of Private, whose text is like `mw=20 mvar=6.5`. SCL has no place for these figures."""
GROUND = "grounded"

_SWITCHES = {"CBR": SwitchKind.BREAKER, "DIS": SwitchKind.DISCONNECTOR}
_MULTIPLIERS = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6}
_LARGEST_NUMBER = 1e7
_CONTAINERS = ("Substation", "VoltageLevel", "Bay", "Line")


def read_diagram(root: Element) -> Diagram:
    return _Reader(root).diagram()


def _within(parent: Element, wanted: str) -> Iterator[Element]:
    """The wanted elements at any depth of the primary structure."""
    for child in children(parent, wanted, "Process", *_CONTAINERS):
        if tag(child) == wanted:
            yield child
        else:
            yield from _within(child, wanted)


def _path(element: Element) -> list[str]:
    places = [each for each in element.iterancestors() if tag(each) in _CONTAINERS]
    return [get(each, "name") for each in (*reversed(places), element)]


def _names(paths: dict[Element, list[str]]) -> dict[Element, str]:
    """Each element's name: the shortest end of its path that no other shares."""
    ends = {each: [".".join(path[start:]) for start in reversed(range(len(path)))] for each, path in paths.items()}
    uses = Counter(end for each in ends.values() for end in each)
    return {
        element: next((end for end in own if end and uses[end] == 1), f"{own[-1]}#{number}")
        for number, (element, own) in enumerate(ends.items(), 1)
    }


def _number(written: str) -> float:
    """A written number, or zero for what is not a figure of any station."""
    try:
        value = float(written)
    except ValueError:
        return 0.0
    return value if 1 / _LARGEST_NUMBER <= abs(value) <= _LARGEST_NUMBER else 0.0


def _figures(equipment: Element, kind: str) -> dict[str, float]:
    words = [
        word for each in children(equipment, "Private") if get(each, "type") == kind for word in text(each).split()
    ]
    return {word.partition("=")[0]: _number(word.partition("=")[2]) for word in words}


def _rated_v(element: Element) -> float:
    for above in element.iterancestors():
        if (voltage := first(above, "Voltage")) is not None:
            return max(_number(text(voltage)), 0.0) * _MULTIPLIERS.get(get(voltage, "multiplier"), 1.0)
    return 0.0


def _node_path(node: Element) -> str:
    return get(node, "pathName") or "/".join(_path(node))


def _ends(equipment: Element) -> list[str]:
    """The connectivity nodes of its terminals."""
    parts = ("substationName", "voltageLevelName", "bayName", "cNodeName")
    return [
        get(each, "connectivityNode") or "/".join(get(each, part) for part in parts)
        for each in children(equipment, "Terminal")
        if get(each, "connectivityNode") or get(each, "cNodeName")
    ]


def _is_ground(path: str) -> bool:
    return path.rpartition("/")[2].casefold() == GROUND


def _live_ends(equipment: Element) -> list[str]:
    return [end for end in _ends(equipment) if not _is_ground(end)]


def _bus_nodes(bay: Element) -> list[Element]:
    """A busbar is a node of a bay in which nothing is switched or transformed."""
    equipment = children(bay, "ConductingEquipment")
    if any(get(each, "type") in _SWITCHES and len(_live_ends(each)) > 1 for each in equipment):
        return []
    if first(bay, "PowerTransformer") is not None:
        return []
    return [node for node in children(bay, "ConnectivityNode") if not _is_ground(_node_path(node))]


class _Reader:
    def __init__(self, root: Element) -> None:
        self._root = root
        self._equipment = list(_within(root, "ConductingEquipment"))
        self._bays = {bay: _bus_nodes(bay) for bay in _within(root, "Bay")}
        self._devices = {
            (get(ied, "name"), get(device, "inst")): get(device, "ldName")
            for ied in children(root, "IED")
            for device in below(ied, "AccessPoint/Server/LDevice")
        }
        # A CT or a cable between two nodes makes them one, which keeps the name of a busbar among them.
        series = [_live_ends(each) for each in self._equipment if get(each, "type") not in _SWITCHES]
        self._same = components([*([_node_path(node)] for nodes in self._bays.values() for node in nodes), *series])

    def diagram(self) -> Diagram:
        feeders = self._feeders()
        return Diagram(
            tuple(self._busbars()),
            tuple(self._switches()),
            tuple(self._transformers()),
            tuple(shunt for each, name in feeders.items() if (shunt := self._shunt(each, name))),
            tuple(source for each, name in feeders.items() if (source := self._source(each, name))),
        )

    def _nodes(self, equipment: Element) -> tuple[str, ...]:
        return tuple(self._same.get(end, end) for end in _live_ends(equipment))

    def _logical_nodes(self, element: Element, *ln_classes: str, path: str = ".//LNode") -> tuple[str, ...]:
        found = []
        for each in below(element, path):
            ied = get(each, "iedName", "None")
            inst = get(each, "ldInst")
            if ied != "None" and (not ln_classes or get(each, "lnClass") in ln_classes):
                found.append(f"{self._devices.get((ied, inst)) or ied + inst}/{node_name(each)}")
        return tuple(found)

    def _busbars(self) -> Iterator[Busbar]:
        bays = {node: bay for bay, nodes in self._bays.items() for node in nodes}
        paths = {node: _path(bay if len(self._bays[bay]) == 1 else node) for node, bay in bays.items()}
        seen = set()
        for node, name in _names(paths).items():
            if (path := self._same[_node_path(node)]) not in seen:
                seen.add(path)
                own = self._logical_nodes(node) + self._logical_nodes(bays[node], path="LNode")
                yield Busbar(name, path, _rated_v(node), own)

    def _switches(self) -> Iterator[Switch]:
        for element, name in _names({e: _path(e) for e in self._equipment if get(e, "type") in _SWITCHES}).items():
            nodes = self._nodes(element)[:2]
            is_earthed = any(map(_is_ground, _ends(element)))
            if len(nodes) == (1 if is_earthed else 2):
                kind = SwitchKind.EARTH if is_earthed else _SWITCHES[get(element, "type")]
                position = next(iter(self._logical_nodes(element, "XCBR", "XSWI")), None)
                yield Switch(name, kind, nodes, position, self._logical_nodes(element))

    def _transformers(self) -> Iterator[Transformer]:
        for element, name in _names({each: _path(each) for each in _within(self._root, "PowerTransformer")}).items():
            terminals = tuple(
                Terminal(get(winding, "name"), nodes[0], self._logical_nodes(winding, path="LNode"))
                for winding in children(element, "TransformerWinding")
                if (nodes := self._nodes(winding))
            )
            paths = ("LNode", "EqFunction//LNode", "TransformerWinding/TapChanger//LNode")
            own = tuple(each for path in paths for each in self._logical_nodes(element, path=path))
            yield Transformer(name, terminals, own, get(element, "desc"))

    def _feeders(self) -> dict[Element, str]:
        """Loads, capacitors and sources. One that has a bay to itself goes by the bay's name."""
        found = [
            each
            for each in self._equipment
            if len(self._nodes(each)) == 1
            and (get(each, "type") == "CAP" or _figures(each, LOAD_FIGURES) or _figures(each, SOURCE_FIGURES))
        ]
        sharing = Counter(each.getparent() for each in found)
        alone = {bay for bay, nodes in self._bays.items() if sharing[bay] == 1 and not nodes}
        return _names({each: _path(each)[: -1 if each.getparent() in alone else None] for each in found})

    def _shunt(self, element: Element, name: str) -> Shunt | None:
        figures = _figures(element, LOAD_FIGURES)
        is_capacitor = get(element, "type") == "CAP"
        power_va = 1e6 * complex(figures.get("mw", 0), figures.get("mvar", 0))
        return Shunt(name, self._nodes(element)[0], power_va, is_capacitor) if figures or is_capacitor else None

    def _source(self, element: Element, name: str) -> Source | None:
        figures = _figures(element, SOURCE_FIGURES)
        short_circuit_va = 1e6 * figures.get("short_circuit_mva", 0)
        voltage_v = figures.get("voltage_pu", 1) * _rated_v(element)
        if short_circuit_va <= 0 or voltage_v <= 0:
            return None
        x_over_r = max(figures.get("x_over_r", 0), 0) or Source.x_over_r
        return Source(name, self._nodes(element)[0], voltage_v, short_circuit_va, x_over_r)
