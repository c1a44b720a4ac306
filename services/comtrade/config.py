"""The configuration file: what the channels are, and when they were sampled."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ied.models.errors import InputError
from ied.services.comtrade.record import CLOCK_UNRELIABLE, VALUE_TYPES, AnalogChannel, StatusChannel

log = logging.getLogger(__name__)

MAX_CHANNELS = 10_000
_END_OF_TIME_S = 2**32  # of IEC 61850: the year 2106
_HIGHEST_NOMINAL_HZ = 1000
_MOMENT = re.compile(r"(\d{1,4})[/.-](\d\d?)[/.-](\d{1,4})[ T]+(\d\d?):(\d\d?):(\d\d?)(?:[.: ](\d*))?")
_ZONE = re.compile(r"([+-]?)(\d\d?)(?:[h:](\d\d)?)?", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """An analogue channel, still without values, and how to get them from counts."""

    channel: AnalogChannel
    gain: float
    offset: float
    largest: float


@dataclass(frozen=True)
class Config:
    station: str
    device: str
    revision: int
    analog: list[Column]
    status: list[StatusChannel]
    nominal_hz: float
    rates: list[tuple[float, int]]  # (Hz, number of the last sample); 0 Hz means "see the time stamps"
    start_ns: int
    trigger_ns: int
    form: str
    tick_s: float  # the unit of the time stamps
    time_quality: int


class _Lines:
    """The non-blank lines as fields, remembering where we are for messages."""

    def __init__(self, text: str, path: Path, first_line: int) -> None:
        lines = enumerate(re.split(r"\r\n|\r|\n", text.rstrip("\x1a\0 \r\n")), first_line)
        self._lines: Iterator[tuple[int, str]] = ((number, line) for number, line in lines if line.strip(", \t"))
        self.path = path
        self.line = first_line

    def optional(self) -> list[str]:
        self.line, text = next(self._lines, (self.line, ""))
        return _fields(text)

    def ahead(self, count: int) -> list[list[str]]:
        """The next lines, without taking them. It tells whether a line that may be blank was."""
        coming = list(islice(self._lines, count))
        self._lines = chain(coming, self._lines)
        return [_fields(text) for _, text in coming]

    def take(self, what: str, least: int = 1) -> list[str]:
        fields = self.optional()
        if not fields:
            raise self.error(f"the configuration ends before {what}; get a complete copy")
        if len(fields) < least:
            raise self.error(f"expected {what} with {least} or more comma-separated fields, found {len(fields)}")
        return fields

    def number(self, text: str, what: str, blank: float | None = None) -> float:
        if not text and blank is not None:
            return blank
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{what} must be a number, not {text[:40]!r}; check this line and the channel counts")
        return value

    def error(self, message: str) -> InputError:
        return InputError(message, self.path, self.line)


def _fields(text: str) -> list[str]:
    fields = [field.strip().strip('"').strip() for field in text.split(",")]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def parse_config(text: str, path: Path, first_line: int = 1) -> Config:
    lines = _Lines(text, path, first_line)
    nameless = re.match(r"\s*,[, \t]*[\r\n]", text)
    names = [] if nameless else lines.take("the station name")
    revision = int(names.pop()) if len(names) > 2 and re.fullmatch(r"(19|20)\d\d", names[-1]) else 1991
    station, device = [*names, "", ""][:2]
    analog_count, status_count = _counts(lines)
    analog = [_analog(lines, revision) for _ in range(analog_count)]
    status = [_status(lines) for _ in range(status_count)]
    nominal_hz = _frequency(lines)
    rates = _rates(lines)
    start_ns, decimals = _moment(lines, "the start time", revision)
    trigger_ns, _ = _moment(lines, "the trigger time", revision)
    form = lines.take("the data file type")[0].upper()
    if form != "ASCII" and form not in VALUE_TYPES:
        raise lines.error(f"the data file type must be ASCII, BINARY, BINARY32 or FLOAT32, not {form[:40]!r}")
    factor = lines.number([*lines.optional(), ""][0], "the time stamp multiplier", blank=1.0) or 1.0
    if not 1e-9 <= factor <= 1e9:
        raise lines.error(f"the time stamp multiplier is {factor:g}; give a positive number, usually 1")
    tick_s = factor * (1e-9 if decimals > 6 and revision >= 2013 else 1e-6)
    zone_ns = _zone_ns([*lines.optional(), ""][0])
    if zone_ns <= min(start_ns, trigger_ns):  # a clock that was never set stays at 1970
        start_ns = start_ns - zone_ns
        trigger_ns = trigger_ns - zone_ns
    quality = _time_quality([*lines.optional(), ""][0])
    return Config(
        station, device, revision, analog, status, nominal_hz, rates, start_ns, trigger_ns, form, tick_s, quality
    )


def _time_quality(code: str) -> int:
    """The clock's quality code. Files before 2013 have none."""
    return int(code, 16) if re.fullmatch("[0-9A-Fa-f]", code) else CLOCK_UNRELIABLE


def _counts(lines: _Lines) -> tuple[int, int]:
    text = ",".join(lines.take("the channel counts"))
    match = re.fullmatch(r"\d+,(\d{1,9}) *A(?:,(\d{1,9}) *D)?", text, re.IGNORECASE)
    if not match:
        raise lines.error(f"not a COMTRADE configuration: expected channel counts like 8,6A,2D, found {text[:40]!r}")
    analog = int(match[1])
    status = int(match[2] or 0)
    if analog + status > MAX_CHANNELS:
        raise lines.error(f"{analog + status} channels, and the limit is {MAX_CHANNELS}; export fewer")
    return analog, status


