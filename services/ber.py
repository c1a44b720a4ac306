"""The part of the Basic Encoding Rules that sampled values and GOOSE use.

Kernels write backwards, from the end of a buffer, so that each length is known before its header is written.
"""

import numpy as np

from ied.models.kernel import Octets, kernel

BROKEN = -1
"""What `element` gives in place of a tag, for an element that is broken."""


@kernel
def unsigned(octets: Octets, start: int, stop: int) -> int:
    """A big-endian number. Of more than eight octets, the last eight count."""
    value = 0
    for at in range(start, stop):
        value = value << 8 | octets[at]
    return value


@kernel
def signed(octets: Octets, start: int, stop: int) -> int:
    """A big-endian two's complement number of one to eight octets."""
    spare_bits = 64 - 8 * (stop - start)
    return unsigned(octets, start, stop) << spare_bits >> spare_bits


@kernel
def element(octets: Octets, at: int, end: int) -> tuple[int, int, int]:
    """The tag at `at` and the start and stop of its content; BROKEN unless all of it lies before `end`."""
    if at + 2 > end:
        return BROKEN, end, end
    tag = int(np.int64(octets[at]))
    start = at + 1
    if tag & 0x1F == 0x1F:  # a long tag: none of ours, but it can be skipped
        while start < end and octets[start] & 0x80:
            start += 1
        start += 1
        if start >= end:
            return BROKEN, end, end
    length = int(np.int64(octets[start]))
    start += 1
    if length >= 0x80:
        width = length & 0x7F
        if not 1 <= width <= 4 or start + width > end:
            return BROKEN, end, end
        length = unsigned(octets, start, start + width)
        start += width
    if start + length > end:
        return BROKEN, end, end
    return tag, start, start + length


@kernel
def prepend(octets: Octets, at: int, value: int, size: int) -> int:
    """Write a big-endian number so that it ends at `at`, and return where it starts."""
    for back in range(size):
        octets[at - 1 - back] = value >> 8 * back & 0xFF
    return at - size


@kernel
def prepend_header(octets: Octets, at: int, tag: int, stop: int) -> int:
    """Put a tag and length before the content that runs from `at` to `stop`."""
    length = stop - at
    if length < 0x80:
        header = tag << 8 | length
        size = 2
    elif length < 0x100:
        header = tag << 16 | 0x8100 | length
        size = 3
    else:
        header = tag << 24 | 0x820000 | length
        size = 4
    return prepend(octets, at, header, size)


@kernel
def integer_size(value: int) -> int:
    """The fewest octets that hold a number and its sign."""
    size = 1
    while size < 8 and not -1 <= value >> 8 * size - 1 <= 0:
        size += 1
    return size


def encode(tag: int, content: bytes) -> bytes:
    length = len(content)
    if length < 0x80:
        return bytes([tag, length]) + content
    width = (length.bit_length() + 7) // 8
    return bytes([tag, 0x80 | width, *length.to_bytes(width)]) + content
