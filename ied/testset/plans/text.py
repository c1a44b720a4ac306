"""A run for the terminal, and as JSON."""

import io
import json
import shutil
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import asdict

from rich.console import Console
from rich.text import Text

from ied.testset.plans.results import Check, Outcome, Run, Verdict

JSON_VERSION = 1
_STYLES = {Verdict.PASS: "green", Verdict.FAIL: "bold red", Verdict.ERROR: "bold yellow"}
_WIDTHS = (20, 28, 22)
_INDENT = 9


class LiveTable:
    """A row for each check as it comes. Redrawing a whole table would hold up the samples."""

    def __init__(self) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")
        self._console = Console(highlight=False, soft_wrap=True)
        self._test: Outcome | None = None
        self._console.print(Text(" " * _INDENT + _row(("Check", "Expected", "Found")), "dim"))

    def add(self, test: Outcome, check: Check) -> None:
        if test is not self._test:
            self._test = test
            self._console.print(Text.assemble((test.name, "bold"), (f"  {', '.join(test.watched)}", "dim")))
        verdict = f"  {check.verdict.upper():{_INDENT - 2}}", _STYLES[check.verdict]
        self._console.print(Text.assemble(verdict, _row((check.name, check.expected, check.found))))
        if check.verdict is not Verdict.PASS:
            for line in textwrap.wrap(check.note, max(shutil.get_terminal_size().columns - _INDENT, 20)):
                self._console.print(Text(" " * _INDENT + line))

    def close(self, run: Run) -> None:
        style = _STYLES[Verdict.PASS if run.passed else Verdict.FAIL]
        self._console.print(Text(f"{run.summary}, in {run.duration_s:.0f} s", style))


def _row(cells: Sequence[str]) -> str:
    return " ".join(cell.ljust(width) for cell, width in zip(cells, _WIDTHS, strict=True)).rstrip()


def as_json(run: Run) -> str:
    tests = []
    for test in run.tests:
        facts = {key: getattr(test, key) for key in ("name", "kind", "verdict", "watched", "duration_s")}
        facts["checks"] = [asdict(each) for each in test.checks]
        if test.search:
            facts["shots"] = [each._asdict() for each in test.search.shots]
        tests.append(facts)
    keys = ("title", "ied", "interface", "started", "timing", "passed", "duration_s", "late_s", "tap", "notes")
    return json.dumps({"version": JSON_VERSION, **{key: getattr(run, key) for key in keys}, "tests": tests})
