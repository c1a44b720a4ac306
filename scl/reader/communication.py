"""The Communication section: who is on which subnetwork, and the addresses of GOOSE and sampled values."""

import re
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Address

from ied.models.data.blocks import Address
from ied.scl.reader.elements import Element, below, children, get, tag, text


@dataclass(frozen=True)
class Connection:
    """A ConnectedAP."""

    subnetwork: str
    access_point: str
    element: Element


class Communication:
    def __init__(self, root: Element) -> None:
        self._connections: dict[str, list[Connection]] = {}
        self._entries: dict[tuple[str, str, str, str], list[tuple[Connection, Element]]] = {}
        for subnetwork in below(root, "Communication/SubNetwork"):
            for element in children(subnetwork, "ConnectedAP"):
                connection = Connection(get(subnetwork, "name"), get(element, "apName"), element)
                self._connections.setdefault(get(element, "iedName"), []).append(connection)
                for entry in children(element, "GSE", "SMV"):
                    key = get(element, "iedName"), tag(entry), get(entry, "ldInst"), get(entry, "cbName")
                    self._entries.setdefault(key, []).append((connection, entry))

    def ip_address(self, ied: str, servers: set[str]) -> str | None:
        """An IED's first IP address, preferring the access points in `servers`."""
        connections = sorted(self._connections.get(ied, []), key=lambda each: each.access_point not in servers)
        return next(filter(None, (_parameters(each.element).get("IP") for each in connections)), None)

    def client_address(self, client: Element) -> str:
        """The IPv4 address of the access point that a ClientLN names, or else empty."""
        for connection in self._connections.get(get(client, "iedName"), []):
            if get(client, "apRef") in ("", connection.access_point):
                written = _parameters(connection.element).get("IP", "")
                with suppress(ValueError):
                    found = IPv4Address(".".join(str(int(part)) for part in written.split(".")))  # some pad with zeros
                    if not found.is_unspecified:
                        return str(found)
        return ""

    def access_point(self, ied: str, subnetwork: str) -> str:
        return next((each.access_point for each in self._connections.get(ied, []) if each.subnetwork == subnetwork), "")

    def entry(self, ied: str, inst: str, control: Element, listener: str) -> tuple[Connection, Element] | None:
        """The GSE or SMV element of a control block, preferring a subnetwork that the listener is on."""
        found = self._entries.get(
            (ied, "GSE" if tag(control) == "GSEControl" else "SMV", inst, get(control, "name")), []
        )
        return min(found, key=lambda each: not self.access_point(listener, each[0].subnetwork), default=None)


def _parameters(parent: Element) -> dict[str, str]:
    return {get(element, "type").upper(): text(element) for element in below(parent, "Address/P")}


def address(connection: Connection, entry: Element) -> Address:
    """A control block's multicast address. Raises ValueError with what is wrong."""
    given = _parameters(entry)
    mac = re.sub("[-:]", "", given.get("MAC-ADDRESS", ""))
    if not re.fullmatch("[0-9A-Fa-f]{12}", mac):
        raise ValueError(f'its MAC-Address "{given.get("MAC-ADDRESS", "")}" is not like 01-0C-CD-01-00-01')

    def number(name: str, default: str, high: int) -> int:
        written = given.get(name) or default
        if not re.fullmatch("(0[xX])?[0-9A-Fa-f]+", written) or int(written, 16) > high:
            raise ValueError(f'its {name} "{written}" is not a hexadecimal number up to {high:X}')
        return int(written, 16)

    numbers = number("APPID", "", 0xFFFF), number("VLAN-ID", "0", 0xFFF), number("VLAN-PRIORITY", "4", 7)
    return Address(bytes.fromhex(mac), *numbers, connection.access_point, connection.subnetwork)
