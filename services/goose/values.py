"""Times and bit strings, between numbers and the octets on the wire."""

from ied.models.kernel import Octets, kernel
from ied.services.ber import unsigned

_SECOND_NS = 1_000_000_000
_DAY_MS = 86_400_000
_DAYS_TO_1984 = 5113


@kernel
def utc_word(time_ns: int, time_quality: int) -> int:
    """UtcTime as one number: seconds, a 24-bit fraction and the quality octet. Rounding keeps what was received."""
    ticks = (time_ns // _SECOND_NS << 24) + ((time_ns % _SECOND_NS << 24) + _SECOND_NS // 2) // _SECOND_NS
    return ticks << 8 | time_quality & 0xFF


@kernel
def utc_ns(octets: Octets, at: int) -> int:
    return unsigned(octets, at, at + 4) * _SECOND_NS + (unsigned(octets, at + 4, at + 7) * _SECOND_NS >> 24)


@kernel
def binary_time_word(time_ns: int) -> int:
    """Milliseconds since midnight, then days since 1984."""
    time_ms = max(time_ns // 1_000_000 - _DAYS_TO_1984 * _DAY_MS, 0)
    return time_ms % _DAY_MS << 16 | time_ms // _DAY_MS & 0xFFFF


@kernel
def binary_time_ns(octets: Octets, at: int) -> int:
    return ((unsigned(octets, at + 4, at + 6) + _DAYS_TO_1984) * _DAY_MS + unsigned(octets, at, at + 4)) * 1_000_000


@kernel
def reversed_bits(value: int, bits: int) -> int:
    """The lowest bits in reverse order."""
    result = 0
    for bit in range(bits):
        result = result << 1 | value >> bit & 1
    return result
