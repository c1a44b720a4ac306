"""Finds a record's files and puts their contents together."""

import re
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ied.models.errors import InputError
from ied.models.files.encoding import decode, wide_encoding
from ied.models.files.reading import read_limited
from ied.services.comtrade.config import Column, Config, parse_config
from ied.services.comtrade.record import Record
from ied.services.comtrade.samples import LARGEST_VALUE, Floats, parse_ascii, parse_binary, sample_times

MAX_CONFIG_BYTES = 4 * 2**20
MAX_DATA_BYTES = 512 * 2**20
# Any space may be a tab or a no-break one, and a spreadsheet quotes the line or pads it with separators.
_MARKER = rb'---[ ]*file[ ]+type[ ]*:[ ]*(CFG|INF|HDR|DAT)[ \w]*?(?::[ ]*(\d{1,12})[ ]*)?---[ ",;]*(?:\r\n|\n|\r)'
_SECTION = re.compile(_MARKER.replace(b" ", rb" \t\xc2\xa0"), re.I)


def read(path: str | PathLike[str]) -> Record:
    """The record that a .cfg, .dat or .cff file belongs to."""
    path = Path(path)
    suffix = path.suffix.lower()
    if not path.is_file():
        raise InputError("not a file; give a record's .cfg or .cff" if path.exists() else "no such file", path)
    if suffix == ".cff":
        return _read_combined(path)
    if suffix not in (".cfg", ".dat"):
        raise InputError("not a COMTRADE record; give its .cfg, .dat or .cff file", path)
    config_path = _sibling(path, ".cfg")
    config = parse_config(decode(_load(config_path, MAX_CONFIG_BYTES)), config_path)
    data_path = _sibling(path, ".dat")
    return _assemble(config, _load(data_path, MAX_DATA_BYTES), path, data_path)


def _sibling(path: Path, suffix: str) -> Path:
    if path.suffix.lower() == suffix:
        return path
    wanted = path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)
    if wanted.is_file():
        return wanted
    others = [other for other in path.parent.glob("*") if other.name.lower() == wanted.name.lower() and other.is_file()]
    if not others:
        raise InputError(f"{wanted.name} is missing; a record needs its .cfg and .dat side by side", path)
    return min(others, key=lambda other: (other.stem != path.stem, other))


def _load(path: Path, limit_bytes: int) -> bytes:
    return read_limited(path, limit_bytes, "record", "export a shorter one")


def _read_combined(path: Path) -> Record:
    content = _load(path, MAX_DATA_BYTES)
    if wide_encoding(content):
        content = decode(content).encode()
    text = None
    section = _SECTION.search(content)
    while section:
        kind = section[1].upper()
        start = section.end()
        if kind == b"DAT" and text:
            if text.stop - text.start > MAX_CONFIG_BYTES:
                cause = f"the CFG section is larger than the limit of {MAX_CONFIG_BYTES >> 20} MiB"
                raise InputError(f"{cause}; is this the right file?", path)
            config = parse_config(decode(content[text]), path, content.count(b"\n", 0, text.start) + 1)
            end = _data_end(content, start, int(section[2])) if section[2] and config.form != "ASCII" else None
            return _assemble(config, content[start:end], path, path, content.count(b"\n", 0, start) + 1)
        section = _SECTION.search(content, start)
        if kind == b"CFG" and section:
            text = slice(start, section.start())
    cause = "expected a '--- file type: CFG ---' section and then a DAT section"
    raise InputError(f"{cause}; check the lines that start them, or get a complete copy", path)


def _data_end(content: bytes, start: int, size: int) -> int | None:
    """The end of the binary data, or None if converted line ends have lengthened them.

    Cut to the declared size, their shifted rows would go unchecked.
    """
    end = start + size
    return None if content.count(b"\n", start, end) == content.count(b"\r\n", start, end) > 0 else end


def _scaled(counts: Floats, column: Column) -> Floats:
    """The counts as values, scaled in place. What is too large to be a measurement counts as missing."""
    with np.errstate(over="ignore", invalid="ignore"):
        counts *= column.gain
        counts += column.offset
    counts[np.abs(counts) >= LARGEST_VALUE] = np.nan
    return counts


def _assemble(config: Config, data: bytes, path: Path, data_path: Path, first_line: int = 1) -> Record:
    if config.form == "ASCII":
        samples = parse_ascii(data, config, data_path, first_line)
    else:
        samples = parse_binary(data, config, data_path)
    times_s, rate_hz = sample_times(samples.stamps, config, data_path)
    kept = slice(len(times_s))
    analog = [
        replace(column.channel, values=_scaled(counts[kept], column))
        for column, counts in zip(config.analog, samples.counts, strict=True)
    ]
    status = [replace(channel, values=bits[kept]) for channel, bits in zip(config.status, samples.status, strict=True)]
    return Record(
        config.station,
        config.device,
        config.nominal_hz,
        config.start_ns,
        config.trigger_ns,
        times_s,
        rate_hz,
        analog,
        status,
        path,
        config.time_quality,
    )
