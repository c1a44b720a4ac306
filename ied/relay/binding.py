"""Which nodes of an SCL file run, on what inputs, and why the others do not."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ied.models.catalogue import CATALOGUE, candidates, former_names
from ied.models.control.topology.controller import TOPOLOGY
from ied.models.control.topology.station import DiagramNode
from ied.models.data.attributes import Attribute
from ied.models.data.bindings import Binding, GooseSource, LocalSource, StreamSource
from ied.models.data.blocks import GooseControl, StreamControl
from ied.models.data.classes import principal
from ied.models.data.declaration import BLOCK_INPUT, Declaration, Feed, Input
from ied.models.data.diagram import Diagram
from ied.models.data.fallbacks import MAY_ASSUME, Assuming, Unresolved
from ied.models.data.tree import IedModel, LogicalNode
from ied.models.errors import InputError
from ied.models.monitoring.sensors import SensorNode
from ied.models.monitoring.supervision import SUPERVISION
from ied.models.protection.trip import TRIP
from ied.models.signal.winding import WINDING

PHASE_CURRENTS = ("Ia", "Ib", "Ic")
_REMOTE = (GooseSource, Unresolved)


@dataclass(eq=False)
class Hosted:
    """A node of a class that we implement."""

    node: LogicalNode
    declaration: Declaration
    inputs: dict[str, list[Binding]] = field(default_factory=dict)
    """The bindings by input name, in the order of their indices."""
    idle: str = ""
    """Why the node does not run; empty if it does."""

    @property
    def reference(self) -> str:
        return self.node.reference

    @property
    def unresolved(self) -> list[Binding]:
        return [each for bindings in self.inputs.values() for each in bindings if isinstance(each.source, Unresolved)]


class BoundNodes:
    """The nodes of an IED, each with its declaration and its inputs.

    `guests` are nodes from outside the catalogue, by reference. They run in that order, just before the trip.
    """

    def __init__(
        self, model: IedModel, diagram: Diagram | None = None, guests: Mapping[str, Declaration] | None = None
    ) -> None:
        self.model = model
        self.diagram = diagram or Diagram()
        self.guests = guests or {}
        self.warnings: list[tuple[str, int | None]] = []
        self.ambiguous: dict[str, str] = {}
        """The nodes that fit several declarations and so do not run, by reference, each with the cause and remedy."""
        found = [self._recognise(node) for node in model.nodes.values()]
        ordered = sorted(filter(None, found), key=self._rank)
        self.nodes = {hosted.reference: hosted for hosted in ordered}
        for feed in (Feed.WINDING, Feed.ZONE, None):  # a node must know whether its providers run
            for hosted in ordered:
                if hosted.declaration.provides is feed:
                    hosted.idle = self._bind(hosted)
        self.running = [hosted for hosted in ordered if not hosted.idle]
        if topologies := [hosted for hosted in self.running if hosted.declaration is TOPOLOGY][1:]:
            raise InputError(
                f"{topologies[0].reference} is a second topology node; keep one", line=topologies[0].node.line
            )
        for hosted in self.running:
            self._check_values(hosted)
        self.windings = self.providers(Feed.WINDING)
        bindings = [binding for node in model.nodes.values() for binding in node.bindings]
        self.streams: dict[StreamControl, str] = {
            each.source.stream: each.source.access_point
            for each in bindings
            if isinstance(each.source, StreamSource) and each.source.stream.address
        }
        """Each subscribed stream, with our access point to it; `goose` likewise."""
        self.goose: dict[GooseControl, str] = {
            each.source.block: each.source.access_point for each in bindings if isinstance(each.source, GooseSource)
        }

    def providers(self, feed: Feed) -> list[Hosted]:
        return [hosted for hosted in self.running if hosted.declaration.provides is feed]

    def provider(self, binding: Binding) -> Hosted | None:
        """The node that a winding or zone input names, by itself or by one of its objects."""
        if not isinstance(binding.source, LocalSource):
            return None
        return self.nodes.get(binding.source.reference.partition(".")[0])

    def leaf(self, source: LocalSource) -> Attribute | None:
        if data_object := self.model.objects.get(source.reference):
            return principal(data_object)
        leaf = self.model.attributes.get(source.reference)
        return leaf if leaf and not leaf.children else None

    def _check_values(self, hosted: Hosted) -> None:
        """Refuse a running node that depends on a setting which the file gives, but not so that it can be read."""
        names = [each.spec.name for each in hosted.declaration.settings] + [*former_names(hosted.declaration).values()]
        own = (self.model.objects.get(f"{hosted.reference}.{name}") for name in names)
        sources = (binding.source for bindings in hosted.inputs.values() for binding in bindings)
        leaves = [leaf for each in own if each for leaf in each.leaves()]
        leaves += filter(None, (self.leaf(source) for source in sources if isinstance(source, LocalSource)))
        for leaf in leaves:
            if leaf.unreadable and leaf.fc in ("SP", "SG"):
                raise InputError(f"{leaf.reference}: {leaf.unreadable}; correct the setting", line=leaf.line)

    def _rank(self, hosted: Hosted) -> tuple[float, int]:
        if hosted.reference in self.guests:
            return CATALOGUE.index(TRIP) - 0.5, list(self.guests).index(hosted.reference)
        return CATALOGUE.index(hosted.declaration), 0

    def _recognise(self, node: LogicalNode) -> Hosted | None:
        if node.reference in self.guests:
            return Hosted(node, self.guests[node.reference])
        declarations = candidates(node)
        if len(declarations) == 1:
            return Hosted(node, declarations[0])
        if declarations:
            self.ambiguous[node.reference] = _ambiguity(declarations)
        return None

    def _bind(self, hosted: Hosted) -> str:
        declaration = hosted.declaration
        declared = {each.spec.name: each for each in declaration.inputs}
        specs = {name: each.spec for name, each in declared.items()}
        if declaration.fast and not declaration.provides:
            specs[BLOCK_INPUT.name] = BLOCK_INPUT
        by_name: dict[str, list[Binding]] = defaultdict(list)
        for binding in hosted.node.bindings:
            is_signal = binding.name in specs and specs[binding.name].feed is Feed.SIGNAL
            if is_signal or not isinstance(binding.source, Unresolved):
                by_name[binding.name].append(binding)
        if by_name.keys() & specs.keys():
            for name in by_name.keys() - specs.keys():
                choices = ", ".join(specs)
                self.warnings.append(
                    (f"{hosted.reference} has no input {name!r}; it has {choices}", by_name[name][0].line)
                )
        elif specs and declaration not in SUPERVISION and not issubclass(declaration.node, DiagramNode | SensorNode):
            return f"no ExtRef has the intAddr {' or '.join(list(specs)[:3])}"

        for name, spec in specs.items():
            bindings = _numbered(by_name[name])
            if len(bindings) > 1 and not declaration.fast and not declared[name].many:
                raise InputError(f"{hosted.reference} takes one ExtRef for {name!r}", line=bindings[1].line)
            usable = [binding for binding in bindings if self._is_usable(hosted, spec, binding)]
            if len(usable) < len(bindings) and declaration.provides:
                return f"one of its {name} inputs does not run or has no phase currents"
            if spec.required and not usable:
                return f"its {name} input {'does not run' if bindings else 'is not bound'}"
            hosted.inputs[name] = usable
        if declaration.provides is Feed.ZONE and len(hosted.inputs["winding"]) < 2:
            return "it needs two windings or more"
        if issubclass(declaration.node, DiagramNode):
            return declaration.node.misplaced(self.diagram, hosted.reference)
        return ""

    def _is_usable(self, hosted: Hosted, spec: Input, binding: Binding) -> bool:
        """Whether a binding's source can feed the input.

        It cannot while idle, and one of the wrong kind is an error.
        """
        source = binding.source
        if isinstance(binding, Assuming) and (spec.name not in MAY_ASSUME or not isinstance(source, _REMOTE)):
            cause = f"only {', '.join(MAY_ASSUME)} inputs from another IED can assume a value; remove the ? part"
            raise InputError(f"{hosted.reference} input {binding.name}: {cause}", line=binding.line)
        if isinstance(source, Unresolved):
            return True
        if spec.feed is Feed.SAMPLES:
            unit = "A" if spec.name.startswith("I") else "V"
            if isinstance(source, StreamSource) and source.channel.unit == unit:
                return source.stream.address is not None
            wanted = f"a sampled {'current' if unit == 'A' else 'voltage'}"
        elif spec.feed is Feed.SIGNAL:
            leaf = self.leaf(source) if isinstance(source, LocalSource) else getattr(source, "value", None)
            if leaf and isinstance(leaf.value, int | float):
                return True
            wanted = "one Boolean or number, of this IED or by GOOSE"
        else:
            provider = self.provider(binding)
            if provider and provider.declaration.provides is spec.feed:
                needs_currents = hosted.declaration.provides and provider.declaration is WINDING
                return not provider.idle and (not needs_currents or all(map(provider.inputs.get, PHASE_CURRENTS)))
            wanted = f"{'an RMXU' if spec.feed is Feed.WINDING else 'a YPTR'} of this IED"
        raise InputError(f"{hosted.reference}: bind the input {binding.name!r} to {wanted}", line=binding.line)


def _ambiguity(declarations: list[Declaration]) -> str:
    functions = " and ".join(f"{each.title!r} (by {each.marker or 'its class'})" for each in declarations)
    remedy = "keep only one of those data objects in its LNodeType, and give each other function a node of its own"
    return f"it is ambiguous, since it fits {functions}; {remedy}"


def _numbered(bindings: list[Binding]) -> list[Binding]:
    """The bindings in the order of their indices. Those without an index get the next free ones."""
    numbered: dict[int, Binding] = {}
    for binding in sorted(bindings, key=lambda each: each.index is None):
        index = binding.index
        if index is None or index in numbered:
            index = max(numbered, default=0) + 1
        numbered[index] = replace(binding, index=index)
    return [numbered[index] for index in sorted(numbered)]
