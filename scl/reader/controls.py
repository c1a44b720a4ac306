"""Data sets and control blocks of one IED, resolved against its tree."""

from collections.abc import Iterator
from itertools import zip_longest

from ied.models.data.attributes import Attribute, Trigger
from ied.models.data.blocks import (
    Address,
    DataSet,
    GooseControl,
    LogControl,
    Member,
    ReportControl,
    ReportField,
    StreamControl,
    StreamField,
)
from ied.models.data.tree import LogicalNode
from ied.scl.reader.channels import layout
from ied.scl.reader.communication import Communication, address
from ied.scl.reader.elements import Element, below, children, first, flag, get, line, node_name, tag, text
from ied.scl.reader.server import Device, Server, spelling
from ied.scl.reader.templates import constraint, triggers

Publication = GooseControl | StreamControl

MAX_REPORT_INSTANCES = 99
_MAX_SAMPLES_PER_CYCLE = 1000
_FIELDS = {
    "seqNum": ReportField.SEQUENCE_NUMBER,
    "timeStamp": ReportField.TIME_STAMP,
    "reasonCode": ReportField.REASON,
    "dataSet": ReportField.DATA_SET,
    "dataRef": ReportField.DATA_REFERENCE,
    "bufOvfl": ReportField.BUFFER_OVERFLOW,
    "entryID": ReportField.ENTRY_ID,
    "configRef": ReportField.CONF_REV,
}
_STREAM_FIELDS = {
    "refreshTime": StreamField.REFRESH_TIME,
    "sampleSynchronized": StreamField.SAMPLE_SYNCHRONISED,
    "sampleRate": StreamField.SAMPLE_RATE,
    "dataSet": StreamField.DATA_SET,
    "dataRef": StreamField.DATA_SET,  # Edition 1's name
    "security": StreamField.SECURITY,
}


