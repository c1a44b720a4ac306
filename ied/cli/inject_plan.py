"""`ied inject` with a test plan."""

import sys
from pathlib import Path

from ied.models.errors import InputError
from ied.server import heap
from ied.services.html_page import page_output
from ied.services.output import Output, marked


def run_plan_file(
    file: Path,
    source: Path,
    name: str | None,
    interface: str,
    as_json: bool,
    report: Path | None,
    junit: Path | None,
    force: bool,
) -> bool:
    """Whether every test passed."""
    from ied.models.files.toml_reader import read_text
    from ied.testset.plans.junit import MARK, as_junit
    from ied.testset.plans.loader import parse_plan

    written = read_text(source, "test plan")
    plan = parse_plan(written, str(source))
    if junit and report and junit.resolve() == report.resolve():
        raise InputError("the JUnit file needs a name of its own", junit)
    report_output = page_output(report, "ied inject", force, [file, source]) if report else None
    junit_output = Output(junit, "ied inject", marked(MARK), force=force, inputs=[file, source]) if junit else None

    from ied.relay.loading import in_file
    from ied.scl.source import open_document
    from ied.testset.plans import text
    from ied.testset.plans.binding import bind
    from ied.testset.plans.runner import run_plan
    from ied.testset.wire import LiveWire

    document = open_document(file)
    subject, tests = bind(document, name, plan)
    with LiveWire(subject.model, interface) as wire, in_file(document):
        table = None if as_json else text.LiveTable()
        heap.freeze()
        run = run_plan(plan, subject, tests, wire, table.add if table else lambda *_: None)
    if junit_output:
        junit_output.write(as_junit(run))
    if report_output:
        from ied.testset.plans.report import write_report

        write_report(report_output, run, subject, written)
    for note in run.notes:
        print(f"{source}: {note}", file=sys.stderr)
    if table:
        table.close(run)
    else:
        print(text.as_json(run))
    return run.passed
