"""`ied score` on the shared records."""

import json
import logging
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from ied.cli import app
from ied.methods import METHODS
from ied.models.errors import InputError
from ied.playback import Player
from ied.research.scoring.trials import Subject, Trial, play
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from tests.support import shared

DEFAULT = "default"
STATION = """
frequency_hz = 50
[[transformer]]
name = "T1"
rated_mva = 40
vector_group = "YNyn0"
impedance_percent = 12
winding = [{name = "HV", rated_kv = 110, ct = "300/1"}, {name = "LV", rated_kv = 20, ct = "1200/1"}]
"""


def score(*arguments):
    result = CliRunner().invoke(app, ["score", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def folder_of(tmp_path, *rows):
    """Rows about one real internal fault, which begins at 1 s."""
    files = f"{shared('records/rtds-internal-a.cfg')}\t{shared('records/rtds.toml')}\tHV.I=134"
    lines = ["record\tstation\tscale\tmap\tevent_s\texpect\tkind", *(f"{files}{row}" for row in rows)]
    (tmp_path / "cases.tsv").write_text("\n".join(lines))
    return tmp_path


BOTH = " LV.I=1302\tHV.I=1,2,3 LV.I=4,5,6"


@pytest.mark.slow
def test_the_shared_records_keep_their_outcomes(tmp_path):
    plot = tmp_path / "card.html"
    (method,) = json.loads(score(shared("records"), "--method", DEFAULT, "--json", "--plot", plot))["methods"]
    assert (method["cases"], method["false_trips"], method["misses"]) == (6, 0, 0)
    assert [(kind["kind"], kind["cases"]) for kind in method["kinds"]] == [("no-trip", 4), ("trip", 2)]
    assert 0 < method["median_ms"] <= method["worst_ms"] <= 25
    assert "rtds-internal-b.cfg" in plot.read_text()


def test_a_trip_before_the_labelled_inception_is_false(tmp_path):
    folder = folder_of(tmp_path, f"{BOTH}\t1.1\ttrip\tlate", f"{BOTH}\t1\tno-trip\twrong")
    rows = [line.split() for line in score(folder, "--method", DEFAULT).splitlines()]
    assert rows[1:3] == [[DEFAULT, kind, "1", "1", "0", "-", "-"] for kind in ("late", "wrong")]


@pytest.mark.parametrize(
    ("row", "message"),
    [(f"{BOTH}\t1000\ttrip", "the record ends at"), ("\tHV.I=1,2,3\t1\tno-trip", "winding LV has no currents")],
)
def test_a_case_that_cannot_be_judged_is_refused(tmp_path, row, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        score(folder_of(tmp_path, row))


def test_only_the_differential_counts():
    """Through load at 54 Hz for a second operates the overfrequency stage."""
    subject = Subject(Document.parse(write_scd(parse_station(STATION))), "T1")
    wave = np.sqrt(2) * np.sin(2 * np.pi * (54 * np.arange(4000)[:, None] / 4000 - np.arange(3) / 3))
    samples = np.full((2, 4000, 8), np.nan)
    for end, (amps, volts) in enumerate([(200, 110e3), (-1100, 20e3)]):
        samples[end, :, :3], samples[end, :, 4:7] = amps * wave, volts / np.sqrt(3) * wave
    player = Player(subject.standard.relay(DEFAULT), Path("fast"))
    player.play_samples(samples)
    assert player.result.trip_s
    (outcome,) = play(Trial("fast", "load", False, 0, subject, samples), [DEFAULT])
    assert outcome.verdict == "stable"


def test_a_relays_warnings_are_silenced_only_while_scoring(tmp_path, caplog):
    score(folder_of(tmp_path, f"{BOTH}\t1\ttrip"), "--method", DEFAULT)
    logging.getLogger("ied.relay.modes").warning("afterwards")
    assert caplog.messages == ["afterwards"]


def test_the_list_has_one_name_a_line():
    assert score("--list").splitlines() == list(METHODS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--method", "guess"], "no method 'guess'"),
        ([".", "--seed", "2"], "apply to simulated cases"),
        (["--plot", "absent/card.html"], "cannot be written"),
    ],
)
def test_a_mistaken_option(arguments, message):
    with pytest.raises(InputError, match=message):
        score(*arguments)
