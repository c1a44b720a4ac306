"""Print each new state of every GOOSE publisher. It needs CAP_NET_RAW, and nothing but Python.

Usage: python goose_subscriber.py eth1
"""

import socket
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress

GOOSE_ETHERTYPE = 0x88B8
SOL_PACKET, ADD_MEMBERSHIP, ALL_MULTICAST = 263, 1, 2
HEADER_BYTES = 14 + 8  # Ethernet, whose VLAN tag the kernel has removed; then APPID, length and two reserved words
GOOSE_PDU, GOCB_REF, ST_NUM, ALL_DATA = 0x61, 0x80, 0x85, 0xAB


def fields(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The tag and content of each BER field."""
    while len(data) >= 2:
        tag, length, start = data[0], data[1], 2
        if length & 0x80:  # then it counts the octets of the length
            start += length & 0x7F
            length = int.from_bytes(data[2:start])
        yield tag, data[start : start + length]
        data = data[start + length :]


def value(tag: int, content: bytes) -> object:
    """A member of a data set, by its MMS type."""
    match tag:
        case 0xA1 | 0xA2:  # an array or a structure
            return [value(*member) for member in fields(content)]
        case 0x83:
            return any(content)
        case 0x84 if content:  # a bit string, such as a quality or a position, after its count of unused bits
            return "".join(f"{octet:08b}" for octet in content[1:])[: -content[0] or None]
        case 0x85 | 0x86:
            return int.from_bytes(content, signed=tag == 0x85)
        case 0x87 if len(content) == 5:
            return struct.unpack(">xf", content)[0]
        case 0x91:  # a time, as seconds since 1970
            return int.from_bytes(content[:7]) / 2**24
    return content


def main(interface: str) -> None:
    states = {}
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as wire:
        wire.bind((interface, GOOSE_ETHERTYPE))
        wire.setsockopt(
            SOL_PACKET, ADD_MEMBERSHIP, struct.pack("iHH8x", socket.if_nametoindex(interface), ALL_MULTICAST, 0)
        )
        while True:
            tag, pdu = next(fields(wire.recv(2048)[HEADER_BYTES:]), (0, b""))
            message = dict(fields(pdu))
            if tag != GOOSE_PDU or not message.keys() >= {GOCB_REF, ST_NUM, ALL_DATA}:
                continue
            block, state = message[GOCB_REF].decode(errors="replace"), int.from_bytes(message[ST_NUM])
            if states.get(block) != state:  # the rest are repeats
                states[block] = state
                values = [value(*member) for member in fields(message[ALL_DATA])]
                print(f"{block!r} stNum {state}: {values}", flush=True)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__))
