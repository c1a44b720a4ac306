"""`ied check`."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING

from typer import Exit

from ied.cli.options import Json, SclFile

if TYPE_CHECKING:
    from ied.engineering.checking import IedReport


def check(file: SclFile, as_json: Json = False) -> None:
    """Say what each IED would host, and what is wrong. Exits 1 if the file cannot be served."""
    from ied.engineering.checking import check as examine

    report = examine(file)
    if as_json:
        print(json.dumps(asdict(report)))
    else:
        for ied in report.ieds:
            _print_ied(ied)
        for problem in report.problems:
            place = f"{file}, line {problem.line}" if problem.line else file
            print(f"{problem.severity}: {place}: {f'{problem.ied}: ' if problem.ied else ''}{problem.message}")
    raise Exit(0 if report.can_be_served else 1)


def _print_ied(ied: "IedReport") -> None:
    print(f"{ied.name}: {ied.summary}")
    active = [node for node in ied.nodes if node.runs and node.mode != "off"]
    running = [node.reference + ("" if node.mode == "on" else f" ({node.mode})") for node in active]
    off = [node.reference for node in ied.nodes if node.runs and node.mode == "off"]
    waiting = [f"{node.reference} ({node.reason})" for node in ied.nodes if node.function and not node.runs]
    held = [node.reference for node in ied.nodes if not node.function]
    for title, items, most in (
        ("runs", running, 60),
        ("switched off", off, 60),
        ("would run if bound", waiting, 3),
        ("holds configured values", held, 8),
        ("publishes", ied.publishes, 8),
        ("subscribes to", ied.subscribes, 8),
    ):
        if items:
            more = f", and {len(items) - most} more (see --json)" if len(items) > most else ""
            print(f"  {title}: {', '.join(items[:most])}{more}")
