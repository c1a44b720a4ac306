"""Records that are written in parts, and the time quality code. The `comtrade` package reads what is written."""

from dataclasses import replace

import comtrade
import numpy as np
import pytest

from ied.services.comtrade import AnalogChannel, GrowingRecord, Record, StatusChannel, read, write


def part(first, values):
    values = np.array(values, float)
    analog, status = [AnalogChannel("I", "A", values, resolution=0.001)], [StatusChannel("S", values > 1)]
    return Record("s", "d", 50, 0, 0, (first + np.arange(len(values))) / 1000, 1000, analog, status)


def test_it_is_whole_after_each_part_and_a_later_peak_is_not_clipped(tmp_path):
    growing, values = GrowingRecord(tmp_path / "a.cfg"), []
    for more in [1.0, np.nan], [-2.5], [5e7, 3.0], [0.5]:
        growing.append(part(len(values), more))
        values += more
        record = comtrade.load(str(growing.cfg_path), use_double_precision=True)
        assert list(record.analog[0]) == pytest.approx(values, nan_ok=True)
        assert list(record.status[0]) == [each > 1 for each in values]
        assert list(record.time) == pytest.approx(np.arange(len(values)) / 1000)


def test_a_record_claims_a_locked_clock_only_when_told(tmp_path):
    path, record = tmp_path / "a.cfg", part(0, [1, 2])
    write(record, path)
    assert path.read_text().splitlines()[-1] == "F,0"
    for quality, code in (0, "0"), (11, "B"):
        write(replace(record, time_quality=quality), path)
        assert (path.read_text().splitlines()[-1], read(path).time_quality) == (f"{code},0", quality)
