"""What each IED of a file would host, and what is wrong."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ied.models.control.topology.controller import TOPOLOGY
from ied.models.control.topology.station import DiagramNode
from ied.models.data.attributes import Attribute
from ied.models.data.bindings import GooseSource, LocalSource
from ied.models.data.declaration import BLOCK_INPUT
from ied.models.data.enums import Behaviour
from ied.models.data.fallbacks import Assuming
from ied.models.data.tree import IedModel
from ied.models.errors import InputError
from ied.models.monitoring.supervision import SUPERVISION
from ied.models.protection.trip import TRIP
from ied.realtime.core import MAX_PUBLISHERS
from ied.relay.binding import BoundNodes, Hosted
from ied.relay.relay import Relay
from ied.scl.reader.document import Document, Problem, read_file
from ied.scl.reader.paralleling import paralleling_problems
from ied.scl.source import Source, is_station_file, open_document
from ied.services.goose import fits
from ied.services.mms.fitness import Effect, Misfit, misfits


@dataclass
class NodeReport:
    reference: str
    runs: bool
    """Whether the node runs. Otherwise it holds its configured values, and can be driven from Python."""
    function: str = ""
    """The function's title. Empty for a class that we do not implement, and for a node that fits several functions."""
    mode: str = ""
    reason: str = ""


@dataclass
class IedReport:
    name: str
    served: bool = False
    edition: str = ""
    devices: list[str] = field(default_factory=list)
    nodes: list[NodeReport] = field(default_factory=list)
    protection: list[str] = field(default_factory=list)
    """The protection functions that would run."""
    summary: str = "has no server, so there is nothing to run"
    publishes: list[str] = field(default_factory=list)
    subscribes: list[str] = field(default_factory=list)
    reports: int = 0


@dataclass
class Report:
    ieds: list[IedReport]
    problems: list[Problem]

    @property
    def can_be_served(self) -> bool:
        return not any(problem.severity == "error" for problem in self.problems)


def check(source: Source) -> Report:
    """Report on every IED of an SCL file.

    Whatever is wrong inside the file is a problem in the report. Only a file that cannot be read raises.
    """
    if isinstance(source, Document):
        return _check_document(source)
    data = read_file(source)
    try:
        document = open_document(source) if is_station_file(source) else Document.parse(data, source)
    except InputError as error:
        return Report([], [Problem("error", error.cause, error.line)])
    return _check_document(document)


def _check_document(document: Document) -> Report:
    ieds = [IedReport(name) for name in document.ied_names]
    problems = []
    served = set(document.served)
    models = []
    transformers = document.diagram().transformers
    on_transformers = {reference for each in transformers for reference in each.logical_nodes}
    on_transformers |= {reference for each in transformers for end in each.terminals for reference in end.logical_nodes}
    for report in ieds:
        if report.name in served:
            try:
                model = document.model(report.name)
                problems += _examine(document, model, report)
                if not on_transformers.isdisjoint(model.nodes):  # all of a large file's would not fit in memory
                    models.append(model)
            except InputError as error:
                report.summary = "cannot be served"
                problems.append(Problem("error", error.cause, error.line, report.name))
    if models:
        problems += paralleling_problems(document, models)
    if not document.served:
        problems.append(Problem("error", "the file has no IED with a server, so there is nothing to run"))
    document.note_strays()
    problems = [*document.problems, *problems]
    faulty = {each.ied for each in problems if each.severity == "error"}
    for report in ieds:
        report.served &= faulty.isdisjoint((report.name, None))
    return Report(ieds, problems)


def _examine(document: Document, model: IedModel, report: IedReport) -> list[Problem]:
    relay = Relay(model, document.nominal_hz(report.name), diagram=document.diagram())
    if sum(len(device.goose) for device in model.devices) > MAX_PUBLISHERS:
        raise InputError(f"the IED has more than {MAX_PUBLISHERS} GOOSE control blocks; remove some")
    relay.modes.update(0)
    report.served = True
    report.edition = model.edition
    report.devices = [device.name for device in model.devices]
    for reference in model.nodes:
        hosted = relay.bound_nodes.nodes.get(reference)
        mode = relay.modes.behaviours[reference].literal
        if hosted:
            report.nodes.append(NodeReport(reference, not hosted.idle, hosted.declaration.title, mode, hosted.idle))
        else:
            reason = relay.bound_nodes.ambiguous.get(reference, "its class is not implemented")
            report.nodes.append(NodeReport(reference, False, mode=mode, reason=reason))
    active = [each for each in relay.bound_nodes.running if relay.modes.behaviours[each.reference] is not Behaviour.OFF]
    report.protection = [each.reference for each in active if each.declaration.protects and not _never_unblocked(each)]
    report.publishes = [
        block.reference
        for device in model.devices
        for block in device.goose
        if block.address and block.data_set and fits(block)
    ]
    report.subscribes = [stream.reference for stream in relay.streams.subscribed]
    report.subscribes += [block.reference for block in relay.bound_nodes.goose]
    report.reports = sum(len(node.reports) for node in model.nodes.values())
    report.summary = _summary(relay, report, any(each.declaration not in SUPERVISION for each in active))
    doubts = [Problem("warning", message, line, report.name) for message, line in _doubts(relay, report)]
    return [*_server_problems(model), *doubts]


