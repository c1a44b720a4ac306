"""Which containers an SCL file needs, and how they are connected, whatever runs them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from ipaddress import IPv4Address
from pathlib import PurePosixPath

from ied.engineering.deploy.addresses import Connection, Subnet, allot, read_connections
from ied.engineering.deploy.text import labels, literal
from ied.models.errors import InputError
from ied.scl.reader.document import Document
from ied.scl.reader.elements import children, get
from ied.scl.writer.nodes import PRODUCT

SCL_PATH = "/scl/station.scd"
PASSWORD_PATH = PurePosixPath("/run/secrets/mms-password")
"""Where Compose mounts the secret of that name."""
USER = 10001
MMS_PORT = 102
HTTP_PORT = 8080
CAPABILITIES = ("NET_RAW", "SYS_NICE")
LOW_PORTS = "net.ipv4.ip_unprivileged_port_start"
PLANT = "plant"


@dataclass(frozen=True, eq=False)
class Bus:
    name: str
    subnet: Subnet
    parent: str | None
    """The host's port that it is joined to."""


@dataclass(frozen=True)
class Port:
    bus: Bus
    ip: IPv4Address
    access_points: list[str]


@dataclass(frozen=True)
class Container:
    name: str
    ied: str | None
    """None for the plant."""
    ports: list[Port] = field(default_factory=list)

    def arguments(self, interface: Callable[[Bus], str], file: str = SCL_PATH) -> list[str]:
        """Access points that the file leaves unconnected use the first port."""
        default = f"--interface={interface(self.ports[0].bus)}"
        if self.ied is None:
            return ["plant", file, default, "--no-switchgear"]
        others = (f"--interface={ap}={interface(port.bus)}" for port in self.ports[1:] for ap in port.access_points)
        return [literal(each) for each in ("run", file, f"--ied={self.ied}", default, *others)]


def access_flags(has_password: bool, read_only: bool) -> list[str]:
    """The flags that restrict access to `ied run` and `ied plant`. The password itself stays in its file."""
    flags = []
    if has_password:
        flags.append(f"--password-file={PASSWORD_PATH}")
    if read_only:
        flags.append("--read-only")
    return flags


@dataclass(frozen=True)
class Plan:
    containers: list[Container]
    buses: list[Bus]
    warnings: list[str]


def make_plan(document: Document, chosen: Sequence[str] = (), plant: bool = True, parents: Sequence[str] = ()) -> Plan:
    ieds, units = _cast(document, chosen)
    containers = {name: Container(safe, name) for name, safe in labels(ieds, [PLANT]).items()}
    if plant and units:
        containers[units[0]] = Container(PLANT, None)  # it takes that merging unit's place on the network
    connections = read_connections(document)
    home = next((each.subnetwork for each in connections if each.ied in containers), "lab")
    connected = {each.ied for each in connections}
    connections += [Connection(name, "", home) for name in containers if name not in connected]
    names = labels(dict.fromkeys(each.subnetwork for each in connections if each.ied in containers))
    joined = _parents(parents, list(names))
    plan = Plan(list(containers.values()), [], [])
    for subnetwork, safe in names.items():
        own = [each for each in connections if each.subnetwork == subnetwork]
        members = list(dict.fromkeys(each.ied for each in own if each.ied in containers))
        subnet = allot(members, own, connections, [each.subnet for each in plan.buses])
        plan.buses.append(bus := Bus(f"bus-{safe}", subnet, joined.get(subnetwork)))
        for name, ip in subnet.hosts.items():
            mine = [each for each in own if each.ied == name]
            earlier = {point for port in containers[name].ports for point in port.access_points}
            points = {each.access_point for each in mine if each.access_point} & set(document.access_points(name))
            containers[name].ports.append(Port(bus, ip, sorted(points - earlier)))
            plan.warnings.extend(
                f"{name} gets {ip} on {subnetwork}, not {each.written}: {_reason(each, subnet)}"
                for each in mine
                if each.written and not (each.address and each.address.ip == ip)
            )
    return plan


def _reason(connection: Connection, subnet: Subnet) -> str:
    if connection.address is None:
        return "that is not a host's IPv4 address"
    if connection.address.ip not in subnet.network:
        return "each network has one subnet, which no other may overlap"
    return "a container has one address on a network, which no other may share"


def _cast(document: Document, chosen: Sequence[str]) -> tuple[list[str], list[str]]:
    """The IEDs to run, and the merging units that the plant can play."""
    if not document.served:
        raise InputError("the file has no IED with a server, so there is nothing to deploy", document.path)
    for name in chosen:
        if name not in document.served:
            raise InputError(f"no IED {name} has a server; choose from {', '.join(document.served)}", document.path)
    ours = [each for each in children(document.root, "IED") if get(each, "manufacturer") == PRODUCT]
    kinds = {get(each, "name"): get(each, "type") for each in ours}
    units = [name for name in document.served if kinds.get(name) == "MergingUnit"]
    # A "Publisher" only describes someone else's device, whose messages a container would duplicate.
    ieds = [name for name in document.served if kinds.get(name) not in ("MergingUnit", "Publisher")]
    ieds = list(dict.fromkeys(chosen)) or ieds
    if not ieds:
        raise InputError("the file has only merging units and publishers; name those to run with --ied", document.path)
    return ieds, [name for name in units if name not in ieds]


def _parents(entries: Sequence[str], subnetworks: list[str]) -> dict[str, str]:
    parents: dict[str, str] = {}
    for entry in entries:
        subnetwork, _, interface = entry.rpartition("=")
        if not subnetwork and len(subnetworks) == 1:
            subnetwork = subnetworks[0]
        if subnetwork not in subnetworks:
            raise InputError(f"--parent {entry}: write SUBNETWORK=INTERFACE, with one of {', '.join(subnetworks)}")
        if not re.fullmatch(r"[A-Za-z0-9_.-]{1,15}", interface):
            raise InputError(f"--parent {entry}: name an interface of the host, such as enp3s0")
        if subnetwork in parents or interface in parents.values():
            raise InputError(f"--parent {entry}: give each subnetwork one interface of its own")
        parents[subnetwork] = interface
    return parents
