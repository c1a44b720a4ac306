"""Print each new state of every GOOSE publisher. It needs CAP_NET_RAW, and open61850.

Usage: python goose_subscriber.py eth1
"""

import socket
import struct
import sys
from contextlib import suppress

from open61850 import goose

GOOSE_ETHERTYPE = 0x88B8
SOL_PACKET, ADD_MEMBERSHIP, ALL_MULTICAST = 263, 1, 2


def main(interface: str) -> None:
    states = {}
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as wire:
        wire.bind((interface, GOOSE_ETHERTYPE))
        wire.setsockopt(
            SOL_PACKET, ADD_MEMBERSHIP, struct.pack("iHH8x", socket.if_nametoindex(interface), ALL_MULTICAST, 0)
        )
        while True:
            if decoded := goose.decode_goose_frame(wire.recv(2048)):
                _, message = decoded
                if states.get(message.gocb_ref) != message.st_num:  # the rest are repeats
                    states[message.gocb_ref] = message.st_num
                    values = [getattr(member, "value", member) for member in message.all_data]
                    print(f"{message.gocb_ref!r} stNum {message.st_num}: {values}", flush=True)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__))