def _analog(lines: _Lines, revision: int) -> Column:
    fields = lines.take("an analogue channel", least=7)
    if revision == 1991 and len(fields) in (11, 12):
        raise lines.error("an analogue channel of 1991 has 10 fields; take commas out of its numbers and name")
    if len(fields) > 13:
        # Commas in the name can be put back. Decimal commas also add fields, but leave a number where the unit is.
        fields[1:-11] = [", ".join(fields[1:-11])]
        if re.fullmatch(r"[-+\d.eE]+", fields[4]) or fields[12].upper() not in ("P", "S"):
            raise lines.error("an analogue channel has more than 13 fields; write decimals with a point")
    _, name, phase, circuit, unit, gain, offset, skew, _, largest, primary, secondary, side = (fields + [""] * 6)[:13]
    if side[:1].upper() not in ("", "P", "S"):
        raise lines.error(f"an analogue channel must end in P (primary) or S (secondary), not {side[:40]!r}")
    multiplier = lines.number(gain, "the channel's multiplier")
    skew_s = lines.number(skew, "the skew", blank=0.0) * 1e-6
    if abs(skew_s) > 1:
        raise lines.error(f"the skew is {skew_s:g} s; give it in microseconds, up to a second")
    channel = AnalogChannel(
        name,
        unit,
        np.empty(0),
        phase,
        circuit,
        primary=lines.number(primary, "the primary rating", blank=1.0),
        secondary=lines.number(secondary, "the secondary rating", blank=1.0),
        is_primary=side[:1].upper() != "S",
        skew_s=skew_s,
    )
    return Column(
        channel,
        multiplier,
        lines.number(offset, "the channel's offset", blank=0.0),
        lines.number(largest, "the largest value", blank=0.0),
    )


def _status(lines: _Lines) -> StatusChannel:
    fields = lines.take("a status channel")
    if len(fields) == 3 and fields[2] in ("0", "1"):  # the 1991 form has no phase or circuit
        fields[2:2] = ["", ""]
    if len(fields) > 5:
        fields[1:-3] = [", ".join(fields[1:-3])]
    _, name, phase, circuit, normal = (fields + [""] * 4)[:5]
    return StatusChannel(name, np.empty(0, np.bool_), phase, circuit, normal == "1")


def _frequency(lines: _Lines) -> float:
    if [len(fields) for fields in lines.ahead(2)] == [1, 2]:  # already the number of rates, and the first of them
        return 0.0
    fields = lines.take("the line frequency")
    if len(fields) > 2:
        raise lines.error("expected the line frequency, found another channel; correct the channel counts")
    nominal_hz = lines.number(fields[0], "the line frequency")
    if 0 <= nominal_hz <= _HIGHEST_NOMINAL_HZ:
        return nominal_hz
    log.warning("%s, line %d: %g Hz is no line frequency; taking it as unknown", lines.path, lines.line, nominal_hz)
    return 0.0


def _rates(lines: _Lines) -> list[tuple[float, int]]:
    count = int(lines.number(lines.take("the number of sample rates")[0], "the number of sample rates"))
    rates = []
    for _ in range(max(count, 1)):
        fields = lines.take("a sample rate and its last sample", least=2)
        rate_hz = lines.number(fields[0], "the sample rate")
        last = int(lines.number(fields[1], "the last sample"))
        if len(fields) > 2 or not (rate_hz == 0 or 1e-6 <= rate_hz <= 1e9) or not 0 <= last < 10**10:
            raise lines.error(f"expected a sample rate and its last sample, like 4000,800, found {','.join(fields)}")
        rates.append((rate_hz, last))
    return rates


def _moment(lines: _Lines, what: str, revision: int) -> tuple[int, int]:
    """Nanoseconds since 1970, and the number of decimals. The waveforms are still good without a date."""
    is_blank = any(fields and fields[0].upper() in ("ASCII", *VALUE_TYPES) for fields in lines.ahead(1))
    text = "" if is_blank else " ".join(lines.take(what))
    if match := _MOMENT.fullmatch(text):
        day, month, year, hour, minute, second = map(int, match.groups()[:6])
        if len(match[1]) == 4:
            day, year = year, day
        elif month > 12 or (revision == 1991 and day <= 12 and "." not in text[:3]):
            day, month = month, day
        if year < 100:
            year += 1900 if year >= 70 else 2000
        decimals = match[7] or ""
        with suppress(ValueError):
            whole_s = int(datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp()) + second
            if 0 <= whole_s < _END_OF_TIME_S:
                return whole_s * 10**9 + int(decimals.ljust(9, "0")[:9]), len(decimals)
    cause = f"{what} {text[:40]!r} is not dd/mm/yyyy,hh:mm:ss from 1970 to 2105"
    log.warning("%s, line %d: %s; using 1970", lines.path, lines.line, cause)
    return 0, 6


def _zone_ns(code: str) -> int:
    match = _ZONE.fullmatch(code)
    if not match:
        return 0
    minutes = int(match[2]) * 60 + int(match[3] or 0)
    return (-minutes if match[1] == "-" else minutes) * 60 * 10**9
