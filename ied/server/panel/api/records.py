"""Disturbance records. The files are read on another thread."""

import asyncio
import io
import re
import zipfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Response
from numpy.typing import NDArray

from ied.models.monitoring.recorder import RECORDER
from ied.server.panel.api.common import Running, Schema, T
from ied.server.panel.api.items import Item, item_of
from ied.services import comtrade

router = APIRouter()

MOST_POINTS = 2000
_NAME = re.compile(r"\w+_(\d+)_(\d{8}_\d{6}_\d{3})", re.ASCII)
_reader = ThreadPoolExecutor(1, "ied-records")
"""The thread that reads records: one at a time, so that clients cannot fill the memory with them."""


class Listed(Schema):
    name: str
    number: int
    trigger_s: float
    size_bytes: int


class Records(Schema):
    records: list[Listed]
    """Newest first."""
    triggers: list[Item]
    """Operate one with true to make a record."""


class Analogue(Schema):
    name: str
    unit: str
    phase: str
    circuit: str
    values: list[float | None]


class Binary(Schema):
    name: str
    spans_s: list[tuple[float, float]]
    """From when to when it was true, in the whole record."""


class Waveforms(Schema):
    """Times count from the trigger."""

    first_s: float
    last_s: float
    is_thinned: bool
    """There were too many samples, so the values are the lowest and highest of each stretch."""
    times_s: list[float]
    analogue: list[Analogue]
    binary: list[Binary]


@router.get("/records")
async def record_list(live: Running) -> Records:
    recorders = (each.reference for each in live.relay.bound_nodes.running if each.declaration is RECORDER)
    triggers = (live.relay.model.objects.get(f"{node}.RcdTrg") for node in recorders)
    records = await _read(lambda: _list(live.records_directory))
    return Records(records=records, triggers=[item_of(live, each) for each in triggers if each])


@router.get("/records/{name}")
async def waveforms(
    live: Running,
    name: str,
    from_s: Annotated[float | None, Query(description="From the trigger")] = None,
    to_s: float | None = None,
) -> Waveforms:
    """At most 2,000 values a channel. Ask for a shorter time to get every sample."""
    return await _read(lambda: _waveforms(comtrade.read(_path(live.records_directory, name)), from_s, to_s))


@router.get("/records/{name}/zip", response_class=Response, responses={200: {"content": {"application/zip": {}}}})
async def download(live: Running, name: str) -> Response:
    """The COMTRADE files, as they are."""
    content = await _read(lambda: _zipped(_path(live.records_directory, name)))
    return Response(content, 200, {"Content-Disposition": f'attachment; filename="{name}.zip"'}, "application/zip")


async def _read(work: Callable[[], T]) -> T:
    return await asyncio.wrap_future(_reader.submit(work))


def _list(directory: Path) -> list[Listed]:
    records = []
    for path in directory.glob("*.cfg"):
        if found := _NAME.fullmatch(path.stem):
            with suppress(FileNotFoundError, ValueError):  # pruned meanwhile, or not the recorder's
                size = path.stat().st_size + path.with_suffix(".dat").stat().st_size
                trigger_s = datetime.strptime(found[2], "%Y%m%d_%H%M%S_%f").replace(tzinfo=UTC).timestamp()
                records.append(Listed(name=path.stem, number=int(found[1]), trigger_s=trigger_s, size_bytes=size))
    return sorted(records, key=lambda each: each.number, reverse=True)


def _path(directory: Path, name: str) -> Path:
    path = directory / f"{name}.cfg"
    if len(name) > 200 or not _NAME.fullmatch(name) or not path.is_file():
        raise HTTPException(404, f"there is no record {name[:200]!r}")
    return path


def _zipped(path: Path) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
        for each in (path, path.with_suffix(".dat")):
            archive.write(each, each.name)
    return content.getvalue()


def _waveforms(record: comtrade.Record, from_s: float | None, to_s: float | None) -> Waveforms:
    times_s = (record.times_s - (record.trigger_ns - record.start_ns) / 1e9).round(7)
    first = 0 if from_s is None else max(int(np.searchsorted(times_s, from_s)) - 1, 0)
    wanted = slice(first, None if to_s is None else int(np.searchsorted(times_s, to_s)) + 1)
    count = len(times_s[wanted])
    stretch = -(-2 * count // MOST_POINTS) if count > MOST_POINTS else 1
    return Waveforms(
        first_s=times_s[0],
        last_s=times_s[-1],
        is_thinned=stretch > 1,
        times_s=_thinned(times_s[wanted], stretch).tolist(),
        analogue=[
            Analogue(
                name=each.name,
                unit=each.unit,
                phase=each.phase,
                circuit=each.circuit,
                values=_thinned(each.values[wanted], stretch).round(3).tolist(),  # NaN is sent as null
            )
            for each in record.analog
        ],
        binary=[Binary(name=each.name, spans_s=_spans(times_s, each.values)) for each in record.status],
    )


def _thinned(values: NDArray[np.float64], stretch: int) -> NDArray[np.float64]:
    """The lowest and highest of each stretch in their order, so that no peak is lost. A gap stays a gap."""
    if stretch == 1:
        return values
    rows = np.pad(values, (0, -len(values) % stretch), "edge").reshape(-1, stretch)
    extremes = np.sort(np.stack([rows.argmin(axis=1), rows.argmax(axis=1)], axis=1), axis=1)
    return np.take_along_axis(rows, extremes, axis=1).ravel()


def _spans(times_s: NDArray[np.float64], values: NDArray[np.bool_]) -> list[tuple[float, float]]:
    edges = np.flatnonzero(np.diff(values, prepend=False, append=False))
    return [(rise, fall) for rise, fall in times_s[np.minimum(edges, len(times_s) - 1)].reshape(-1, 2).tolist()]
