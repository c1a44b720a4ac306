"""`ied inject` with a test plan."""

import sys
from pathlib import Path

from ied import heap
from ied.cli.options import check_output, check_plot
from models.errors import InputError


def run_plan_file(
    file: Path, source: Path, name: str | None, interface: str, as_json: bool, report: Path | None, junit: Path | None
) -> bool:
    """Whether every test passed."""
    from ied.plans.loader import parse_plan
    from scl.station.loader import read_text

    written = read_text(source, "test plan")
    plan = parse_plan(written, str(source))
    if report:
        check_plot(report, "report")
    if junit:
        check_output(
            junit, "JUnit file", "JUnit XML", (".xml",), (b"<?xml version='1.0' encoding='utf-8'?>\n<testsuite",)
        )
        if junit.resolve() in (file.resolve(), report and report.resolve()):
            raise InputError("the JUnit file needs a name of its own", junit)

    from ied.loading import in_file, open_document
    from ied.plans import text
    from ied.plans.binding import bind
    from ied.plans.junit import as_junit
    from ied.plans.live import live_wire
    from ied.plans.runner import run_plan

    document = open_document(file)
    subject, tests = bind(document, name, plan)
    with live_wire(subject.model, interface) as wire, in_file(document):
        table = None if as_json else text.LiveTable()
        heap.freeze()
        run = run_plan(plan, subject, tests, wire, table.add if table else lambda *_: None)
    if junit:
        junit.write_bytes(as_junit(run))
    if report:
        from ied.plans.report import as_html

        report.write_text(as_html(run, subject, written), "utf-8", "replace")
    for note in run.notes:
        print(f"{source}: {note}", file=sys.stderr)
    if table:
        table.close(run)
    else:
        print(text.as_json(run))
    return run.passed