def _server_problems(model: IedModel) -> Iterator[Problem]:
    """What the MMS server cannot do. Misfits of one kind become one problem."""
    kinds: dict[tuple[Effect, str], list[Misfit]] = {}
    for misfit in misfits(model):
        kinds.setdefault((misfit.effect, misfit.message), []).append(misfit)
    for (effect, message), (first, *others) in kinds.items():
        more = f" (and {len(others)} more like it)" if others else ""
        text = f"{first.subject}: {message}{more}"
        yield Problem("warning" if effect is Effect.RESTRICTED else "error", text, first.line, model.name)


def _never_unblocked(hosted: Hosted) -> bool:
    return any(
        each.name == BLOCK_INPUT.name and (not isinstance(each, Assuming) or bool(each.assumed))
        for each in hosted.unresolved
    )


def _summary(relay: Relay, report: IedReport, computes: bool) -> str:
    if report.protection:
        return f"protection runs: {', '.join(report.protection)}"
    if any(each.declaration is TOPOLOGY for each in relay.bound_nodes.running):
        return "no protection would run: it is a topology controller"
    if any(device.streams for device in relay.model.devices):
        return "no protection would run: it is a merging unit, whose samples `ied inject` can send"
    if any(map(_never_unblocked, relay.bound_nodes.running)):
        missing = "the publisher of a block input is not in the file"
    elif not relay.bound_nodes.windings:
        missing = "no RMXU has its inputs Ia, Ib and Ic bound to sampled values"
    else:
        missing = "no protection node that is switched on has its winding or zone input bound"
    return f"no protection would run: {missing}" + ("" if computes else "; it is served with its configured values")


def _topology_doubts(bound_nodes: BoundNodes) -> Iterator[tuple[str, int | None]]:
    topologies = [each for each in bound_nodes.running if each.declaration is TOPOLOGY]
    users = [each for each in bound_nodes.running if issubclass(each.declaration.node, DiagramNode)]
    if users and not topologies:
        yield f"{users[0].reference} stays blocked: no topology node (a GAPC with TopoAlm) runs", users[0].node.line
    for hosted in topologies:
        sources = (binding.source for binding in hosted.inputs["position"])
        leaves = (each.value if isinstance(each, GooseSource) else each for each in sources)
        bound = {each.reference.partition(".")[0] for each in leaves if isinstance(each, LocalSource | Attribute)}
        for switch in bound_nodes.diagram.switches:
            if switch.position and switch.position not in bound:
                remedy = f"bind a position input to {switch.position}.Pos.stVal"
                yield f"{hosted.reference} takes {switch.name} as doubtful: {remedy}", hosted.node.line


def _doubts(relay: Relay, report: IedReport) -> Iterator[tuple[str, int | None]]:
    bound_nodes = relay.bound_nodes
    for reference, reason in bound_nodes.ambiguous.items():
        yield f"{reference} does not run: {reason}", relay.model.nodes[reference].line
    yield from bound_nodes.warnings
    yield from _topology_doubts(bound_nodes)
    for hosted in bound_nodes.running:
        if hosted.declaration.advice and (advice := hosted.declaration.advice(relay.settings.values(hosted))):
            yield f"{hosted.reference}: {advice}", hosted.node.line
    for hosted in bound_nodes.nodes.values():
        if hosted.idle and hosted.inputs:
            yield f"{hosted.reference} does not run: {hosted.idle}", hosted.node.line
    for hosted in bound_nodes.running:
        effect = "stays blocked and alarms" if _never_unblocked(hosted) else "alarms"
        for binding in hosted.unresolved:
            cause = f"its {binding.name} input counts as lost; add the publisher to the file or remove the ExtRef"
            yield f"{hosted.reference} {effect}: {cause}", binding.line
    unsupervised = {
        binding.source.block.reference: binding.line
        for hosted in bound_nodes.running
        for bindings in hosted.inputs.values()
        for binding in bindings
        if isinstance(binding.source, GooseSource) and binding.source.block not in relay.supervision.lgos
    }
    for reference, line in unsupervised.items():
        yield f"no LGOS supervises {reference}, so its loss may go unnoticed; add one", line
    tripping = {
        str(getattr(binding.source, "reference", "")).partition(".")[0]
        for hosted in bound_nodes.running
        if hosted.declaration is TRIP
        for binding in hosted.inputs["operate"]
    }
    for reference in report.protection:
        if reference not in tripping:
            yield f"{reference} does not trip: no PTRC has it as an operate input", relay.model.nodes[reference].line
    blocks = (block for device in relay.model.devices for block in device.goose if block.reference in report.publishes)
    sent = {leaf.reference.partition(".")[0] for block in blocks if block.data_set for leaf in block.data_set.leaves()}
    trips = [each for each in bound_nodes.running if each.declaration is TRIP]
    if report.protection and trips and sent.isdisjoint(each.reference for each in trips):
        yield f"no published GOOSE carries {trips[0].reference}.Tr; add it to a GOOSE data set", trips[0].node.line
    for block in (block for device in relay.model.devices for block in device.goose):
        if block.data_set and not fits(block):
            yield f"{block.reference} does not fit a frame and is not published: split its data set", block.line
