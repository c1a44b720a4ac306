"""The data file: counts, status bits and the time of each sample."""

import codecs
import io
import logging
import math
import re
from array import array
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ied.models.errors import InputError
from ied.models.files.encoding import decode, wide_encoding
from ied.services.comtrade.config import Config
from ied.services.comtrade.record import NO_STAMP, row_type

log = logging.getLogger(__name__)

Floats = NDArray[np.float64]

MAX_SAMPLES = 20_000_000
MAX_VALUES = 500_000_000
LARGEST_VALUE = 3.4e38
_SHORTEST_STEP_S = 0.5e-9
_BLANK = b", \t\r\n"
_HEADING_BYTES = 2**20
_HEADING_LINES = 20
_NUMBER = re.compile(rb"[-+]?(?:[.\d]+(?:e[-+]?\d+)?|nan|inf)", re.I)
_TABBED = re.compile(rb'(?:[-+.\deE "]*(?:(?<=\d),\d[-+\deE "]*)?\t){2}')


class Samples(NamedTuple):
    """The content of a data file. NaN marks a missing stamp or count."""

    stamps: Floats
    counts: Floats  # [channel, sample]
    status: NDArray[np.bool_]  # [channel, sample]


def _check_size(samples: int, config: Config, path: Path) -> None:
    """Refuse too many samples before they are unpacked: a status bit grows to a byte, and a count to eight."""
    most = min(MAX_SAMPLES, MAX_VALUES // max(len(config.analog) + len(config.status), 1))
    if samples > most:
        raise InputError(f"{samples} samples, and the limit for these channels is {most}; export fewer", path)


def parse_binary(data: bytes, config: Config, path: Path) -> Samples:
    row = row_type(config.form, len(config.analog), len(config.status))
    rows = np.frombuffer(data, row, len(data) // row.itemsize)
    _check_size(len(rows), config, path)
    declared = config.rates[-1][1]
    if len(data) != declared * row.itemsize:
        # Rows that still count up are merely cut short or padded; otherwise every value would be garbage.
        steps = np.diff(rows["number"][: declared or None])
        if len(steps) and np.mean(steps == 1) < 0.5:
            raise InputError(
                f"the data are not {config.form} rows of {row.itemsize} bytes, as the configuration says; "
                "check that the two belong together, and were not saved or copied as text",
                path,
            )
    raw = rows["analog"].T
    with np.errstate(invalid="ignore"):
        counts = raw.astype(np.float64, order="C")
    if config.form == "FLOAT32":
        counts[~(np.abs(counts) < LARGEST_VALUE)] = np.nan
    else:
        counts[raw == np.iinfo(raw.dtype).min] = np.nan
    bits = np.unpackbits(rows["status"], axis=1, count=len(config.status), bitorder="little")
    return Samples(np.where(rows["stamp"] == NO_STAMP, np.nan, rows["stamp"]), counts, bits.T.astype(np.bool_))


def parse_ascii(data: bytes, config: Config, path: Path, first_line: int = 1) -> Samples:
    if wide_encoding(data):
        data = decode(data).encode()
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\0")
    if b"\n" not in data:
        data = data.replace(b"\r", b"\n")
    first_status = 2 + len(config.analog)
    width = first_status + len(config.status)
    if heading := _heading(data, width):
        data = data[len(heading) :]
        first_line = first_line + heading.count(b"\n")
        log.warning("%s, line %d: the samples start here, and the heading above is skipped", path, first_line)
    data = _with_commas(data, config, path, first_line)
    if not data.endswith(b"\n") and data.count(b"\n") + 1 < config.rates[-1][1]:
        data = data[: data.rfind(b"\n") + 1]  # cut short, perhaps in the middle of a number
    _check_size(data.count(b"\n"), config, path)
    table = _table(data, width, path, first_line)
    counts = np.ascontiguousarray(table[:, 2:first_status].T)
    marker = 999_999 if config.revision == 1991 else 99_999
    for values, column in zip(counts, config.analog, strict=True):
        values[np.isinf(values)] = np.nan
        if column.largest <= marker:  # in a wider range the marker is an ordinary value
            values[values == marker] = np.nan
    stamps = np.where(np.abs(table[:, 1]) < 2**63, table[:, 1], np.nan)
    status = table[:, first_status:].T
    if blanks := np.count_nonzero(np.isnan(status)):
        log.warning("%s: %d status values are blank, and count as 0; fill them in if they were not", path, blanks)
    if negatives := np.count_nonzero(status < 0):
        log.warning("%s: %d status values are negative, and count as 0; write 1 for on", path, negatives)
    return Samples(stamps, counts, status > 0)


def _heading(data: bytes, width: int) -> bytes:
    """A title or column names above the first row. A row with only its sample number spoilt is still a row."""
    size = 0
    has_text = False
    for line in data[:_HEADING_BYTES].split(b"\n", _HEADING_LINES + 1)[: _HEADING_LINES + 1]:
        cells = [cell.strip(b'" \r\f\v') for cell in re.split(rb"[,;\t]", line)]
        if numbers := [bool(_NUMBER.fullmatch(cell)) for cell in cells if cell]:
            if numbers[0] or (len(cells) >= width and sum(numbers) >= min(2, width - 1)):
                return data[:size] if has_text else b""
            has_text = True
        size += len(line) + 1
    return b""


def _with_commas(data: bytes, config: Config, path: Path, first_line: int) -> bytes:
    """The data with commas between values. Beside semicolons or tabs, a comma or point may also mark thousands."""
    first_row = data.lstrip()[:4096].partition(b"\n")[0]
    if first_row.count(b";") > 1:
        separator = b";"
    elif _TABBED.match(first_row):
        separator = b"\t"
    else:
        return data
    for mark in b".", b",":
        # Only decimals are written as 0.125, 1234.567 or 1.25, and one such number speaks for the file.
        decimal = rb"(?<![\d.,])0?[%b]\d|\d{4}[%b]|\d[%b](?!\d{3}(?![\deE]))" % (mark, mark, mark)
        if mark in data and not re.search(decimal, data):
            data = _without_thousands(data, mark, separator, config, path, first_line)
    return data.replace(b",", b".").replace(separator, b",")


def _without_thousands(data: bytes, mark: bytes, separator: bytes, config: Config, path: Path, line: int) -> bytes:
    """The data without a mark that could be for thousands wherever it stands. A value left in doubt is refused."""
    number_and_stamp = re.compile(rb"(?m)^(?:[^%b\n]*%b){2}" % (separator, separator))
    values, rows = number_and_stamp.subn(b"", data)
    if b"-" in values and values.count(mark) == rows * len(config.analog):
        return data  # a wave passes through small numbers, which would have no mark for thousands
    is_timed_by_rate = len(config.rates) == 1 and config.rates[0][0] > 0
    judged = values if is_timed_by_rate else data
    if found := re.search(rb"(?<![\d.,])-?\d{1,3}[%b]\d[\d.,]{0,20}" % mark, judged):
        raise InputError(
            f"the {mark.decode()!r} in {found[0].decode()!r} may mark thousands or decimals; "
            "save the data with commas between values, a point for decimals and no mark for thousands",
            path,
            line + judged.count(b"\n", 0, found.start()),
        )
    return number_and_stamp.sub(lambda cells: cells[0].replace(mark, b""), data)


def _table(data: bytes, width: int, path: Path, first_line: int) -> Floats:
    """The numbers as [sample, column]. NumPy reads a clean file; one with blanks or mistakes is read by line."""
    if re.search(rb"\d", data) and data.count(b",") <= width * (data.count(b"\n") + 1):
        try:
            table = np.loadtxt(io.BytesIO(data), delimiter=",", comments=None, ndmin=2, encoding="latin-1")
            if table.shape[1] == width:
                return table
        except ValueError:
            pass
    lines = ((number, line) for number, line in enumerate(io.BytesIO(data), first_line) if line.strip(_BLANK))
    values = array("d")
    for number, line in lines:
        *fields, rest = (field.strip(b'" \t\r\n') for field in (line + b",").split(b",", width))
        if len(fields) < width and values and not next(lines, None):
            break
        if len(fields) < width or rest.strip(b'"' + _BLANK):
            raise InputError(
                f"{line.count(b',') + 1} comma-separated values, but the configuration describes {width} in ASCII; "
                "check that the two belong together, and that no number has a comma in it",
                path,
                number,
            )
        values.extend(_number(field, path, number) for field in fields)
    return np.frombuffer(values).reshape(-1, width)


def _number(field: bytes, path: Path, line: int) -> float:
    try:
        return float(field) if field else math.nan
    except ValueError:
        text = field[:40].decode(errors="replace")
        raise InputError(f"{text!r} is not a number; correct it, or leave it blank if missing", path, line) from None


def sample_times(stamps: Floats, config: Config, path: Path) -> tuple[Floats, float | None]:
    """Times from the first sample of the rows to keep, and their rate if it is uniform."""
    rates = [rate for rate, _ in config.rates]
    ends = [last for _, last in config.rates]
    if ends[-1] != len(stamps) == sum(ends):  # some recorders give each rate's own number of samples
        ends = np.cumsum(ends).tolist()
    if not len(stamps):
        raise InputError("the data hold no samples; get a complete copy", path)
    if ends != sorted(ends):
        raise InputError("the last-sample numbers of the sample rates must rise; correct the configuration", path)
    ends[-1] = ends[-1] or len(stamps)
    count = min(ends[-1], len(stamps))
    if ends[-1] != len(stamps):
        log.warning("%s: %d samples declared and %d found; using %d", path, ends[-1], len(stamps), count)
    stamped_s = (stamps[:count] - stamps[0]) * config.tick_s
    if not all(rates):
        wrong = np.flatnonzero(~(np.diff(stamped_s) > _SHORTEST_STEP_S))
        if len(wrong) or np.isnan(stamped_s[0]):
            raise InputError(
                f"there is no sample rate, and the time stamp of sample {wrong[0] + 2 if len(wrong) else 1} "
                "is missing or does not rise; give the rate in the configuration",
                path,
            )
        return stamped_s, None
    spans = [(rate, start, min(end, count)) for rate, start, end in zip(rates, [0, *ends], ends, strict=False)]
    times_s, rate_hz = _rated_times([span for span in spans if span[1] < span[2]], stamped_s, config.tick_s)
    if not (np.diff(times_s) > _SHORTEST_STEP_S).all():
        raise InputError("the sample rates and time stamps give no rising times; correct the configuration", path)
    return times_s, rate_hz


def _rated_times(spans: list[tuple[float, int, int]], stamped_s: Floats, tick_s: float) -> tuple[Floats, float | None]:
    """The sample times and any uniform rate. Rates are exact, but only the stamps show a pause between two spans."""
    first_hz, _, first_end = spans[0]
    stamps_agree = math.isclose(stamped_s[first_end - 1], (first_end - 1) / first_hz, rel_tol=0.01)
    times_s = np.zeros(len(stamped_s))
    uniform = True
    for rate_hz, start, end in spans:
        begin_s = 0.0
        if start:
            step_s = stamped_s[start] - stamped_s[start - 1]
            paused = stamps_agree and 0 < step_s < math.inf and abs(step_s - 1 / rate_hz) > max(2 * tick_s, 2e-6)
            begin_s = times_s[start - 1] + (step_s if paused else 1 / rate_hz)
            uniform = uniform and rate_hz == first_hz and not paused
        times_s[start:end] = begin_s + np.arange(end - start) / rate_hz
    return times_s, first_hz if uniform else None
