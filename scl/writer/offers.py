"""What the IEDs of an existing SCD publish, in the form that our plans bind to."""

from dataclasses import dataclass
from functools import cache

from ied.models.data.blocks import GooseControl, StreamControl
from ied.models.data.tree import IedModel
from ied.scl.reader.document import Document
from ied.scl.reader.elements import below, first, get
from ied.scl.writer.merging_unit import MergingUnit
from ied.scl.writer.plan import Address, DataSet, Device, GooseBlock, Ied, Node, Ref, StreamBlock


@dataclass(eq=False)
class OfferedStream:
    control: StreamControl
    unit: MergingUnit
    subnetwork: str

    @property
    def block(self) -> str:
        return f"{self.unit.stream.device}/{self.control.name}"

    def numbers(self, unit: str) -> list[int]:
        """The channel numbers of the stream's currents (A) or voltages (V)."""
        return [number for number, each in enumerate(self.control.channels, 1) if each.unit == unit]

    def by_phase(self, numbers: list[int]) -> list[int] | None:
        """The channels of phases A, B and C, if their nodes' prefixes, such as I01A or InnB, name each exactly once."""
        found = [[at for at in numbers if self.unit.channels[at - 1].node.prefix.endswith(phase)] for phase in "ABC"]
        if all(len(each) == 1 for each in found):
            return [each[0] for each in found]
        return None

    def __str__(self) -> str:
        pairs = enumerate(zip(self.unit.channels, self.control.channels, strict=True), 1)
        channels = ", ".join(f"{at} {ref.node.name} ({each.unit or '?'})" for at, (ref, each) in pairs)
        return f'svid = "{self.control.sv_id}", ied = "{self.unit.ied.name}", block = "{self.block}": {channels}'


class Offers:
    """The control blocks of an SCD that have an address and a data set that can be decoded."""

    def __init__(self, document: Document) -> None:
        self._model = cache(document.model)
        self.devices: dict[str, str] = {}
        """The IED of each logical device, by the device's name on the wire."""
        self.streams: list[OfferedStream] = []
        self.goose_subnetworks: list[str] = []
        """The subnetworks of the blocks that `goose` has returned."""
        for ied in below(document.root, "IED"):
            name = get(ied, "name")
            for device in below(ied, "AccessPoint/Server/LDevice"):
                self.devices[get(device, "ldName", name + get(device, "inst"))] = name
            if first(ied, "AccessPoint/Server/LDevice/LN0/SampledValueControl") is not None:
                self._add_streams(self._model(name))

    def _add_streams(self, model: IedModel) -> None:
        for device in model.devices:
            for control in device.streams:
                if not (control.address and control.channels):
                    continue
                channels = [_ref(model, each.reference) for each in control.channels]
                timing = control.rate, control.per_cycle, control.samples_per_frame
                parts = DataSet("", "", "MX", channels), _address(control), control.sv_id, control.conf_rev
                stream = StreamBlock(control.name, device.inst, *parts, *timing)
                ied = Ied(model.name, "", "", "", [Device(model.name, device.inst, "", ld_name=device.name)])
                unit = MergingUnit(ied, stream, channels)
                self.streams.append(OfferedStream(control, unit, control.address.subnetwork))

    def goose(self, domain: str, name: str) -> GooseBlock | None:
        """A GOOSE block, whose members are its data set's basic values. `domain` is one of `devices`."""
        model = self._model(self.devices[domain])
        for device in model.devices:
            for control in device.goose:
                if (device.name, control.name) == (domain, name) and control.address and control.data_set:
                    members = [_ref(model, leaf.reference) for leaf in control.data_set.leaves()]
                    data_set = DataSet(control.data_set.name, "", "", members)
                    self.goose_subnetworks.append(control.address.subnetwork)
                    parts = _address(control), control.go_id, control.conf_rev, control.min_ms, control.max_ms
                    return GooseBlock(name, device.inst, data_set, *parts)
        return None


def _address(control: GooseControl | StreamControl) -> Address:
    assert control.address
    to = control.address
    return Address(to.mac.hex("-").upper(), to.appid, to.vlan, to.priority)


def _ref(model: IedModel, reference: str) -> Ref:
    owner = model.owner(reference).reference
    node_reference, _, data_object = owner.partition(".")
    node = model.nodes[node_reference]
    inst = next(device.inst for device in model.devices if device.name == node_reference.partition("/")[0])
    planned = Node(model.name, inst, node.ln_class, node.prefix, node.inst)
    return Ref(planned, data_object, reference.removeprefix(f"{owner}."))
