"""Builds the library's copy of the model."""

import re
from ipaddress import IPv4Address

from ied.models.data.attributes import Attribute, DataObject, Trigger
from ied.models.data.blocks import LONGEST_REFERENCE, Address, DataSet, Member, ReportControl
from ied.models.data.tree import IedModel, LogicalDevice, LogicalNode
from ied.services.mms.library import FC, NULL, Pointer, ffi, lib
from ied.services.mms.values import STRUCT, TYPES

_TRANSIENT = 128
_PER_CYCLE = 0
_PER_SECOND = 1
_IPV4 = 4
_NO_ADDRESS = Address(bytes(6), appid=0, priority=0)
"""What a block without an address shows. The library would make one up."""
_ELEMENT = re.compile(r"(.*?)\((\d+)\)\$?(.*)")


class ModelBuilder:
    """The builder of the library's nodes, which holds them by reference.

    The library mishandles ldName in data sets and logs. So its IED has no name, and each device's inst is the
    whole domain name, which looks the same on the wire.
    """

    def __init__(self, model: IedModel) -> None:
        self.model = model
        self.root = lib.IedModel_create(b"")
        self.nodes: dict[str, Pointer] = {}
        self.edit_nodes: dict[str, Pointer] = {}
        """The SE counterpart of each SG attribute."""
        self.data_sets: dict[DataSet, Pointer] = {}
        self.entries: dict[Member, Pointer] = {}
        self.reports: dict[str, tuple[ReportControl, Pointer]] = {}
        """By the reference on the wire: `T1PROT/LLN0$BR$brcbStatus01`."""
        self.group_blocks: dict[str, Pointer] = {}
        self.transient: set[str] = set()
        self._elements: list[tuple[Pointer, int, Pointer]] = []
        _let_lone_times_trigger(model)
        for device in model.devices:
            self._add_device(device)
        # The library takes the first data set whose domain starts with the wanted one, so short names go first.
        for device in sorted(model.devices, key=lambda device: len(device.name)):
            for node in device.nodes:
                self._add_node_blocks(node, self.nodes[node.reference])
            if lln0 := self.nodes.get(f"{device.name}/LLN0"):
                self._add_device_blocks(device, lln0)

    def attach_elements(self) -> None:
        """Give each element of an array of basic values its own value.

        Call it once the server is made, which gives each the whole array.
        """
        for array, index, element in self._elements:
            whole = ffi.cast("DataAttribute *", array)
            part = ffi.cast("DataAttribute *", element)
            if whole.mmsValue and not part.firstChild:
                part.mmsValue = lib.MmsValue_getElement(whole.mmsValue, index)

    def _add_device(self, device: LogicalDevice) -> None:
        parent = lib.LogicalDevice_create(device.name.encode(), self.root)
        for node in device.nodes:
            self.nodes[node.reference] = created = lib.LogicalNode_create(node.name.encode(), parent)
            for data_object in node.objects:
                self._add_object(data_object, created, device.setting_control is not None, transient=False)

    def _add_object(self, item: DataObject, parent: Pointer, grouped: bool, transient: bool) -> None:
        count = len(item.children) if item.is_array else 0
        self._fill_object(item, lib.DataObject_create(item.name.encode(), parent, count), grouped, transient)

    def _fill_object(self, item: DataObject, node: Pointer, grouped: bool, transient: bool) -> None:
        self.nodes[item.reference] = node
        transient = transient or item.transient
        for index, child in enumerate(item.children):
            if isinstance(child, Attribute):
                if transient and child.btype == "BOOLEAN" and child.fc == "ST":
                    self.transient.add(child.reference)
                self._add_attribute(child, node, child.fc)
                if grouped and child.fc == "SG":
                    self._add_attribute(child, node, "SE")
            elif item.is_array:
                self._fill_object(child, lib.ModelNode_getChildWithIdx(node, index), grouped, transient)
            else:
                self._add_object(child, node, grouped, transient)

    def _add_attribute(self, item: Attribute, parent: Pointer, fc: str) -> None:
        shape = item.children[0] if item.is_array and item.children else item
        kind = STRUCT if shape.children else TYPES.get(shape.btype, TYPES["VisString255"])
        triggers = item.triggers | (_TRANSIENT if item.reference in self.transient else 0)
        count = len(item.children) if item.is_array else 0
        node = lib.DataAttribute_create(item.name.encode(), parent, kind, FC[fc], triggers, count, 0)
        self._fill_attribute(item, node, fc)

    def _fill_attribute(self, item: Attribute, node: Pointer, fc: str) -> None:
        (self.nodes if fc == item.fc else self.edit_nodes)[item.reference] = node
        if item.name == "ctlModel":  # read once, when the server is made
            lib.DataAttribute_setValue(node, lib.MmsValue_newIntegerFromInt32(item.value or 0))
        for index, child in enumerate(item.children):
            if item.is_array:
                element = lib.ModelNode_getChildWithIdx(node, index)
                self._elements.append((node, index, element))
                self._fill_attribute(child, element, fc)
            else:
                self._add_attribute(child, node, fc)

    def _add_node_blocks(self, node: LogicalNode, parent: Pointer) -> None:
        for data_set in node.data_sets:
            self.data_sets[data_set] = created = lib.DataSet_create(data_set.name.encode(), parent)
            for member in data_set.members:
                self.entries[member] = lib.DataSetEntry_create(created, *_entry(member))
        for report in node.reports:
            created = lib.ReportControlBlock_create(
                *(report.name.encode(), parent, _identifier(report.report_id) or NULL, report.buffered),
                *(_name(report.data_set), report.conf_rev, report.triggers, report.fields),
                *(report.buffer_ms, report.integrity_ms),
            )
            self.reports[f"{node.reference}${'BR' if report.buffered else 'RP'}${report.name}"] = report, created
            if report.client_address:
                lib.ReportControlBlock_setPreconfiguredClient(created, _IPV4, IPv4Address(report.client_address).packed)
        for name in node.logs:
            lib.Log_create(name.encode(), parent)
        for block in node.log_controls:
            lib.LogControlBlock_create(
                *(block.name.encode(), parent, _name(block.data_set), block.log.encode() or NULL),
                *(block.triggers, block.integrity_ms, block.enabled and block.data_set is not None, block.with_reason),
            )

    def _add_device_blocks(self, device: LogicalDevice, lln0: Pointer) -> None:
        if groups := device.setting_control:
            self.group_blocks[device.name] = lib.SettingGroupControlBlock_create(lln0, groups.active, groups.count)
        for goose in device.goose:
            block = lib.GSEControlBlock_create(
                *(goose.name.encode(), lln0, _identifier(goose.go_id), _name(goose.data_set)),
                *(goose.conf_rev, False, goose.min_ms, goose.max_ms),
            )
            lib.GSEControlBlock_addPhyComAddress(block, _address(goose.address or _NO_ADDRESS))
        for stream in device.streams:
            block = lib.SVControlBlock_create(
                *(stream.name.encode(), lln0, _identifier(stream.sv_id)),
                *(_name(stream.data_set) or b"", stream.conf_rev),  # the library would crash on NULL
                *(_PER_CYCLE if stream.per_cycle else _PER_SECOND, stream.rate & 0xFFFF, stream.fields, False),
            )
            block.noASDU = stream.samples_per_frame
            lib.SVControlBlock_addPhyComAddress(block, _address(stream.address or _NO_ADDRESS))


def _entry(member: Member) -> tuple[bytes, int, Pointer]:
    node, *path = member.target.reference.split(".")
    name = "$".join([node, member.fc, *path])
    if element := _ELEMENT.fullmatch(name):
        return element[1].encode(), int(element[2]), element[3].encode() or NULL
    return name.encode(), -1, NULL


def _name(data_set: DataSet | None) -> Pointer:
    return data_set.name.encode() if data_set and data_set.members else NULL


def _identifier(written: str) -> bytes:
    """An rptID, goID or svID, cut to what the library has room for."""
    return written.encode()[:LONGEST_REFERENCE]


def _address(address: Address) -> Pointer:
    return lib.PhyComAddress_create(address.priority, address.vlan, address.appid, address.mac)


def _let_lone_times_trigger(model: IedModel) -> None:
    """Give a trigger to each status `t` that a data set lists beside its value.

    With none, an event would be reported without its time.
    """
    data_sets = (report.data_set for node in model.nodes.values() for report in node.reports if report.data_set)
    for target in {member.target for data_set in data_sets for member in data_set.members}:
        if isinstance(target, Attribute) and target.name == "t" and target.fc == "ST":
            target.triggers |= Trigger.DATA_CHANGE
