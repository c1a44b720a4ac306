"""ExtRefs, resolved to something in the same IED or to a place in another IED's GOOSE or sampled values."""

import math
import re
from collections.abc import Callable

from ied.models.data.attributes import Attribute, DataObject
from ied.models.data.bindings import Binding, GooseSource, LocalSource, Source, StreamSource
from ied.models.data.blocks import GooseControl, StreamControl
from ied.models.data.classes import principal
from ied.models.data.fallbacks import Assuming, Unresolved
from ied.models.data.tree import LogicalNode
from ied.scl.reader.communication import Communication
from ied.scl.reader.controls import Controls, Publication
from ied.scl.reader.elements import Element, below, children, get, line, tag, text
from ied.scl.reader.server import Device, Server, spelling

Target = LogicalNode | DataObject | Attribute

_INTERNAL_ADDRESS = re.compile(
    r"(?P<name>[A-Za-z_]\w*)(:(?P<index>\d{1,9}))?(\*(?P<factor>[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?))?", re.ASCII
)
_ASSUMPTION = re.compile(r"(?P<address>.+)\?(?P<value>[+-]?\d{1,9}(\.\d+)?)", re.ASCII)
_BLOCK_TAGS = {"GOOSE": "GSEControl", "SMV": "SampledValueControl"}
_CLIENT_SERVICES = ("REPORT", "POLL")


class Unbound(Exception):
    """Why an ExtRef to another IED cannot be followed."""


def split_address(written: str) -> tuple[str, int | None, float]:
    """An intAddr as name, index and factor."""
    match = _INTERNAL_ADDRESS.fullmatch(written)
    if not match or not math.isfinite(factor := float(match["factor"] or 1)):
        return written, None, 1.0
    return match["name"], int(match["index"]) if match["index"] else None, factor


def split_assumption(written: str) -> tuple[str, float | None]:
    """An intAddr without its `?value`, and that value."""
    match = _ASSUMPTION.fullmatch(written)
    if match and _INTERNAL_ADDRESS.fullmatch(match["address"]):
        return match["address"], float(match["value"])
    return written, None


