"""Addresses for whatever the station file leaves open, clear of those that it gives."""

from collections.abc import Iterable, Iterator
from itertools import count
from typing import TypeVar

from ied.scl.station.description import Multicast, Station
from ied.scl.writer.plan import Address

SUBNET_MASK = "255.255.255.0"
# Where the APPID ranges of IEC 61850-8-1 and 9-2 begin.
STATUS_APPIDS = 0x0000
STREAM_APPIDS = 0x4000
TRIP_APPIDS = 0x8000

T = TypeVar("T", int, str)


class Addresses:
    def __init__(self, station: Station, taken: Iterable[int | str] = ()) -> None:
        self._taken: set[int | str | None] = set(taken)
        for transformer in station.transformers:
            blocks = [transformer.goose.trip, transformer.goose.status, *(each.sv for each in transformer.ends)]
            self._taken |= {part for each in transformer.inputs for part in (each.mac, each.appid)}
            self._taken |= {transformer.ip, *(block.mac for block in blocks), *(block.appid for block in blocks)}

    def _free(self, candidates: Iterator[T]) -> T:
        chosen = next(each for each in candidates if each not in self._taken)
        self._taken.add(chosen)
        return chosen

    def relay_ip(self, given: str | None) -> str:
        return given or self._free(f"192.168.61.{host}" for host in count(11))

    def merging_unit_ip(self) -> str:
        return self._free(f"192.168.61.{host}" for host in count(51))

    def multicast(self, given: Multicast, appids: int) -> Address:
        service = 4 if appids == STREAM_APPIDS else 1
        macs = (f"01-0C-CD-{service:02X}-{number.to_bytes(2).hex('-').upper()}" for number in count(1))
        appid = self._free(count(appids + 1)) if given.appid is None else given.appid
        return Address(given.mac or self._free(macs), appid, given.vlan, given.priority)
