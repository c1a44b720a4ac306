"""Finds a record's files and puts their contents together."""

import re
from dataclasses import replace
from os import PathLike
from pathlib import Path

from models.errors import InputError
from services.comtrade.config import Config, parse_config
from services.comtrade.record import Record
from services.comtrade.samples import parse_ascii, parse_binary, sample_times
from services.comtrade.text import decode, wide_encoding

MAX_CONFIG_BYTES = 4 * 2**20
MAX_DATA_BYTES = 512 * 2**20
_SECTION = re.compile(rb"--- *file +type *: *(CFG|INF|HDR|DAT)[ \w]*?(?:: *(\d{1,12}) *)?--- *(?:\r\n|\n|\r)", re.I)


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
    try:
        if path.stat().st_size > limit_bytes:
            raise InputError(f"larger than the limit of {limit_bytes >> 20} MiB; export a shorter record", path)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None


def _read_combined(path: Path) -> Record:
    content = _load(path, MAX_DATA_BYTES)
    if wide_encoding(content):
        content = decode(content).encode()
    config = None
    section = _SECTION.search(content)
    while section:
        kind, start = section[1].upper(), section.end()
        first_line = content.count(b"\n", 0, start) + 1
        if kind == b"DAT" and config:
            end = start + int(section[2]) if section[2] and config.form != "ASCII" else None
            return _assemble(config, content[start:end], path, path, first_line)
        section = _SECTION.search(content, start)
        if kind == b"CFG" and section:
            config = parse_config(decode(content[start : section.start()]), path, first_line)
    raise InputError("expected a '--- file type: CFG ---' section and then a DAT section; get a complete copy", path)


def _assemble(config: Config, data: bytes, path: Path, data_path: Path, first_line: int = 1) -> Record:
    if config.form == "ASCII":
        samples = parse_ascii(data, config, data_path, first_line)
    else:
        samples = parse_binary(data, config, data_path)
    times_s, rate_hz = sample_times(samples.stamps, config, data_path)
    kept = slice(len(times_s))
    analog = [
        replace(column.channel, values=counts[kept] * column.gain + column.offset)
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
    )
