"""Writes COMTRADE 2013."""

import os
import re
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray

from ied.models.errors import InputError
from ied.services.comtrade.config import parse_config
from ied.services.comtrade.record import NO_STAMP, AnalogChannel, Form, Record, row_type

_LARGEST_COUNT = 2**31 - 1
_MISSING = -(2**31)
Floats = NDArray[np.float64]


def write(
    record: Record,
    cfg_path: str | PathLike[str],
    form: Form = "BINARY32",
    staging: str | PathLike[str] | None = None,
) -> None:
    """Write a .cfg and its .dat, so that whoever sees the .cfg finds both complete.

    They are made under `staging`, on the same file system; by default, in a hidden directory beside them.
    """
    cfg_path = Path(cfg_path)
    dat_path = cfg_path.with_suffix(".DAT" if cfg_path.suffix.isupper() else ".dat")
    if cfg_path.suffix.lower() != ".cfg":
        raise InputError("a record's name must end in .cfg", cfg_path)
    gains = [1.0 if form == "FLOAT32" else _gain(channel) for channel in record.analog]
    counts = _counts(record, gains)
    tick_us = int(record.times_s[-1] * 1e6 // (NO_STAMP - 1)) + 1
    stamps = np.rint(record.times_s * 1e6 / tick_us)
    data = _ascii(record, stamps, counts) if form == "ASCII" else _binary(record, stamps, counts, form)
    try:
        with TemporaryDirectory(prefix=".", dir=staging or cfg_path.parent) as directory:
            files = {dat_path: data, cfg_path: _config(record, gains, form, tick_us, len(stamps))}
            for path, content in files.items():
                with Path(directory, path.name).open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
            for path in files:
                Path(directory, path.name).replace(path)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", cfg_path) from None


class GrowingRecord:
    """A BINARY32 record that is written a part at a time. After the first part, the files are readable at any instant.

    The rows go first, so a kill can at worst leave some that the .cfg does not count yet; see `drop_uncounted_rows`.
    """

    def __init__(self, cfg_path: Path) -> None:
        self.cfg_path = cfg_path
        self._dat_path = cfg_path.with_suffix(".dat")
        self._gains: list[float] = []
        self._count = 0

    def append(self, part: Record) -> None:
        """Parts differ only in their samples. Their times count from the record's start, for up to an hour."""
        gains = [_gain(channel) for channel in part.analog]
        if self._count:
            gains = np.maximum(gains, self._gains).tolist()
            if gains != self._gains:
                self._coarsen(gains, len(part.status))
        self._gains = gains
        stamps = np.rint(part.times_s * 1e6)
        with self._dat_path.open("ab" if self._count else "wb") as file:
            file.write(_binary(part, stamps, _counts(part, gains), "BINARY32", self._count + 1))
        self._count += len(stamps)
        draft = self.cfg_path.with_suffix(".draft")
        draft.write_bytes(_config(part, gains, "BINARY32", 1, self._count))
        draft.replace(self.cfg_path)

    def _coarsen(self, gains: list[float], status_count: int) -> None:
        """Bring the rows so far to the gains that a new peak needs."""
        rows = np.fromfile(self._dat_path, row_type("BINARY32", len(gains), status_count))
        counts = rows["analog"]
        rows["analog"] = np.where(counts == _MISSING, _MISSING, np.rint(counts * np.divide(self._gains, gains)))
        with self._dat_path.open("r+b") as file:
            file.write(rows.tobytes())


def drop_uncounted_rows(cfg_path: Path) -> None:
    """Make the data of a `GrowingRecord` that was interrupted end where its .cfg says."""
    config = parse_config(cfg_path.read_text(encoding="utf-8", errors="replace"), cfg_path)
    size = config.rates[-1][1] * row_type("BINARY32", len(config.analog), len(config.status)).itemsize
    dat_path = cfg_path.with_suffix(".dat")
    os.truncate(dat_path, min(size, dat_path.stat().st_size))


def _counts(record: Record, gains: list[float]) -> Floats:
    """The counts as [sample, channel], with NaN where missing."""
    counts = np.empty((len(record.times_s), len(gains)))
    for index, (channel, gain) in enumerate(zip(record.analog, gains, strict=True)):
        counts[:, index] = np.where(np.isfinite(channel.values), channel.values / gain, np.nan)
    return counts


def _gain(channel: AnalogChannel) -> float:
    """The channel's resolution, coarsened by tens if its peak would not fit: a record is never clipped."""
    peak = float(np.abs(channel.values[np.isfinite(channel.values)]).max(initial=0.0))
    gain = channel.resolution or 1e-9
    while round(peak / gain) > _LARGEST_COUNT:
        gain = float(f"{gain * 10:.12g}")
    return gain


def _status_bits(record: Record) -> NDArray[np.bool_]:
    return np.array([channel.values for channel in record.status], np.bool_).reshape(-1, len(record.times_s)).T


def _binary(record: Record, stamps: Floats, counts: Floats, form: Form, first_number: int = 1) -> bytes:
    rows = np.zeros(len(stamps), row_type(form, len(record.analog), len(record.status)))
    rows["number"] = first_number + np.arange(len(rows))
    rows["stamp"] = stamps
    rows["analog"] = counts if form == "FLOAT32" else np.nan_to_num(np.rint(counts), nan=_MISSING)
    packed = np.packbits(_status_bits(record), axis=1, bitorder="little")
    rows["status"][:, : packed.shape[1]] = packed
    return rows.tobytes()


def _ascii(record: Record, stamps: Floats, counts: Floats) -> bytes:
    table = np.column_stack([np.arange(1, len(stamps) + 1), stamps, np.rint(counts) + 0.0, _status_bits(record)])
    row = ",".join(["%.0f"] * table.shape[1]) + "\r\n"
    return "".join(row % tuple(values.tolist()) for values in table).replace("nan", "").encode()


def _config(record: Record, gains: list[float], form: Form, tick_us: int, sample_count: int) -> bytes:
    largest = "3.4E38" if form == "FLOAT32" else _LARGEST_COUNT
    analog = len(record.analog)
    status = len(record.status)
    lines = [f"{_safe(record.station)},{_safe(record.device)},2013", f"{analog + status},{analog}A,{status}D"]
    for number, (channel, gain) in enumerate(zip(record.analog, gains, strict=True), 1):
        lines.append(
            f"{number},{_identity(channel.name, channel.phase, channel.circuit)},{_safe(channel.unit, 32)},"
            f"{float(gain)!r},0,{channel.skew_s * 1e6:.12g},-{largest},{largest},"
            f"{channel.primary:.12g},{channel.secondary:.12g},{'P' if channel.is_primary else 'S'}"
        )
    for number, bit in enumerate(record.status, 1):
        lines.append(f"{number},{_identity(bit.name, bit.phase, bit.circuit)},{bit.normal:d}")
    lines += [
        f"{record.nominal_hz:.12g}",
        "1" if record.rate_hz else "0",
        f"{record.rate_hz or 0:.12g},{sample_count}",
        _moment(record.start_ns),
        _moment(record.trigger_ns),
        form,
        str(tick_us),
        "0,0",  # the times are UTC
        f"{record.time_quality:X},0",  # and no leap second
    ]
    return "".join(f"{line}\r\n" for line in lines).encode(errors="replace")


def _identity(name: str, phase: str, circuit: str) -> str:
    return f"{_safe(name, 128)},{_safe(phase, 2)},{_safe(circuit)}"


def _safe(text: str, length: int = 64) -> str:
    """The format has no quoting, so whatever could end a field or a line becomes a space."""
    return re.sub(r"[,\s\x00-\x1f\x7f]+", " ", text).strip()[:length]


def _moment(time_ns: int) -> str:
    whole_s, micros = divmod((int(time_ns) + 500) // 1000, 10**6)
    return f"{datetime.fromtimestamp(whole_s, UTC):%d/%m/%Y,%H:%M:%S}.{micros:06d}"
