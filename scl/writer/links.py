"""GOOSE between the station's own IEDs."""

from collections.abc import Iterable

from ied.models.monitoring.supervision import GOOSE_SUPERVISION
from ied.scl.station.description import Goose
from ied.scl.writer.addresses import STATUS_APPIDS, Addresses
from ied.scl.writer.nodes import declared_node, wire
from ied.scl.writer.plan import Address, DataSet, Device, GooseBlock, Node, Point, Ref

VALUES_PER_FRAME = 80
"""The most values in a frame.

A value and its quality take at most 12 octets, which leaves room for the longest names.
"""


def publish(device: Device, name: str, values: list[Ref], given: Goose, address: Address) -> None:
    members = [ref for value in values for ref in (value, Ref(value.node, value.data_object, "q"))]
    data_set = DataSet(f"dsGoose{name}", "Each value is followed by its quality", "", members)
    go_id = f"{device.ied}_{name}"
    device.publications.append(
        GooseBlock(f"gcb{name}", device.inst, data_set, address, go_id, given.conf_rev, given.min_ms, given.max_ms)
    )


def supervise(device: Device, reference: str) -> None:
    """Give the device an LGOS for a control block, unless it has one."""
    if all(node.points["GoCBRef"].values["setSrcRef"] != reference for node in device.of_class("LGOS")):
        node = declared_node(device, GOOSE_SUPERVISION, doc=f"Supervision of {reference}")
        node.add(Point("GoCBRef", "ORG", "The supervised control block", {"setSrcRef": reference}))


def _frames(values: Iterable[Ref]) -> list[list[Ref]]:
    """Split values into frames. The values of one node stay together, so that a subscriber sees them change at once."""
    by_node: dict[Node, list[Ref]] = {}
    for value in values:
        by_node.setdefault(value.node, []).append(value)
    frames: list[list[Ref]] = [[]]
    for own in by_node.values():
        if len(frames[-1]) + len(own) > VALUES_PER_FRAME:
            frames.append([])
        frames[-1] += own
    return frames


class Links:
    """The links between IEDs.

    It binds inputs to other IEDs' values, and at the end publishes each value that is used.
    """

    def __init__(self) -> None:
        self._devices: dict[tuple[str, str], Device] = {}
        self._supervisors: dict[str, Device] = {}
        self._wanted: list[tuple[Node, str, Ref, str]] = []
        self._offers: dict[tuple[str, str, str], dict[Ref, None]] = {}

    def add(self, devices: list[Device]) -> None:
        """Add the devices of one IED. The first gets its LGOS nodes."""
        self._supervisors[devices[0].ied] = devices[0]
        self._devices |= {(device.ied, device.inst): device for device in devices}

    def offer(self, block: str, values: Iterable[Ref]) -> None:
        """Publish values in the block of that name, whether or not they are used."""
        for value in values:
            self._offers.setdefault((value.node.ied, value.node.device, block), {})[value] = None

    def bind(self, node: Node, name: str, source: Ref, suffix: str = "") -> None:
        """Bind an input to another IED's value. The source must be published already, or be offered before `finish`."""
        if source.node.ied == node.ied:
            wire(node, name, source, suffix)
        else:
            self._wanted.append((node, name, source, suffix))

    def finish(self, addresses: Addresses, timing: dict[str, Goose]) -> None:
        """Publish the values and bind them. `timing` is by IED, for those that do not take the defaults."""
        for (ied, inst, name), offered in self._offers.items():
            given = timing.get(ied, Goose()).for_further_block()
            for part, values in enumerate(_frames(offered), 1):
                address = addresses.multicast(given, STATUS_APPIDS)
                publish(self._devices[ied, inst], f"{name}{part if part > 1 else ''}", values, given, address)
        carriers = {
            member: block
            for device in self._devices.values()
            for block in device.publications
            for member in block.data_set.members
        }
        for node, name, source, suffix in self._wanted:
            block = carriers[source]
            wire(node, name, source, suffix, block)
            supervise(self._supervisors[node.ied], f"{source.node.ied}{block.device}/LLN0.{block.name}")
