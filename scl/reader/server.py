"""The devices and nodes of one IED, each built when first asked for: a subscriber needs few of its publisher's."""

from dataclasses import dataclass

from ied.models.data.attributes import Attribute, DataObject
from ied.models.data.blocks import Member, SettingControl
from ied.models.data.tree import LogicalNode
from ied.scl.reader.elements import Element, below, children, first, get, line, node_name, text
from ied.scl.reader.instances import Budget, Instances
from ied.scl.reader.problems import Findings
from ied.scl.reader.templates import Templates

MAX_DEVICE_LEVELS = 16
"""How far GrRef is followed from one device to the next."""


@dataclass(eq=False)
class Device:
    """An LDevice, with its LN0 and LN elements by name."""

    inst: str
    name: str
    element: Element
    lns: dict[str, Element]

    def in_ln0(self, path: str) -> list[Element]:
        return list(below(self.lns["LLN0"], path)) if "LLN0" in self.lns else []


class Server:
    """Every Server of an IED as one. A ServerAt only gives another way in to the same devices."""

    def __init__(self, ied: Element, templates: Templates, findings: Findings, budget: Budget) -> None:
        self.name = get(ied, "name")
        self.findings = findings
        self._templates = templates
        self.budget = budget
        self._lost: set[tuple[str, str]] = set()
        self._indices: dict[LogicalNode | DataObject | Attribute, dict[str, DataObject | Attribute]] = {}
        self._nodes: dict[Element, LogicalNode | None] = {}
        self._instances: dict[Device, Instances] = {}
        by_inst = findings.unique(((get(e, "inst"), e) for e in below(ied, "AccessPoint/Server/LDevice")), self.name)
        by_name = findings.unique(((get(e, "ldName", self.name + inst), e) for inst, e in by_inst.items()), self.name)
        self.devices: dict[str, Device] = {}
        self._controls: dict[Device, SettingControl] = {}
        for name, element in by_name.items():
            lns = findings.unique(((node_name(ln, "inst"), ln) for ln in children(element, "LN0", "LN")), name)
            device = Device(get(element, "inst"), name, element, lns)
            self.devices[device.inst] = device
            for control in device.in_ln0("SettingControl")[:1]:
                count = findings.integer(control, "numOfSGs", 1, 1, 255)
                self._controls[device] = SettingControl(count, findings.integer(control, "actSG", 1, 1, count))
        self._by_name = {device.name: device for device in self.devices.values()}

    def check_size(self) -> None:
        """Refuse an IED that is too large before any of it is built."""
        trial = Budget(self.budget.file)
        for device in self.devices.values():
            for ln in device.lns.values():
                trial.spend(self._templates.node_size(ln), ln)

    def node(self, device: Device, name: str) -> LogicalNode | None:
        ln = device.lns.get(name)
        if ln is not None and ln not in self._nodes:
            self._nodes[ln] = self._build(device, name, ln)
        return None if ln is None else self._nodes[ln]

    def _build(self, device: Device, name: str, ln: Element) -> LogicalNode | None:
        reference = f"{device.name}/{name}"
        shapes = self._templates.node(ln, reference)
        if shapes is None and name != "LLN0":  # LLN0 stays, for its control blocks
            return None
        parts = ("", name, "") if name == "LLN0" else (get(ln, "prefix"), get(ln, "lnClass"), get(ln, "inst"))
        objects = []
        if shapes:
            objects = self._instances_of(device).objects(shapes, ln, reference)
        return LogicalNode(name, reference, *parts, objects, description=get(ln, "desc"), line=line(ln))

    def _instances_of(self, device: Device) -> Instances:
        if device not in self._instances:
            control = self._governing_control(device)
            self._instances[device] = Instances(
                self._templates, self.findings, self.budget, control, self._absolute, self._lost
            )
        return self._instances[device]

    def _governing_control(self, device: Device) -> SettingControl:
        """A device's SettingControl: its own, that of a device above it by GrRef, or the IED's only one if its values
        name further groups.
        """
        above: Device | None = device
        for _ in range(MAX_DEVICE_LEVELS):
            if above is None:
                break
            if above in self._controls:
                return self._controls[above]
            vals = above.in_ln0("DOI[@name='GrRef']/DAI[@name='setSrcRef']/Val")
            above = None
            if vals:
                above = self._by_name.get(self._absolute(text(vals[0])).partition("/")[0])
        if len(self._controls) == 1 and first(device.element, "*/DOI//Val[@sGroup='2']") is not None:
            return next(iter(self._controls.values()))
        return SettingControl(1, 1)

    def setting_control(self, device: Device) -> SettingControl | None:
        """A device's setting groups, once its nodes are built. Devices under one SettingControl share the object."""
        instances = self._instances_of(device)
        if instances.has_groups or device in self._controls:
            return instances.control
        return None

    def _absolute(self, reference: str) -> str:
        if not reference.startswith("@"):
            return reference
        inst, slash, rest = reference[1:].partition("/")
        return (self.devices[inst].name if inst in self.devices else self.name + inst) + slash + rest

    def incomplete(self, member: Member) -> bool:
        """Whether a part of a data set's member was left out for want of a type."""
        return any((member.target.reference, fc) in self._lost for fc in ("", member.fc))

    def find(self, element: Element, home: Device | None = None) -> LogicalNode | DataObject | Attribute | None:
        """What an FCDA or an ExtRef names. Without ldInst it lies in `home`."""
        device = self.devices.get(get(element, "ldInst")) if get(element, "ldInst") else home
        node = self.node(device, node_name(element)) if device else None
        steps = _steps(element)
        if node is None or not steps:
            return node
        index = get(element, "ix") if "(" not in "".join(steps) else ""
        holder: LogicalNode | DataObject | Attribute = node
        for step in steps:
            name = step.partition("(")[0]
            item = self._member(holder, name)
            if item and item.is_array and index:
                step = f"{name}({index})"
                index = ""
            if item and step != name:
                item = self._member(item, step)
            if item is None:
                return None
            holder = item
        return holder

    def _member(self, holder: LogicalNode | DataObject | Attribute, name: str) -> DataObject | Attribute | None:
        if holder not in self._indices:
            members = holder.objects if isinstance(holder, LogicalNode) else holder.children
            self._indices[holder] = {member.name: member for member in members[::-1]}
        return self._indices[holder].get(name)


def _steps(element: Element) -> list[str]:
    return [step for name in ("doName", "daName") for step in get(element, name).split(".") if step]


def spelling(element: Element) -> str:
    """An FCDA's or an ExtRef's target, for messages."""
    return ".".join([f"{get(element, 'ldInst')}/{node_name(element)}".lstrip("/"), *_steps(element)])
