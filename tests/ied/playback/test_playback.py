import csv
import json
import subprocess
import sys

import pytest

from ied.playback import replay
from ied.scl.station import load_station
from ied.scl.writer import write_scd
from tests.support import shared


@pytest.fixture
def cases(tmp_path):
    rows = list(csv.DictReader(shared("records/cases.tsv").read_text().splitlines(), delimiter="\t"))
    assert rows
    for row in rows:
        row["scd"] = tmp_path / f"{row['station']}.scd"
        row["scd"].write_bytes(write_scd(load_station(shared(f"records/{row['station']}"))))
        row["path"] = shared(f"records/{row['record']}")
        row["maps"], row["scales"] = row["map"].split(), row["scale"].strip("-").split()
    return rows


def check(case, trip_s):
    if case["expect"] == "trip":
        assert 0 < trip_s - float(case["event_s"]) <= 0.025, case["record"]
    else:
        assert trip_s is None, case["record"]


def test_every_record_gives_its_outcome_with_default_settings(cases):
    for case in cases:
        result = replay(case["scd"], case["path"], "T1", maps=case["maps"], scales=case["scales"])
        check(case, result.trip_s)
        assert not [note for note in result.notes if "PDIF" in note]


@pytest.mark.slow
def test_the_command_line_prints_the_events_and_plots_them(cases, tmp_path):
    for case in cases:
        plot = tmp_path / f"{case['record']}.html"
        command = [
            sys.executable,
            "-m",
            "ied",
            "replay",
            case["scd"],
            case["path"],
            "--ied=T1",
            "--json",
            "--plot",
            plot,
        ]
        command += [f"--map={each}" for each in case["maps"]] + [f"--scale={each}" for each in case["scales"]]
        printed = json.loads(subprocess.run(command, capture_output=True, check=True, timeout=200).stdout)
        trips = [e["time_s"] for e in printed["events"] if e["ref"] == "T1PROT/PTRC1.Tr.general" and e["value"]]
        check(case, min(trips, default=None))
        assert printed["record"].endswith(case["record"])
        assert "HV.Ia" in plot.read_text()
