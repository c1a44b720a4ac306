import json
import subprocess
import sys

from tests.support import ROOT

SCRIPT = """
import subprocess, sys
from ied.cli.logs import start_logging
start_logging("json")
subprocess.run([sys.executable, "-c", "import os; os.write(2, b'from a child\\\\n\\\\xff')"])
raise KeyError("defect")
"""


def test_a_traceback_and_the_words_of_a_child_are_json_too():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, cwd=ROOT, timeout=60)
    entries = {entry["logger"]: entry for entry in map(json.loads, result.stderr.splitlines())}
    assert result.returncode == 1
    assert entries["stderr"]["message"] == "from a child\n\ufffd"
    assert entries["ied"]["level"] == "CRITICAL" and entries["ied"]["traceback"].endswith("KeyError: 'defect'")
