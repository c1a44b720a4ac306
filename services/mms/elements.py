"""BER elements as a tree. The child cannot afford to import the kernels of `ied.services.ber`."""

from __future__ import annotations

from dataclasses import dataclass, field

_CONSTRUCTED = 0x20
_LONG_TAG = 0x1F
_LONG_LENGTH = 0x80
_END_OF_CONTENTS = b"\0\0"
_DEEPEST = 32
"""Levels of nesting: twice what an SCL file's types may have."""


@dataclass
class Element:
    tag: int
    content: bytes = b""
    """Of a primitive element."""
    members: list[Element] = field(default_factory=list)
    """Of a constructed one."""

    def encode(self) -> bytes:
        content = self.content + b"".join(member.encode() for member in self.members)
        if len(content) < _LONG_LENGTH:
            return bytes([self.tag, len(content)]) + content
        width = (len(content).bit_length() + 7) // 8
        return bytes([self.tag, _LONG_LENGTH | width]) + len(content).to_bytes(width) + content


def decode(octets: bytes, at: int = 0, depth: int = 0) -> tuple[Element, int]:
    """The element at `at`, and where it ends. ValueError if it is broken, or has a tag of several octets."""
    tag, length = octets[at : at + 2]
    at += 2
    is_indefinite = length == _LONG_LENGTH
    if length >= _LONG_LENGTH:
        width = length - _LONG_LENGTH
        length = int.from_bytes(octets[at : at + width])
        at += width
    end = at + length
    is_constructed = bool(tag & _CONSTRUCTED)
    if end > len(octets) or depth > _DEEPEST or tag & _LONG_TAG == _LONG_TAG or (is_indefinite and not is_constructed):
        raise ValueError("not an element that can be decoded")
    if not is_constructed:
        return Element(tag, octets[at:end]), end
    element = Element(tag)
    while not octets.startswith(_END_OF_CONTENTS, at) if is_indefinite else at < end:
        member, at = decode(octets, at, depth + 1)
        element.members.append(member)
    if is_indefinite:
        return element, at + len(_END_OF_CONTENTS)
    if at != end:
        raise ValueError("a member runs past the end of its element")
    return element, end
