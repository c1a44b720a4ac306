"""A disturbance recorder's files: those under way, those that clients fetch, and the limits on them."""

import logging
import os
import re
import shutil
import time
from collections.abc import Collection
from pathlib import Path

import numpy as np

from ied.models.errors import InputError
from ied.services import comtrade

logger = logging.getLogger(__name__)


class RecordFiles:
    """One recorder's files. A record grows outside `directory`, so that no client takes a part of it for the whole.

    `node` is the recorder's reference, and `trips` names the binary channels whose rise makes a record that of a trip.
    """

    def __init__(self, directory: Path, node: str, trips: Collection[str]) -> None:
        self._directory = directory
        self._unfinished = directory.parent.parent / ".unfinished-records"
        self._prefix = re.sub(r"\W", "_", node)
        self._trips = trips
        self._holds_trip: dict[int, bool] = {}
        directory.mkdir(parents=True, exist_ok=True)
        self._salvage()

    @property
    def last_number(self) -> int:
        return max(self._records(), default=0)

    @property
    def used_bytes(self) -> int:
        return sum(map(_size, self._records().values()))

    def begin(self, number: int, trigger_ns: int) -> comtrade.GrowingRecord:
        self._unfinished.mkdir(exist_ok=True)
        stamp = time.strftime("%Y%m%d_%H%M%S", time.gmtime(trigger_ns // 10**9))
        name = f"{self._prefix}_{number:06d}_{stamp}_{trigger_ns // 10**6 % 1000:03d}.cfg"
        return comtrade.GrowingRecord(self._unfinished / name)

    def publish(self, cfg_path: Path) -> None:
        """Move a record to the others, so that whoever sees its .cfg finds both files complete."""
        paths = [each for each in (cfg_path.with_suffix(".dat"), cfg_path) if each.exists()]
        for path in paths:
            with path.open("rb") as file:
                os.fsync(file.fileno())
        for path in paths:
            path.replace(self._directory / path.name)

    def prune(self, most: int, quota_bytes: float) -> None:
        """Delete records beyond the limits: the oldest without a trip first, and never the newest.

        A trip's record gives way only to later trips, so the newest record may stand beyond the limits.
        """
        records = self._records()
        sizes = {number: _size(files) for number, files in records.items()}
        newest = max(records, default=0)

        def shed(counted: set[int], candidates: list[int]) -> None:
            for number in candidates:
                if len(counted) <= most and sum(sizes[each] for each in counted) <= quota_bytes:
                    return
                if number != newest:
                    for path in records[number]:
                        path.unlink(missing_ok=True)
                    counted.remove(number)

        if len(records) > most or sum(sizes.values()) > quota_bytes:
            self._holds_trip = {number: self._is_of_trip(number, files) for number, files in records.items()}
            trips = sorted(number for number in records if self._holds_trip[number])
            shed(set(records), sorted(records.keys() - trips))
            shed(set(trips), trips[:-1])

    def _is_of_trip(self, number: int, files: list[Path]) -> bool:
        if number in self._holds_trip:
            return self._holds_trip[number]
        try:
            status = comtrade.read(files[0]).status
        except InputError:
            return False
        return any(np.any(each.values[1:] > each.values[:-1]) for each in status if each.name in self._trips)

    def _records(self) -> dict[int, list[Path]]:
        """This recorder's files by number, which unlike the clock never goes back."""
        records: dict[int, list[Path]] = {}
        for path in sorted(self._directory.iterdir()):
            if found := re.fullmatch(rf"{self._prefix}_(\d+)_[\d_]+\.(cfg|dat)", path.name):
                records.setdefault(int(found[1]), []).append(path)
        return records

    def _salvage(self) -> None:
        """Publish what a kill has left of the records that were under way, whichever recorder made them."""
        for cfg_path in sorted(self._unfinished.glob("*.cfg")):
            try:
                if not (self._directory / cfg_path.with_suffix(".dat").name).exists():
                    comtrade.drop_uncounted_rows(cfg_path)
                self.publish(cfg_path)
            except (FileNotFoundError, InputError) as error:
                logger.warning("disturbance record %s was interrupted and cannot be read: %s", cfg_path.name, error)
            except OSError as error:
                logger.warning("disturbance record %s stays in %s: %s", cfg_path.name, self._unfinished, error)
                return
            else:
                logger.warning("disturbance record %s was interrupted, and is kept as far as it got", cfg_path.name)
        shutil.rmtree(self._unfinished, ignore_errors=True)


def _size(files: list[Path]) -> int:
    return sum(each.stat().st_size for each in files)
