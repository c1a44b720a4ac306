"""A run as JUnit XML, with a test case for each test."""

from lxml import etree

from ied.testset.plans.results import Check, Run, Verdict

_COMMENT = "Written by ied inject"
MARK = f"<!--{_COMMENT}-->".encode()
"""The comment by which the command knows its own file."""

_TAGS = {Verdict.FAIL: "failure", Verdict.ERROR: "error"}


def as_junit(run: Run) -> bytes:
    verdicts = [test.verdict for test in run.tests]
    totals = {f"{tag}s": str(verdicts.count(verdict)) for verdict, tag in _TAGS.items()}
    totals |= {"name": run.title, "tests": str(len(verdicts)), "time": f"{run.duration_s:.3f}"}
    root = etree.Element("testsuites", totals)
    root.addprevious(etree.Comment(_COMMENT))
    suite = etree.SubElement(root, "testsuite", totals, skipped="0", timestamp=run.started)
    for test in run.tests:
        case = etree.SubElement(suite, "testcase", classname=run.ied, name=test.name, time=f"{test.duration_s:.3f}")
        if tag := _TAGS.get(test.verdict):
            lines = [_line(each) for each in test.checks if each.verdict is test.verdict]
            etree.SubElement(case, tag, message=lines[0]).text = "\n".join(lines)
        etree.SubElement(case, "system-out").text = "\n".join(f"{each.verdict} {_line(each)}" for each in test.checks)
    return etree.tostring(root.getroottree(), encoding="utf-8", xml_declaration=True, pretty_print=True)


def _line(check: Check) -> str:
    parts = (check.expected and f"expected {check.expected}", check.found and f"found {check.found}", check.note)
    line = f"{check.name}: {'; '.join(filter(None, parts))}"
    return "".join(each if each.isprintable() else "\N{REPLACEMENT CHARACTER}" for each in line)
