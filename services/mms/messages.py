"""What passes between the server and its child: length-prefixed tuples whose first item names their kind.

The child faces the network, so its messages are JSON, which is safe to decode, and `screening` checks them.
"""

import io
import json
import pickle
import struct
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from ied.models.data.attributes import Value
from ied.models.data.blocks import ReportControl
from ied.models.data.tree import IedModel
from ied.services.journal_backlog import JournalEntry
from ied.services.mms.contract import MmsOptions

Message = tuple[Any, ...]
Answer = tuple[int, Any]
"""How a request ended, and its result or else a control's AddCause."""
LENGTH = struct.Struct("!I")

ANSWER_TIMEOUT_S = 3.0
"""How long a client's request waits for the parent to begin it, before it is refused."""

# How a request ends. The refusals are MMS DataAccessError codes.
DONE = -1
HARDWARE_FAULT = 1
UNAVAILABLE = 2
DENIED = 3
UNSUPPORTED = 9
INVALID = 11


class BlockSettings(NamedTuple):
    """What a client can set in a buffered report control block, and the ConfRev that follows from it."""

    data_set: str = ""
    report_id: str = ""
    conf_rev: int = 0
    triggers: int = 0
    fields: int = 0
    buffer_ms: int = 0
    integrity_ms: int = 0

    @classmethod
    def of(cls, block: ReportControl) -> Self:
        numbers = block.conf_rev, int(block.triggers), int(block.fields), block.buffer_ms, block.integrity_ms
        return cls(block.data_set.reference if block.data_set else "", block.report_id, *numbers)


def buffered_blocks(model: IedModel) -> dict[str, ReportControl]:
    """By their references on the wire, such as `T1PROT/LLN0$BR$brcbStatus01`."""
    reports = ((node, block) for node in model.nodes.values() for block in node.reports if block.buffered)
    return {f"{node.reference}$BR${block.name}": block for node, block in reports}


@dataclass(frozen=True)
class History:
    """The journal, for a new child. The dictionaries go by a block's or a log's reference."""

    life: int
    """How many children there have been, this one included."""
    entries: list[JournalEntry]
    number: int
    """Of the newest entry."""
    status_since: int
    measured_since: int
    """The entries before which changes of status and of measurements may be missing, or zero."""
    settings: dict[str, BlockSettings]
    purged: dict[str, int]
    sent: dict[str, list[tuple[int, int]]]
    logged: dict[str, int]


@dataclass(frozen=True)
class Setup:
    """All that a new child needs to carry on where the last one stopped."""

    options: MmsOptions
    model: bytes
    """The model, which is pickled once; `values` and `groups` bring it up to date."""
    values: dict[str, Value]
    groups: dict[str, int]
    writable: set[str]
    goose: dict[str, bool]
    synchronised: set[str]
    """The time stamps among `values` that a synchronised clock made."""
    logs: dict[str, tuple[int, int, int, int]]
    """By log: id and time of the oldest entry, then of the newest."""
    history: History


class _PlainPickler(pickle.Pickler):
    """A pickler of built-in values only.

    It reduces NumPy scalars and enumerations to those, so that the child imports none of their modules.
    """

    def reducer_override(self, item: Any) -> Any:
        if type(item).__module__ == "numpy":
            plain = item.item()
            return type(plain), (plain,)
        if isinstance(item, int):
            return int, (int(item),)
        return NotImplemented


def dumps(item: object) -> bytes:
    buffer = io.BytesIO()
    _PlainPickler(buffer, pickle.HIGHEST_PROTOCOL).dump(item)
    return buffer.getvalue()


def to_parent(message: Message) -> bytes:
    """Encode a child's message. JSON has no bytes, so they go in hexadecimal under an empty key."""
    return json.dumps(message, default=lambda octets: {"": octets.hex()}).encode()


def frame(payload: bytes) -> bytes:
    return LENGTH.pack(len(payload)) + payload


def unframe(buffer: bytearray) -> bytes | None:
    """Take the first payload out of the buffer, if all of it has arrived."""
    if len(buffer) < LENGTH.size or len(buffer) < (end := LENGTH.size + LENGTH.unpack_from(buffer)[0]):
        return None
    payload = bytes(buffer[LENGTH.size : end])
    del buffer[:end]
    return payload