class Inputs:
    """The binder of one IED's inputs. `publisher` gives another IED by name, if the file has it with a server."""

    def __init__(self, server: Server, communication: Communication, publisher: Callable[[str], Controls | None]):
        self._server = server
        self._communication = communication
        self._publisher = publisher
        self._findings = server.findings
        self._sent: dict[GooseControl, dict[str, Attribute]] = {}

    def bindings(self, device: Device, node: LogicalNode) -> list[Binding]:
        bindings = []
        failed = {}
        for element in below(device.lns[node.name], "Inputs/ExtRef"):
            ied = get(element, "iedName")
            if not ied or not get(element, "lnClass"):
                continue
            address, assumed = split_assumption(get(element, "intAddr"))
            name, index, factor = split_address(address)
            subject = f"{node.reference} input {name or spelling(element)}"
            try:
                local = ied in ("@", self._server.name)
                source = self._local(element, device, subject) if local else self._remote(element, subject)
            except Unbound as why:
                self._findings.warn(element, subject, f"not bound, because {why}")
                failed[name] = element
                is_sampled = get(element, "serviceType").upper() == "SMV" or get(element, "lnClass") in ("TCTR", "TVTR")
                source = None if is_sampled or not name else Unresolved(f"{spelling(element)} of {ied}")
            if source:
                parts = name, source, index, factor, line(element)
                bindings.append(Binding(*parts) if assumed is None else Assuming(*parts, assumed))
        # Channels of one name are summed, and part of a sum would look like a fault current.
        partial = [
            each for each in bindings if each.name and each.name in failed and isinstance(each.source, StreamSource)
        ]
        for each in partial:
            message = "not bound, because one of the channels that it sums is not"
            self._findings.warn(failed[each.name], f"{node.reference} input {each.name}", message)
        return [each for each in bindings if each not in partial]

    def _local(self, element: Element, device: Device, subject: str) -> LocalSource | None:
        target = self._server.find(element, device)
        if target is None and get(element, "serviceType").upper() not in _CLIENT_SERVICES:
            message = f"its source {spelling(element)} is not in this IED; correct or remove the ExtRef"
            self._findings.add("error", element, subject, message)
        return LocalSource(target.reference) if target else None

    def _remote(self, element: Element, subject: str) -> Source | None:
        ied = get(element, "iedName")
        if get(element, "serviceType").upper() in _CLIENT_SERVICES:
            return None
        publisher = self._publisher(ied)
        if publisher is None:
            raise Unbound(f"the file has no IED {ied} with a server")
        target = publisher.server.find(element)
        if target is None:
            raise Unbound(f"{ied} has no {spelling(element)}")
        blocks = self._candidates(element, publisher)
        for block in blocks:
            access_point = ""
            if block.address:
                access_point = self._communication.access_point(self._server.name, block.address.subnetwork)
            source: Source | None
            if isinstance(block, GooseControl):
                if block not in self._sent:
                    leaves = block.data_set.leaves() if block.data_set else []
                    self._sent[block] = {leaf.reference: leaf for leaf in leaves}
                source = _goose_source(block, self._sent[block], target, access_point)
            elif block.data_set and isinstance(target, Attribute) and target.btype in ("Quality", "Timestamp"):
                if target in block.data_set.leaves():
                    return None  # it comes with its channel, which must not be counted twice
                continue
            else:
                source = _stream_source(block, target, access_point)
            if source:
                if block in publisher.faults:
                    message = f"{block.reference} cannot be received, because {publisher.faults[block]}"
                    self._findings.warn(element, subject, message)
                return source
        for block in blocks:
            if block.data_set is None and block in publisher.faults:
                raise Unbound(f"{block.reference} cannot be decoded: {publisher.faults[block]}")
        sender = get(element, "srcCBName", "any GOOSE or sampled values")
        raise Unbound(f"{ied} does not send {spelling(element)} in {sender}")

    def _candidates(self, element: Element, publisher: Controls) -> list[Publication]:
        """The blocks that could carry an ExtRef's source: those with an address first, and of those the ones meant for
        us.
        """
        name = get(element, "srcCBName")
        inst = get(element, "srcLDInst")
        kind = _BLOCK_TAGS.get(get(element, "serviceType").upper())
        ranked = []
        for device in publisher.server.devices.values():
            if inst and device.inst != inst:
                continue
            for control in publisher.publishing(device):
                if name in ("", get(control, "name")) and kind in (None, tag(control)):
                    block = publisher.publication(device, control)
                    ours = any(text(each) == self._server.name for each in children(control, "IEDName"))
                    ranked.append(((block.address is None, not ours, device.inst != get(element, "ldInst")), block))
        if name and not ranked:
            raise Unbound(f"{publisher.server.name} has no GOOSE or SV control block {f'{inst}/{name}'.lstrip('/')}")
        return [block for _, block in sorted(ranked, key=lambda each: each[0])]


def _stream_source(stream: StreamControl, target: Target, access_point: str) -> StreamSource | None:
    inside = (each for each in stream.channels if f"{each.reference}.".startswith(f"{target.reference}."))
    channel = next(inside, None)
    return StreamSource(stream, channel, access_point) if channel else None


def _goose_source(
    block: GooseControl, sent: dict[str, Attribute], target: Target, access_point: str
) -> GooseSource | None:
    if isinstance(target, LogicalNode):
        return None
    if isinstance(target, DataObject):
        value = principal(target)
    else:  # of a structure such as `mag`, the float before the integer
        value = min((leaf for leaf in target.leaves() if leaf.reference in sent), key=_is_integer, default=None)
    if value is None or value.reference not in sent:
        return None
    return GooseSource(block, value, _beside(value, "q", sent), _beside(value, "t", sent), access_point)


def _is_integer(leaf: Attribute) -> bool:
    return leaf.name == "i"


def _beside(value: Attribute, name: str, sent: dict[str, Attribute]) -> Attribute | None:
    """The q or t of the innermost data object around a value."""
    path = value.reference
    while "." in path:
        path = path.rpartition(".")[0]
        if leaf := sent.get(f"{path}.{name}"):
            return leaf
    return None
