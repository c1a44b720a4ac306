import json
import re
import subprocess
import sys

import pytest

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


FLOOD = """
import logging, os, sys
{start}
    logging.getLogger("ied.trips").warning("the first trip")
    for number in range(20_000):
        logging.getLogger("ied").warning("line %d %s", number, "x" * 50)
        if number == 5000:
            logging.getLogger("ied.trips").warning("the second trip")
    {more}
    print("done", flush=True)
    sys.stdin.read()
"""
COMMAND = "from ied.cli.logs import start_logging\nstart_logging({!r})\nif True:"
HOST = "from ied.server.log_writer import logging_without_waiting\n{}\nwith logging_without_waiting():"
STARTS = [COMMAND.format("plain"), COMMAND.format("json"), HOST.format("logging.basicConfig()"), HOST.format("")]


def flooding(start, more=""):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    process = subprocess.Popen(
        [sys.executable, "-c", FLOOD.format(start=start, more=more)], **pipes, text=True, cwd=ROOT
    )
    assert process.stdout.readline() == "done\n"
    return process


@pytest.mark.parametrize("start", STARTS, ids=["plain", "json", "hosted", "hosted without handlers"])
def test_an_unread_log_keeps_its_trips_and_counts_what_it_lost(start):
    with flooding(start) as process:
        lines = []
        while not lines or "line 19999 " not in lines[-1]:
            lines.append(process.stderr.readline())
    log = "".join(lines)
    lost = sum(map(int, re.findall(r"(\d+) lines of the log were lost", log)))
    assert lost > 10_000 and lost + len(re.findall(r"line \d+ x", log)) == 20_000
    assert "the first trip" in log and "the second trip" in log


@pytest.mark.parametrize("start", STARTS[:3], ids=["plain", "json", "hosted"])
def test_a_process_ends_although_its_log_is_never_read(start):
    with flooding(start, "os.write(2, b'y' * 100_000)" if "start_logging" in start else "") as process:
        process.stdin.close()
        assert process.wait(60) == 0
