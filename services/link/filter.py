"""Socket filters, so that other publishers' frames never wake us."""

import socket
import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ied.services.ethernet import VLAN

Instruction = tuple[int, int, int, int]
"""Classic BPF: the operation, how many instructions to skip if true and if false, and the operand."""

LOAD_WORD = 0x20
LOAD_HALF = 0x28
IF_EQUAL = 0x15
RETURN = 0x06
DROP: Instruction = (RETURN, 0, 0, 0)
_KEEP: Instruction = (RETURN, 0, 0, 0xFFFFFFFF)
_SET_INDEX = 0x01
_LOAD_HALF_INDEXED = 0x48
_SO_ATTACH_FILTER = 26


@dataclass(frozen=True, slots=True)
class Accept:
    """Frames to receive, tagged or not. None matches any destination or APPID."""

    ethertype: int
    mac: bytes | None = None
    appid: int | None = None
    on_vlan: bool = True
    """Whether the frames may carry a VLAN number other than 0.

    It filters nothing: it says what to ask of the network card.
    """


def attach(receiver: socket.socket, accept: Sequence[Accept], frame_at: int, guard: Sequence[Instruction]) -> None:
    """Keep what passes the guard and matches an entry. A list too long for Linux filters by EtherType alone."""
    try:
        _install(receiver, [*guard, *_program(accept, frame_at)])
    except OSError:
        _install(receiver, [*guard, *_program([Accept(entry.ethertype) for entry in accept], frame_at)])


def _program(accept: Sequence[Accept], frame_at: int) -> list[Instruction]:
    # The index register holds the size of the VLAN tag.
    program = [(_SET_INDEX, 0, 0, 0), (LOAD_HALF, 0, 0, frame_at + 12), (IF_EQUAL, 0, 1, VLAN), (_SET_INDEX, 0, 0, 4)]
    for entry in dict.fromkeys(accept):
        checks = [(_LOAD_HALF_INDEXED, 12, entry.ethertype)]
        if entry.appid is not None:
            checks.append((_LOAD_HALF_INDEXED, 14, entry.appid))
        if entry.mac is not None:
            checks += [(LOAD_WORD, 2, int.from_bytes(entry.mac[2:])), (LOAD_HALF, 0, int.from_bytes(entry.mac[:2]))]
        for done, (load, offset, value) in enumerate(checks):
            to_next_entry = 2 * (len(checks) - done) - 1
            program += [(load, 0, 0, frame_at + offset), (IF_EQUAL, 0, to_next_entry, value)]
        program.append(_KEEP)
    return [*program, DROP]


def _install(receiver: socket.socket, program: list[Instruction]) -> None:
    code = np.array(program, "u2,u1,u1,u4")
    receiver.setsockopt(
        socket.SOL_SOCKET, _SO_ATTACH_FILTER, struct.pack("HP", min(len(code), 0xFFFF), code.ctypes.data)
    )
