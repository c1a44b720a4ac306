"""Other people's GOOSE publishers, and the inputs that they feed."""

import re

from ied.models.data.declaration import BLOCK_INPUT, Feed
from ied.models.data.enums import ControlModel, Health
from ied.models.data.fallbacks import MAY_ASSUME
from ied.models.files.toml_source import Key, suggestion
from ied.scl.reader.inputs import split_address, split_assumption
from ied.scl.station.description import GooseInput, Station
from ied.scl.writer.addresses import Addresses
from ied.scl.writer.links import supervise
from ied.scl.writer.nodes import plain_node
from ied.scl.writer.offers import Offers
from ied.scl.writer.plan import Address, DataSet, Device, GooseBlock, Ied, Node, Point, Ref, Wire

_OBJECTS = {
    "bool": ("Ind1", "SPS", "stVal"),
    "dbpos": ("DPCSO1", "DPC", "stVal"),
    "int": ("IntIn1", "INS", "stVal"),
    "float": ("AnIn1", "MV", "mag.f"),
}
_STAMPS = ("q", "t")
_MIN_MS = 4
_MAX_MS = 1000


class Publishers:
    """Other makers' publishers.

    Each logical device that is named becomes an IED of that name, with a GGIO for every value.

    Those among `offers` exist already, and are bound as they are.
    """

    def __init__(self, station: Station, addresses: Addresses, offers: Offers | None = None) -> None:
        self._station = station
        self._addresses = addresses
        self._offers = offers
        self._ieds: dict[str, tuple[Ied, Key]] = {}
        self._blocks: dict[tuple[str, str], tuple[GooseBlock, GooseInput]] = {}

    def subscribe(self, devices: list[Device], given: GooseInput, key: Key) -> None:
        """Bind a relay's inputs to a publisher. The first of the relay's `devices` gets the LGOS."""
        domain = given.gocb_ref.partition("/")[0]
        name = _last_name(given.gocb_ref)
        if (domain, name) not in self._blocks:
            self._blocks[domain, name] = self._block(domain, name, given, key), given
        block, first = self._blocks[domain, name]
        if first.model_dump(exclude={"bind"}) != given.model_dump(exclude={"bind"}):
            raise self._station.error(key, f"{given.gocb_ref} is described differently above; make the two alike")
        supervise(devices[0], f"{domain}/LLN0.{name}")
        nodes = {f"{device.inst}/{node.name}": node for device in devices for node in device.nodes}
        for target, number in given.bind.items():
            place = (*key, "bind", target)
            if not 1 <= number <= len(given.members) or given.members[number - 1] in _STAMPS:
                raise self._station.error(place, f"member {number} is not a value; count the members from 1")
            path, _, address = target.partition(".")
            if not (found := nodes.get(path) or nodes.get(path.removeprefix(devices[0].ied))):
                raise self._station.error(place, f"there is no node {path}; {suggestion(path, list(nodes))}")
            self._bind(found, address, block, number, place)

    def beside(self, others: list[Ied]) -> list[Ied]:
        taken = {ied.name + suffix for ied in others for suffix in ("", *(device.inst for device in ied.devices))}
        for name, (_, key) in self._ieds.items():
            if name in taken:
                raise self._station.error((*key, "gocb_ref"), f"{name} is one of this station's own; name another IED")
        return [ied for ied, _ in self._ieds.values()]

    def _bind(self, node: Node, address: str, block: GooseBlock, number: int, key: Key) -> None:
        assert node.declaration
        inputs = {each.spec.name: each for each in node.declaration.inputs if each.spec.feed is Feed.SIGNAL}
        specs = {name: each.spec for name, each in inputs.items()}
        if node.declaration.fast and not node.declaration.provides:
            specs[BLOCK_INPUT.name] = BLOCK_INPUT
        plain, assumed = split_assumption(address)
        name = split_address(plain)[0]
        if name not in specs:
            choices = ", ".join(specs) or "none that GOOSE can feed"
            raise self._station.error(key, f"{node.name} has no input {name!r}; it has {choices}")
        if assumed is not None and name not in MAY_ASSUME:
            raise self._station.error(key, f"only {', '.join(MAY_ASSUME)} can assume a value; remove the ? part")
        if node.declaration.provides or not (node.declaration.fast or inputs[name].many):
            node.wires = [wire for wire in node.wires if split_address(wire.address)[0] != name]
        node.wires.append(Wire(address, block.data_set.members[number - 1], specs[name].doc, via=block))

    def _block(self, domain: str, name: str, given: GooseInput, key: Key) -> GooseBlock:
        if "/" in given.dat_set and not given.dat_set.startswith(f"{domain}/"):
            raise self._station.error((*key, "dat_set"), f"the data set must be in {domain}, like its control block")
        if self._offers and domain in self._offers.devices:
            return self._existing(self._offers.goose(domain, name), given, key)
        device = self._device(domain, key)
        members = list[Ref]()
        if any(each.name == _last_name(given.dat_set) for each in device.data_sets):
            raise self._station.error((*key, "dat_set"), f"another block sends {given.dat_set}; subscribe to only one")
        for number, kind in enumerate(given.members, 1):
            if kind not in _STAMPS:
                data_object, cdc, path = _OBJECTS[kind]
                node = plain_node(device, "GGIO", f"Member {number} of {name}")
                node.add(Point(data_object, cdc, values={"ctlModel": ControlModel.STATUS_ONLY} if cdc == "DPC" else {}))
                members.append(node.ref(f"{data_object}.{path}"))
            elif members and (stamp := Ref(members[-1].node, members[-1].data_object, kind)) not in members:
                members.append(stamp)
            else:
                raise self._station.error((*key, "members"), f"member {number}, {kind}, must follow a value of its own")
        data_set = DataSet(_last_name(given.dat_set), "As the station file lists it", "", members)
        address = Address(given.mac, given.appid, vlan=0, priority=4)
        block = GooseBlock(name, device.inst, data_set, address, given.go_id or name, given.conf_rev, _MIN_MS, _MAX_MS)
        device.publications.append(block)
        return block

    def _existing(self, block: GooseBlock | None, given: GooseInput, key: Key) -> GooseBlock:
        if block is None:
            cause = f"the SCD has no {given.gocb_ref} with an address and a data set"
            raise self._station.error((*key, "gocb_ref"), f"{cause}; `ied check` lists what each IED publishes")
        members = block.data_set.members
        stamps = [each.attribute if each.attribute in _STAMPS else "" for each in members]
        if stamps != [kind if kind in _STAMPS else "" for kind in given.members]:
            listed = ", ".join(f"{each.node.name}.{each.data_object}.{each.attribute}" for each in members)
            raise self._station.error((*key, "members"), f"in the SCD the members are {listed}; list them likewise")
        return block

    def _device(self, domain: str, key: Key) -> Device:
        if domain not in self._ieds:
            device = Device(domain, "LD0", "Stands for another IED", ld_name=domain)
            plain_node(device, "LLN0", "Logical device", mode=ControlModel.STATUS_ONLY)
            plain_node(device, "LPHD", "Physical device").add(
                Point("PhyHealth", "ENS", values={"stVal": Health.OK}, enum=Health), Point("Proxy", "SPS")
            )
            ip = self._addresses.merging_unit_ip()
            self._ieds[domain] = Ied(domain, "Publisher", "GOOSE publisher", ip, [device], serves_clients=False), key
        return self._ieds[domain][0].devices[0]


def _last_name(reference: str) -> str:
    return re.split(r"[$.]", reference)[-1]
