"""The kinds of value in a station file. A validator's message continues the sentence `key = value ...`."""

import re
from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from ied.models.equipment.vector_group import connections

MAX_CHANNELS = 32


@dataclass(frozen=True)
class Profile:
    rate_hz: int
    samples_per_frame: int
    frequencies_hz: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.rate_hz}x{self.samples_per_frame}"


PROFILES = (
    Profile(4000, 1, (50,)),
    Profile(4800, 1, (50, 60)),
    Profile(4800, 2, (50, 60)),
    Profile(12800, 8, (50,)),
    Profile(14400, 6, (50, 60)),
    Profile(15360, 8, (60,)),
    Profile(25000, 8, (50,)),
)
"""IEC 61869-9, and last the rate of published wavelet methods. The first that suits a frequency is its default."""


def _profile(given: object) -> Profile:
    written = str(given).lower().replace(" ", "").replace("×", "x")
    for profile in PROFILES:
        if str(profile) == written:
            return profile
    raise ValueError(f"is not a profile; use one of {', '.join(map(str, PROFILES))}")


def _matching(pattern: str, remedy: str) -> AfterValidator:
    def check(given: str) -> str:
        if not re.fullmatch(pattern, given, re.ASCII):
            raise ValueError(f"cannot be used in SCL; {remedy}")
        return given

    return AfterValidator(check)


def _identifier(longest: int) -> AfterValidator:
    remedy = f"use up to {longest} letters, digits and underscores, a letter first, and not the word None"
    return _matching(rf"(?!None$)[A-Za-z]\w{{0,{longest - 1}}}", remedy)


def _vector_group(given: str) -> str:
    connections(given)
    return given


def _ct_ratio(given: object) -> tuple[float, float]:
    match = re.fullmatch(r"(\d+(?:\.\d+)?)A?[/:](\d+(?:\.\d+)?)A?", str(given).upper().replace(" ", ""), re.ASCII)
    if not match or not 0 < float(match[2]) <= float(match[1]) or not 1 <= float(match[1]) <= 1e5:
        raise ValueError('is not a CT ratio; write primary over secondary amperes, like "300/1"')
    return float(match[1]), float(match[2])


def _mac(given: str) -> str:
    digits = re.sub("[-:. ]", "", given).upper()
    if not re.fullmatch("[0-9A-F]{12}", digits):
        raise ValueError('is not a MAC address; write it like "01-0C-CD-04-00-01"')
    return bytes.fromhex(digits).hex("-").upper()


def _ip(given: str) -> str:
    try:
        return str(IPv4Address(given))
    except ValueError:
        raise ValueError('is not an IPv4 address; write it like "192.168.61.11"') from None


def _terms(given: object) -> tuple[int, ...]:
    written = str(given).replace(" ", "")
    if re.fullmatch(r"[+-]?\d{1,2}([+-]\d{1,2}){0,3}", written, re.ASCII):
        terms = tuple(int(term) for term in re.findall(r"[+-]?\d+", written))
        if all(1 <= abs(term) <= MAX_CHANNELS for term in terms) and len(set(map(abs, terms))) == len(terms):
            return terms
    raise ValueError(
        f'is not a channel; count from 1 to {MAX_CHANNELS}, with -3 to invert and "5+12" to sum up to four'
    )


def _lower(given: object) -> object:
    return given.lower() if isinstance(given, str) else given


AnyCase = BeforeValidator(_lower)
IedName = Annotated[str, _identifier(32)]
Prefix = Annotated[str, _identifier(11)]
Label = Annotated[str, _matching(r"\w[\w .+-]{0,31}", "use up to 32 letters, digits, spaces and _ . + -")]
StreamId = Annotated[str, _matching(r"[!-~]([ -~]{0,127}[!-~])?", "use up to 129 ASCII characters")]
GocbRef = Annotated[
    str, _matching(r"[A-Za-z]\w{0,63}/LLN0(\$GO\$|\.)[A-Za-z]\w{0,31}", 'write it like "BAY1LD0/LLN0$GO$gcb1"')
]
DataSetRef = Annotated[
    str, _matching(r"([A-Za-z]\w{0,63}/LLN0[$.])?[A-Za-z]\w{0,31}", 'write it like "BAY1LD0/LLN0$Out", or "Out"')
]
VectorGroup = Annotated[str, AfterValidator(_vector_group)]
CtPrimary = Annotated[float, PlainValidator(lambda given: _ct_ratio(given)[0])]
CtSecondary = Annotated[float, PlainValidator(lambda given: _ct_ratio(given)[1])]
Mac = Annotated[str, AfterValidator(_mac)]
Ip = Annotated[str, AfterValidator(_ip)]
SvProfile = Annotated[Profile, PlainValidator(_profile)]
Terms = Annotated[tuple[int, ...], PlainValidator(_terms)]
"""Channels that are summed, counted from 1; a negative one is inverted."""
Phases = Annotated[list[Terms], Field(min_length=3, max_length=3)]
Power = Annotated[float, Field(ge=0.001, le=5000)]
