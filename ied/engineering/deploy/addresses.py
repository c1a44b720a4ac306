"""One IPv4 subnet for each subnetwork, keeping every address of the file that a container engine would accept."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Interface, IPv4Network

from ied.models.errors import InputError
from ied.scl.reader.document import Document
from ied.scl.reader.elements import below, children, get, text

SPARE = IPv4Network("198.18.0.0/15")
"""Set aside for test networks by RFC 2544."""


@dataclass(frozen=True)
class Connection:
    """A ConnectedAP."""

    ied: str
    access_point: str
    subnetwork: str
    written: str = ""
    address: IPv4Interface | None = None


def read_connections(document: Document) -> list[Connection]:
    found = []
    for subnetwork in below(document.root, "Communication/SubNetwork"):
        for point in children(subnetwork, "ConnectedAP"):
            given = {get(each, "type").upper(): text(each) for each in below(point, "Address/P")}
            ip = given.get("IP", "")
            names = get(point, "iedName"), get(point, "apName"), get(subnetwork, "name")
            found.append(Connection(*names, ip, _address(ip, given.get("IP-SUBNET", ""))))
    return found


def _address(ip: str, mask: str) -> IPv4Interface | None:
    """Some tools pad with zeros. A mask that is missing or of no use counts as 255.255.255.0."""
    ip, mask = (re.sub(r"\b0+(?=\d)", "", each) for each in (ip, mask))
    for prefix in (mask, "24"):
        try:
            address = IPv4Interface(f"{ip}/{prefix}")
        except ValueError:
            continue
        if 8 <= address.network.prefixlen <= 30:
            special = address.is_loopback or address.is_link_local or not 0 < address.packed[0] < 224
            edge = address.ip in (address.network.network_address, address.network.broadcast_address)
            return None if special or edge else address
    return None


@dataclass(frozen=True)
class Subnet:
    network: IPv4Network
    gateway: IPv4Address
    hosts: dict[str, IPv4Address]


def allot(members: Sequence[str], own: Sequence[Connection], every: Sequence[Connection], used: list[Subnet]) -> Subnet:
    """The first IED to claim an address keeps it; the rest get one that the file leaves free."""
    named = {each.address.ip for each in every if each.address}
    for network in _candidates(len(members), own, every):
        if any(network.overlaps(each.network) for each in used):
            continue
        inner = range(int(network.broadcast_address) - 1, int(network.network_address), -1)
        hosts: dict[str, IPv4Address] = {}
        for each in own:
            ip = each.address.ip if each.address else None
            if ip and int(ip) in inner and each.ied in members and ip not in hosts.values():
                hosts.setdefault(each.ied, ip)
        free = (ip for ip in map(IPv4Address, inner) if ip not in named)
        gateway = next(free, None)
        hosts.update(zip([name for name in members if name not in hosts], free, strict=False))
        if gateway and len(hosts) == len(members):
            return Subnet(network, gateway, hosts)
    raise InputError("there is no subnet left for a subnetwork; give its IEDs addresses, or choose fewer with --ied")


def _candidates(count: int, own: Sequence[Connection], every: Sequence[Connection]) -> Iterator[IPv4Network]:
    """The most used first. Each is followed by a wider one, in case it is full or has no room for a gateway."""
    for network, _ in Counter(each.address.network for each in own if each.address).most_common():
        yield from (network, network.supernet())
    named = {each.address.network for each in every if each.address}
    spares = SPARE.subnets(new_prefix=max(SPARE.prefixlen, min(24, 32 - (count + 2).bit_length())))
    yield from (spare for spare in spares if not any(map(spare.overlaps, named)))
