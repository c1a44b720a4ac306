"""Placing our IEDs on the subnetworks of an existing SCD."""

from contextlib import suppress
from ipaddress import IPv4Network

from ied.scl.reader.elements import Element, below, children, get, text
from ied.scl.station.description import Station
from ied.scl.writer.addresses import SUBNET_MASK
from ied.scl.writer.ied_section import ACCESS_POINT, write_address, write_connection
from ied.scl.writer.markup import add, new_root
from ied.scl.writer.plan import Ied


def taken_addresses(root: Element) -> set[int | str]:
    """Every IP address, MAC address and APPID, spelt as `Addresses` spells them."""
    taken: set[int | str] = set()
    for element in below(root, "Communication//P"):
        kind = get(element, "type").upper()
        if kind == "APPID":
            with suppress(ValueError):
                taken.add(int(text(element), 16))
        elif kind in ("IP", "IP-GATEWAY", "MAC-ADDRESS"):
            taken.add(text(element).upper().replace(":", "-"))
    return taken


def _ip_network(subnetwork: Element) -> IPv4Network | None:
    for address in below(subnetwork, "ConnectedAP/Address"):
        given = {get(each, "type").upper(): text(each) for each in children(address, "P")}
        with suppress(ValueError):
            network = IPv4Network(f"{given.get('IP')}/{given.get('IP-SUBNET') or SUBNET_MASK}", strict=False)
            if not (network.network_address.is_unspecified or network.is_loopback) and network.prefixlen < 31:
                return network
    return None


class Joining:
    """Our IEDs' access points, one on each subnetwork that we listen to. The first carries our GOOSE.

    If none of them has IP addresses, one more joins a subnetwork that has, for clients.
    """

    def __init__(self, root: Element, station: Station, listened_to: list[str]) -> None:
        self._station = station
        every = {get(each, "name"): each for each in below(root, "Communication/SubNetwork")}
        self._joined = {every[name]: _ip_network(every[name]) for name in listened_to}
        if not any(self._joined.values()):
            self._joined.update([(each, found) for each in every.values() if (found := _ip_network(each))][:1])
        self._given = {each.name: each.ip for each in station.transformers}
        self._taken = taken_addresses(root)
        for index, transformer in enumerate(station.transformers):
            if transformer.ip in self._taken:
                raise station.error(
                    ("transformer", index, "ip"), f"the SCD already uses {transformer.ip}; choose another"
                )
        self._taken |= set(filter(None, self._given.values()))

    def connect(self, ied: Ied, element: Element) -> list[tuple[Element, Element]]:
        """Give the IED's element its further access points. Returns each subnetwork with its new ConnectedAP."""
        connections = []
        given = self._given.get(ied.name)
        for number, (subnetwork, network) in enumerate(self._joined.items(), 1):
            if number == 1:
                connection = write_connection(new_root(), ied)
            else:
                add(add(element, "AccessPoint", name=f"AP{number}"), "ServerAt", apName=ACCESS_POINT)
                connection = add(new_root(), "ConnectedAP", iedName=ied.name, apName=f"AP{number}")
            if any(self._joined.values()):
                connection[:] = list(children(connection, "GSE", "SMV"))
            if network:
                ip = given or self._free_ip(subnetwork, network)
                given = None
                connection.insert(0, write_address(connection, ied, ip, str(network.netmask)))
            connections.append((subnetwork, connection))
        return connections

    def _free_ip(self, subnetwork: Element, network: IPv4Network) -> str:
        """A free IP address. The first address is left to a router."""
        for host in network.hosts():
            if host != network[1] and str(host) not in self._taken:
                self._taken.add(str(host))
                return str(host)
        raise self._station.error((), f"subnetwork {get(subnetwork, 'name')} has no free address in {network}; give ip")
