import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import ied
from tests.support import ROOT, program

pytestmark = pytest.mark.slow

PLUGIN = "ied.testing.plugin"
FAILING = """
def test_too_slow(ieds):
    bench = ieds.bench(STATION)
    shot = bench.apply(State("load", 0.2, bench.through_load()), State("fault", 0.1, bench.internal_fault()))
    assert shot.trip_s("fault") < 0.001, f"took {shot.trip_s('fault')} s"
"""


def run(*command, cwd=ROOT):
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=280, check=False).stdout


def test_the_example_passes_and_a_failing_test_leaves_evidence_of_the_same_trip(tmp_path):
    (tmp_path / "station.toml").write_bytes((ROOT / "examples/station.toml").read_bytes())
    (tmp_path / "test_relay.py").write_text((ROOT / "examples/test_relay.py").read_text() + FAILING)
    output = run(sys.executable, "-m", "pytest", "-p", PLUGIN, "--ied-evidence", "kept", cwd=tmp_path)
    assert "1 failed, 3 passed" in output, output
    directory = Path(re.search(r"IED evidence -+\n(.+)", output)[1])
    assert list((tmp_path / "kept").iterdir()) == [directory.parent]
    trip_s = 0.2 + 0.2 + float(re.search(r"took ([\d.]+) s", output)[1])  # locking on, load, fault
    for name, within_s in (("wire.pcap", 1e-6), ("record.cfg", 1 / 50 / 16)):  # a record may shift the phasors' grid
        assert ied.replay(directory / "station.scd", directory / name).trip_s == pytest.approx(trip_s, abs=within_s)
    layers = run(program("tshark"), "-r", directory / "wire.pcap", "-T", "fields", "-e", "frame.protocols").split()
    assert {each.rpartition(":")[2] for each in layers} == {"sv", "goose"}


def test_the_plugin_is_registered_and_loads_nothing_heavy():
    assert (
        PLUGIN in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]["pytest11"].values()
    )
    loaded = run(sys.executable, "-c", f"import sys, {PLUGIN}; print(*sys.modules)").split()
    assert PLUGIN in loaded
    assert not {"numpy", "numba", "lxml", "ied.models"} & {*loaded}


def test_mypy_accepts_the_example():
    assert run(sys.executable, "-m", "mypy", "--follow-imports=silent", "examples/test_relay.py").startswith("Success")
