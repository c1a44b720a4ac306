"""Every output option: it refuses another's file, replaces its own, and obeys --force."""

import shutil
import subprocess
from itertools import islice

import pytest
from typer.testing import CliRunner

from ied.cli import app
from ied.models.errors import InputError
from ied.research.scoring.labels import read_labels
from ied.research.simulation.files import FolderOutput
from ied.research.simulation.folders import labelled, write_folder
from ied.services.capture import CaptureWriter, read_capture
from ied.services.comtrade import read
from tests.support import ROOT, files_limited_to, program

THEIRS = b"<!doctype html><p>A week of engineering"
FRAMES = [(10**9, bytes(range(60))), (2 * 10**9, bytes(range(64)))]
SIMULATE = "simulate station.toml --case inrush -o"
SET = "simulate --set seeded -o set --cases"


def ied(line):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output


def contents(folder):
    return {str(each.relative_to(folder)): each.read_bytes() for each in folder.rglob("*") if each.is_file()}


def refused(line, folder, words="did not write this file.*--force"):
    before = contents(folder)
    with pytest.raises(InputError, match=words):
        ied(line)
    assert contents(folder) == before


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    shutil.copy(ROOT / "examples/station.toml", folder)
    shutil.copy(ROOT / "examples/diagnosis/gas.csv", folder)
    (folder / "quiet.toml").write_text('version = 1\nduration = "1s"\n')
    (folder / "cases.tsv").write_text("record\tstation\tevent_s\texpect\ninrush.cfg\tstation.toml\t0.1\tno-trip\n")
    with CaptureWriter(folder / "field.pcap") as capture:
        for frame in FRAMES:
            capture.write(*frame)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        ied("new station.toml -o station.scd")
        ied(f"{SIMULATE} inrush.cfg")
    return folder


@pytest.fixture
def here(inputs, tmp_path, monkeypatch):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("replay station.scd inrush.cfg --plot out.html", "out.html"),
        ("settings station.toml --plot out.html", "out.html"),
        ("diagnose gas.csv --plot out.html", "out.html"),
        ("score . --method default --plot out.html", "out.html"),
        ("lab station.scd --virtual --scenario quiet.toml", "quiet.html"),
        ("watch --pcap field.pcap --save out.pcap", "out.pcap"),
        (f"{SIMULATE} out.cfg", "out.cfg"),
        (f"{SIMULATE} out.cfg", "out.dat"),
        (f"{SIMULATE} OUT.CFG", "OUT.DAT"),
        ("simulate --system 1 --case inrush --rate 4000 -o out.cfg", "out.cfg"),
        ("train --method neural-band --cases 10 -o .", "neural-band.json"),
    ],
    ids=lambda each: each.split()[0],
)
def test_a_command_replaces_only_its_own_file(here, line, name):
    path = here / name
    path.write_bytes(THEIRS)
    refused(line, here, f"{name}: ied {line.split()[0]} did not write this file.*--force")
    ied(f"{line} --force")
    first = path.stat().st_ino
    assert THEIRS not in path.read_bytes()
    ied(line)
    assert path.stat().st_ino != first and not list(here.glob(".*"))


def test_one_command_does_not_replace_the_page_of_another(here):
    ied("diagnose gas.csv --plot out.html")
    refused("settings station.toml --plot out.html", here)


def test_a_capture_from_elsewhere_is_not_ours(here):
    ied("watch --pcap field.pcap --save ours.pcap")
    refused("watch --pcap ours.pcap --save field.pcap", here)
    refused("watch --interface loopback:output --duration 0.1 --save station.scd", here)


def test_a_marked_capture_is_a_plain_one_to_tshark(here):
    ied("watch --pcap field.pcap --save ours.pcap")
    command = [program("tshark"), "-r", "ours.pcap", "-T", "fields", "-e", "frame.time_epoch", "-e", "frame.len"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed.split() == ["1.000000000", "60", "2.000000000", "64"]
    assert list(read_capture("ours.pcap")) == FRAMES


@pytest.mark.parametrize(
    "line",
    [
        "replay station.scd inrush.cfg --plot inrush.dat",
        "replay station.scd inrush.cfg --method gas.csv --plot gas.csv",
        "settings station.toml --plot station.toml",
        "diagnose gas.csv --plot gas.csv",
        "score . --plot cases.tsv",
        "score . --plot inrush.dat",
        "lab station.scd --virtual --scenario quiet.toml --plot quiet.toml",
        "watch station.scd --pcap field.pcap --save station.scd",
    ],
)
def test_not_even_force_replaces_an_input(here, line):
    refused(f"{line} --force", here, "reads this file")


def test_a_record_is_known_after_copying_and_new_line_ends(here):
    (here / "copy.cfg").write_text((here / "inrush.cfg").read_text())
    shutil.copy("inrush.dat", "copy.dat")
    ied(f"{SIMULATE} copy.cfg --seed 2")
    assert "seed 2" in read("copy.cfg").station


@pytest.mark.parametrize("line", [f"{SIMULATE} inrush.cfg --seed 2", "settings station.toml --plot gas.csv --force"])
def test_a_full_disk_leaves_the_old_files(here, line):
    with files_limited_to(10_000):
        refused(line, here, r"^(inrush\.cfg|gas\.csv): cannot be written: File too large")


def test_a_set_replaces_the_earlier_one_and_leaves_other_files(here):
    ied(f"{SET} 3")
    (here / "set/notes.txt").write_bytes(THEIRS)
    ied(f"{SET} 1 --seed 2")
    (label,) = read_labels(here / "set")
    assert [each.name for each in here.glob("set/*.cfg")] == [label.name]
    assert (here / "set/notes.txt").read_bytes() == THEIRS


@pytest.mark.parametrize("name", ["cases.tsv", "station-1.toml", "field.cfg"])
def test_a_set_that_the_user_has_changed_needs_force(here, name):
    ied(f"{SET} 1")
    with (here / "set" / name).open("a") as file:
        file.write("# mine\n")
    refused(f"{SET} 1", here, f"{name}: ied simulate did not write")
    ied(f"{SET} 1 --force")
    assert ("# mine" in (here / "set" / name).read_text()) == (name == "field.cfg")


def test_a_folder_of_field_records_is_not_a_set(here):
    refused("simulate --set seeded --cases 1 -o .", here)


def test_an_interrupted_set_leaves_the_earlier_one(here):
    def interrupted():
        yield from islice(labelled("seeded", 2, 5, None)[1], 1)
        raise KeyboardInterrupt

    ied(f"{SET} 1")
    before = contents(here)
    with pytest.raises(KeyboardInterrupt):
        write_folder(FolderOutput(here / "set"), interrupted())
    assert contents(here) == before
