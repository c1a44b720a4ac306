"""One round of `make soak`."""

import subprocess
import sys

import pytest

from tests.support import ROOT, program

pytestmark = pytest.mark.slow


def test_a_short_soak_passes():
    program("mosquitto")
    command = [sys.executable, "-m", "benchmarks.soak", "--duration", "1s"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "1 faults" in done.stdout and "14 processes" in done.stdout