class Controls:
    """The data sets and publications of an IED, each built once. `listener` is the IED whose model they are for."""

    def __init__(self, server: Server, communication: Communication, listener: str) -> None:
        self.server = server
        self._findings = server.findings
        self._communication = communication
        self._listener = listener
        self._data_sets: dict[Element, DataSet] = {}
        self._gaps: dict[DataSet, str] = {}
        self._publications: dict[Element, Publication] = {}
        self._names: dict[tuple[Device, str, str], dict[str, Element]] = {}
        self.faults: dict[Publication, str] = {}
        """Why a publication has no data set or no address, unless it is a spare."""

    def _named(self, device: Device, node: str, kind: str) -> dict[str, Element]:
        if (key := (device, node, kind)) not in self._names:
            elements = children(device.lns[node], kind) if node in device.lns else ()
            named = ((get(each, "name"), each) for each in elements)
            self._names[key] = self._findings.unique(named, f"{device.name}/{node}")
        return self._names[key]

    def attach(self, device: Device, node: LogicalNode) -> None:
        """Give a node its data sets, reports and logs."""
        for element in self._named(device, node.name, "DataSet").values():
            if (data_set := self._data_set(device, node.name, element)).members:
                node.data_sets.append(data_set)
        reports: dict[str, ReportControl] = {}
        for element in self._named(device, node.name, "ReportControl").values():
            for report in self._reports(device, node, element):
                if reports.setdefault(report.name, report) is not report:
                    message = "an earlier report instance has this name; the first is used"
                    self._findings.warn(element, f"{node.reference}.{report.name}", message)
        node.reports = list(reports.values())
        logs = [get(element, "name", device.inst) for element in children(device.lns[node.name], "Log")]
        node.logs = list(dict.fromkeys(logs + node.logs))
        for element in self._named(device, node.name, "LogControl").values():
            node.log_controls.append(self._log_control(device, node, element))

    def _data_set(self, device: Device, node: str, element: Element) -> DataSet:
        if element not in self._data_sets:
            name = get(element, "name")
            self._data_sets[element] = data_set = DataSet(name, f"{device.name}/{node}${name}")
            for fcda in children(element, "FCDA", "FCCB"):
                members = self._members(device, fcda)
                data_set.members += members
                if members and not any(self.server.incomplete(member) for member in members):
                    continue
                target = f"{spelling(fcda)} [{get(fcda, 'fc')}]"
                self._gaps.setdefault(data_set, f"{target} on line {line(fcda)}")
                if not members:
                    self._findings.warn(fcda, target, f"not in the model; left out of data set {data_set.reference}")
        return self._data_sets[element]

    def _members(self, device: Device, fcda: Element) -> list[Member]:
        target = self.server.find(fcda, device) if tag(fcda) == "FCDA" else None
        if target is None:
            return []
        fc = constraint(fcda) or (target.fc if isinstance(target, Attribute) else "")
        members = [Member(each, fc) for each in (target.objects if isinstance(target, LogicalNode) else [target])]
        self.server.budget.spend(sum(1 for _ in target.leaves()), fcda)
        return [member for member in members if member.leaves()]

    def _data_set_of(self, device: Device, node: str, control: Element) -> DataSet | None:
        """A control block's data set, or None for a spare block."""
        name = get(control, "datSet")
        if not name:
            return None
        element = self._named(device, node, "DataSet").get(name)
        if element is not None and (data_set := self._data_set(device, node, element)).members:
            return data_set
        message = f'its data set "{name}" is {"not defined" if element is None else "empty"}; the block is disabled'
        self._findings.warn(control, f"{device.name}/{node}.{get(control, 'name')}", message)
        return None

    def _reports(self, device: Device, node: LogicalNode, element: Element) -> Iterator[ReportControl]:
        name = get(element, "name")
        options = first(element, "OptFields")
        names = [name]
        if flag(element, "indexed", True):
            enabled = first(element, "RptEnabled")
            count = 1 if enabled is None else self._findings.integer(enabled, "max", 1, 0, MAX_REPORT_INSTANCES)
            names = [f"{name}{index:02}" for index in range(1, max(count, 1) + 1)]
        self.server.budget.spend(len(names), element)
        data_set = self._data_set_of(device, node.name, element)
        clients = list(below(element, "RptEnabled/ClientLN"))
        if len(clients) > len(names):
            message = "the block has no instance left for this ClientLN; index it, and raise max in RptEnabled"
            self._findings.warn(clients[len(names)], f"{node.reference}.{name}", message)
        for instance, client in zip_longest(names, clients[: len(names)]):
            yield ReportControl(
                name=instance,
                buffered=flag(element, "buffered"),
                data_set=data_set,
                report_id=get(element, "rptID"),
                conf_rev=self._findings.integer(element, "confRev", 0),
                triggers=_trigger_options(element),
                fields=ReportField(sum(bit for key, bit in _FIELDS.items() if flag(options, key, key == "bufOvfl"))),
                buffer_ms=self._findings.integer(element, "bufTime", 0),
                integrity_ms=self._findings.integer(element, "intgPd", 0),
                client="" if client is None else get(client, "iedName"),
                client_address="" if client is None else self._communication.client_address(client),
                line=line(element),
            )

    def _log_control(self, device: Device, node: LogicalNode, element: Element) -> LogControl:
        home = self.server.devices.get(get(element, "ldInst", device.inst))
        holder_name = node_name(element) if get(element, "lnClass") else "LLN0"
        holder = self.server.node(home, holder_name) if home else None
        if holder is None:
            message = "the node of its log is not in the model; the log is kept beside the block"
            self._findings.warn(element, f"{node.reference}.{get(element, 'name')}", message)
            holder = node
        log = get(element, "logName", device.inst)
        if log not in holder.logs:
            holder.logs.append(log)
        data_set = self._data_set_of(device, node.name, element)
        return LogControl(
            name=get(element, "name"),
            data_set=data_set,
            log=f"{holder.reference}${log}",
            triggers=_trigger_options(element) & ~Trigger.INTERROGATION,
            integrity_ms=self._findings.integer(element, "intgPd", 0),
            enabled=data_set is not None and flag(element, "logEna", True),
            with_reason=flag(element, "reasonCode", True),
        )

    def publishing(self, device: Device) -> list[Element]:
        """The device's GOOSE and SV control blocks."""
        blocks = (self._named(device, "LLN0", kind).values() for kind in ("GSEControl", "SampledValueControl"))
        return [element for elements in blocks for element in elements if get(element, "type").upper() != "GSSE"]

    def publication(self, device: Device, element: Element) -> Publication:
        if element not in self._publications:
            self._publications[element] = self._publication(device, element)
        return self._publications[element]

    def _publication(self, device: Device, element: Element) -> Publication:
        data_set = self._data_set_of(device, "LLN0", element)
        entry = self._communication.entry(self.server.name, device.inst, element, self._listener)
        destination = None
        fault = "it has no address under Communication"
        if entry:
            try:
                destination = address(*entry)
                fault = ""
            except ValueError as error:
                fault = str(error)
        block: Publication
        if tag(element) == "GSEControl":
            block = self._goose(device, element, data_set, destination)
            if entry:
                self._repetition(block, entry[1])
        else:
            block = self._stream(device, element, data_set, destination)
        if data_set is None:
            return block
        self.server.budget.spend(len(data_set.leaves()), element)
        try:
            if data_set in self._gaps:  # without the member, the others would shift
                raise ValueError(f"its data set has {self._gaps[data_set]}, which is missing or incomplete")
            if isinstance(block, StreamControl):
                if not block.rate:
                    raise ValueError("its smpRate does not give at least one sample a second")
                block.channels, block.sample_size = layout(data_set, self.server)
        except ValueError as error:
            block.data_set = None
            fault = str(error)
        if fault:
            self.faults[block] = fault
            self._findings.warn(element, f"{device.name}/LLN0.{block.name}", f"not published, because {fault}")
        return block

    def _goose(self, device: Device, element: Element, data_set: DataSet | None, to: Address | None) -> GooseControl:
        name = get(element, "name")
        reference = f"{device.name}/LLN0$GO${name}"
        conf_rev = self._findings.integer(element, "confRev", 0)
        return GooseControl(
            name, reference, get(element, "appID", reference), data_set, conf_rev, to, line=line(element)
        )

    def _repetition(self, block: GooseControl, entry: Element) -> None:
        def time_ms(name: str, default_ms: int) -> int:
            written = text(first(entry, name))
            try:
                if 0 < (value_ms := float(written or default_ms)) < 2**30:
                    return max(1, round(value_ms))
            except ValueError:
                pass
            self._findings.warn(entry, block.reference, f'{name} "{written}" is not a time; using {default_ms} ms')
            return default_ms

        block.min_ms = time_ms("MinTime", block.min_ms)
        block.max_ms = time_ms("MaxTime", block.max_ms)
        if block.min_ms > block.max_ms:
            self._findings.warn(entry, block.reference, "MinTime is above MaxTime; using MaxTime for both")
            block.min_ms = block.max_ms

    def _stream(self, device: Device, element: Element, data_set: DataSet | None, to: Address | None) -> StreamControl:
        name = get(element, "name")
        mode = get(element, "smpMod").lower()
        rate = self._findings.integer(element, "smpRate", 0)
        if mode == "secpersmp":
            rate = int(rate == 1)
        elif mode not in ("", "smppersec", "smpperperiod"):
            self._findings.warn(element, name, f'smpMod "{get(element, "smpMod")}" is unknown and ignored')
            mode = ""
        return StreamControl(
            name=name,
            reference=f"{device.name}/LLN0.{name}",
            sv_id=get(element, "smvID"),
            data_set=data_set,
            conf_rev=self._findings.integer(element, "confRev", 0),
            address=to,
            rate=rate,
            per_cycle=mode == "smpperperiod" if mode else rate <= _MAX_SAMPLES_PER_CYCLE,
            samples_per_frame=self._findings.integer(element, "nofASDU", 1, 1, 255),
            line=line(element),
            fields=_stream_fields(first(element, "SmvOpts")),
        )


def _stream_fields(options: Element | None) -> StreamField:
    chosen = {bit for key, bit in _STREAM_FIELDS.items() if flag(options, key, key == "sampleSynchronized")}
    return StreamField(sum(chosen))


def _trigger_options(control: Element) -> Trigger:
    options = first(control, "TrgOps")
    integrity = flag(options, "period")
    interrogation = flag(options, "gi", True)
    return triggers(options) | Trigger(Trigger.INTEGRITY * integrity | Trigger.INTERROGATION * interrogation)
