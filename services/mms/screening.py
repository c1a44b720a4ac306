"""The parent's screen on what the child sends. The child faces the network, so it may be in a stranger's hands."""

import inspect
import json
from collections.abc import Callable
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin

from ied.services.mms.messages import LENGTH, Message, unframe
from ied.services.store import LogEntry

MAX_MESSAGE_BYTES = 16 << 20
"""A hundred log entries of the largest data set fit, and the loop decodes this much in a fraction of a second."""

_SHAPES: dict[str, Any] = {
    "beat": tuple[int],
    "ask": tuple[int, float, str, list[Any]],
    "waiting": tuple[()],
    "selected": tuple[str, bool],
    "log": tuple[str, list[LogEntry], int | None],
    "block": tuple[str, tuple[str, str, int, int, int, int, int], int | None],
    "sent": tuple[str, list[tuple[int, int]]],
    "silent": tuple[str],
    "assigned": tuple[str, str, str, str],
    "refused": tuple[int, str],
    "unconfined": tuple[list[str]],
    "failed": tuple[str],
}
"""What follows the kind in each message. A request's arguments have the types of its method in `Requests`."""


class MalformedError(Exception):
    """The child has sent what no sound child would."""


def next_message(buffer: bytearray) -> Message | None:
    """Take the first message out of the buffer, if all of it has arrived."""
    if len(buffer) >= LENGTH.size and LENGTH.unpack_from(buffer)[0] > MAX_MESSAGE_BYTES:
        raise MalformedError(f"a message of over {MAX_MESSAGE_BYTES} bytes")
    if (payload := unframe(buffer)) is None:
        return None
    match json.loads(payload, object_hook=_restore_bytes):
        case [str(kind), *rest] if kind in _SHAPES:
            return kind, *conform(rest, _SHAPES[kind])
    raise MalformedError("a message of no known kind")


def _restore_bytes(item: dict[str, Any]) -> object:
    return bytes.fromhex(item[""]) if "" in item else item


@cache
def parameters_of(method: Callable[..., Any]) -> Any:
    """The shape of a method's arguments, without `self`."""
    _, *parameters = inspect.signature(method, eval_str=True).parameters.values()
    return tuple[*(parameter.annotation for parameter in parameters)]  # type: ignore[misc]


def conform(item: Any, shape: Any) -> Any:
    """The item, with tuples where the shape has them. A shape is an annotation made of built-in types."""
    origin, parts = get_origin(shape), get_args(shape)
    if shape is Any or type(item) is shape or (origin is UnionType and type(item) in parts):
        return item
    if origin is UnionType and (containers := [part for part in parts if get_origin(part)]):
        return conform(item, containers[0])
    if origin is dict and type(item) is dict:
        return {key: conform(value, parts[1]) for key, value in item.items()}
    if origin is list and type(item) is list:
        return [conform(each, parts[0]) for each in item]
    if origin is tuple and type(item) is list and len(item) == len(parts):
        return tuple(map(conform, item, parts))
    raise MalformedError(f"a {type(item).__name__} in place of {shape}")
