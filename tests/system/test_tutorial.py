"""The commands of the README, the tutorial and the first guides, as they are typed, on a network of their own.

A `text` block after an `sh` block has lines that its commands must print; `…` stands for anything.
"""

import re
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from tests.support import ROOT, wait_until
from tests.support.network import network_fixture  # noqa: F401

pytestmark = pytest.mark.slow

STEP = re.compile(r"```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)
LEFT_RUNNING = "# leave it running"
SERVING = {
    "ied run": "is ready",
    "ied lab": "Ctrl-C",
    "ied plant": "is sending",
    "python examples/mms_client.py": " A\n",
    "python examples/goose_subscriber.py": "stNum",
}
TESTED_ELSEWHERE = (
    ". .venv/bin/activate",  # done before each command
    "make install",  # .ci/run
    "make test",  # .ci/run
    "make demo",  # test_demo.py
    "docker ",  # tests/containers
)


@contextmanager
def terminal(network, directory, line):
    """Gives the process, and a function that returns what it has printed. Ctrl-C must end it cleanly."""
    log = directory / f"terminal-{len(list(directory.glob('terminal-*')))}"
    with log.open("w") as output:
        shell = ["bash", "-c", f". .venv/bin/activate && exec env --default-signal=INT {line}"]
        process = network.popen(shell, cwd=directory, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    try:
        yield process, log.read_text
    finally:
        process.send_signal(signal.SIGINT)
        process.wait(60)
    assert process.returncode == 0 and "Traceback" not in log.read_text(), f"{line}\n{log.read_text()}"


def wait_for(text, terminals):
    def shown():
        printed = "".join(read() for _, read in terminals)
        found = re.search(".*".join(map(re.escape, text.split("…"))), printed)
        assert found or any(process.poll() is None for process, _ in terminals), f"{text!r} is not in:\n{printed}"
        return found

    wait_until(shown, repr(text), timeout_s=120)


def enter(line, opened):
    process, read = opened
    if line.endswith(LEFT_RUNNING):
        wait_for(next(words for start, words in SERVING.items() if line.startswith(start)), [opened])
    else:
        assert process.wait() == 0, f"{line}\n{read()}"
    return opened


@pytest.mark.parametrize(
    ("page", "written"),
    [
        ("README.md", {"fault.html"}),
        ("docs/tutorial.md", {"replay.html", "report.html"}),
        ("docs/guides/goose-subscriber.md", set()),
        ("docs/guides/mms-client.md", set()),
    ],
)
def test_the_commands_work_as_written(page, written, network, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / ".venv").symlink_to(sys.prefix)
    with ExitStack() as stack:
        for commands, output in STEP.findall((ROOT / page).read_text()):
            lines = [line for line in commands.splitlines() if not line.startswith(TESTED_ELSEWHERE)]
            terminals = [enter(line, stack.enter_context(terminal(network, tmp_path, line))) for line in lines]
            for text in output.splitlines():
                wait_for(text, terminals)
    assert {path.name for path in tmp_path.glob("*.html")} == written
