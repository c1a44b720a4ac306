"""`ied mms reports` and `log`."""

import heapq
import math
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ied.cli.mms.connecting import JsonLines, note, show, show_json
from ied.models.errors import InputError
from ied.services.mms.client.errors import MmsError
from ied.services.mms.client.readings import Reading, clock_text, iso_text

if TYPE_CHECKING:
    from ied.services.mms.client.reports import MmsReport
    from ied.testset.mms_client import MmsClient

_LOOK_S = 0.1
"""How soon a signal is noticed while no report comes."""
_TIME = "such as 2026-03-01T12:00; UTC unless it has an offset"


def reports(
    client: "MmsClient",
    references: Annotated[
        list[str] | None, Argument(metavar="[REF]...", help="Report blocks or data sets; every data set if left out.")
    ] = None,
    interrogate: Annotated[bool, Option("--gi", help="Begin with a general interrogation: every value.")] = False,
    after: Annotated[
        str | None, Option("--after", metavar="ENTRY_ID", help="Resume a buffered block after this entry.")
    ] = None,
    count: Annotated[int | None, Option("--count", metavar="N", min=1, help="End after this many reports.")] = None,
    duration_s: Annotated[float | None, Option("--duration", metavar="SECONDS", help="End after this long.")] = None,
    as_json: JsonLines = False,
) -> None:
    """Print reports as they come, until Ctrl-C."""
    if duration_s is not None and not duration_s > 0:
        raise InputError(f"--duration takes more than 0 seconds, not {duration_s:g}")
    entry_id = None if after is None else _entry_id(after)
    resumes: dict[str, bytes] = {}
    left = count or math.inf
    with (
        _noting_signals() as signals,
        client.subscribe(*references or (), after=entry_id, interrogate=interrogate) as source,
    ):
        note(f"reports from {', '.join(source.blocks)}")
        deadline = time.monotonic() + (duration_s or math.inf)
        try:
            while left and not signals and (left_s := deadline - time.monotonic()) > 0:
                if report := source.get(min(left_s, _LOOK_S)):
                    _show_report(report, as_json)
                    left -= 1
                    if report.entry_id:
                        resumes[report.block] = report.entry_id
        finally:
            for block, last in resumes.items():
                note(f"to resume: {block} --after {last.hex()}")


def _entry_id(given: str) -> bytes:
    try:
        return bytes.fromhex(given) if given != "0" else bytes(8)
    except ValueError:
        raise InputError(f"--after takes an EntryID of 16 hexadecimal digits, or 0; not {given!r}") from None


@contextmanager
def _noting_signals() -> Iterator[list[int]]:
    """Collect the signals that ask for an end, so that none cuts short the giving back of a block."""
    noted: list[int] = []
    numbers = [
        each for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if signal.getsignal(each) != signal.SIG_IGN
    ]
    before = {number: signal.signal(number, lambda number, _: noted.append(number)) for number in numbers}
    try:
        yield noted
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _show_report(report: "MmsReport", as_json: bool) -> None:
    if report.overflow:
        note(f"{report.block}: reports before the next may be missing (BufOvfl)")
    source = {"block": report.block, "overflow": report.overflow}
    _show_entry(report.readings, report.time_ns or report.received_ns, report.entry_id, source if as_json else None)


def _show_entry(
    readings: list[Reading], time_ns: int, entry_id: bytes | None, json_fields: dict[str, object] | None
) -> None:
    for reading in readings:
        if json_fields is None:
            show(f"{clock_text(time_ns)}  {reading}" + (f"  ({reading.reason})" if reading.reason else ""))
        else:
            entry = {"entry_id": entry_id.hex() if entry_id else None, "entry_time": iso_text(time_ns)}
            show_json({**reading.as_json(), "reason": reading.reason, **entry, **json_fields})


def log(
    client: "MmsClient",
    names: Annotated[list[str] | None, Argument(metavar="[LOG]...", help="Logs; every log if left out.")] = None,
    since: Annotated[str | None, Option("--since", metavar="TIME", help=f"The earliest entry, {_TIME}.")] = None,
    until: Annotated[str | None, Option("--until", metavar="TIME", help="The latest entry.")] = None,
    as_json: JsonLines = False,
) -> None:
    """Print the entries of the server's logs, oldest first."""
    limits = {f"{name}_ns": _time_ns(name, text) for name, text in (("since", since), ("until", until)) if text}
    if not (names := names or client.logs()):
        raise MmsError("the server lists no log; if it has one, name it")
    for entry in heapq.merge(*(client.read_log(name, **limits) for name in names), key=lambda entry: entry.time_ns):
        _show_entry(entry.readings, entry.time_ns, entry.entry_id, {"log": entry.log} if as_json else None)


def _time_ns(name: str, text: str) -> int:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"--{name} takes a date and time, {_TIME}; not {text!r}") from None
    elapsed = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.fromtimestamp(0, UTC)
    return elapsed // timedelta(microseconds=1) * 1000
