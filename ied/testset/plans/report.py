"""A run as one self-contained HTML page."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import groupby

from plotly.offline import get_plotlyjs

from ied.services.html_page import write_page
from ied.services.output import Output
from ied.testset.plans.figures import ramp_figure, search_figure
from ied.testset.plans.results import Outcome, Run, Verdict, amount
from ied.testset.plans.subject import Subject

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2330; max-width: 62rem; margin: 0 auto; padding: 1rem }
h1 { font-size: 1.6rem; margin: .5rem 0 } h2 { font-size: 1.15rem; margin: 2.2rem 0 .2rem }
h1, h2, p, td, li { overflow-wrap: anywhere } p { margin: .3rem 0 .7rem } a { color: #1f4e8c }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .35rem .6rem .35rem 0; border-bottom: 1px solid #dde1e8 }
th, .quiet { color: #5a6474; font-size: .9em; font-weight: 400 } td:first-child { white-space: nowrap; width: 4.5rem }
.cards td:nth-child(-n+4) { overflow-wrap: break-word } .cards td:nth-child(5) { max-width: 24rem }
.verdict { font-size: .75rem; font-weight: 700; padding: .15em .6em; border-radius: .3em; vertical-align: middle }
.pass { background: #dcf5e3; color: #12612a } .fail { background: #fde2e1; color: #a51d1d }
.error { background: #fff1c9; color: #7a5200 } .summary { padding: .7rem 1rem; font-weight: 600; border-radius: .4em }
summary { cursor: pointer; padding: .3rem 0 } pre { overflow-x: auto; background: #f4f6f9; padding: .7rem }
@media (max-width: 40rem) {
  .cards thead, .cards td:empty { display: none } .cards td { display: block; border: 0; padding: .05rem 0 }
  .cards tr { display: block; border-bottom: 1px solid #dde1e8; padding: .45rem 0 }
  .cards td:nth-child(-n+2) { display: inline-block; margin-right: .5rem; font-weight: 600 }
  .cards td:nth-child(n+3)::before { content: attr(data-head) ": "; color: #5a6474 }
}
"""
_TIMING = {"arrival": "the arrival of each GOOSE message", "stamp": "the time stamp in each GOOSE message"}


class _Markup(str):
    """HTML that goes into a table as it is. Every other string is escaped."""


def write_report(output: Output, run: Run, subject: Subject, plan_text: str) -> None:
    has_figures = any(test.search or test.ramp for test in run.tests)
    overview = (
        (_badge(test.verdict), _Markup(f'<a href="#test-{number}">{escape(test.name)}</a>'), test.kind)
        for number, test in enumerate(run.tests, 1)
    )
    facts = (
        f"{run.ied} on {run.interface}, from {run.started.replace('T', ' ').replace('+00:00', ' UTC')}, for "
        f"{run.duration_s:.0f} s. Times are by {_TIMING[run.timing]}. Samples left at most "
        f"{amount(run.late_s, 's')} late."
    )
    body = "".join(
        [
            f"<script>{get_plotlyjs()}</script>" if has_figures else "",
            f"<h1>{escape(run.title)}</h1>",
            f'<p class="summary {"pass" if run.passed else "fail"}">{run.summary}</p>',
            *(f'<p class="quiet">{escape(each)}</p>' for each in (facts, *run.notes)),
            _table(("Verdict", "Test", "Kind"), overview),
            *(_test(test, number) for number, test in enumerate(run.tests, 1)),
            _settings(subject, run.tap),
            f"<details><summary>The test plan</summary><pre>{escape(plan_text)}</pre></details>",
        ]
    )
    write_page(output, run.title, body, _STYLE)


def _test(test: Outcome, number: int) -> str:
    rows = ((_badge(each.verdict), each.name, each.expected, each.found, each.note) for each in test.checks)
    figure = None
    if test.search:
        figure = search_figure(test.search)
    elif test.ramp:
        figure = ramp_figure(test.ramp)
    config = {"displayModeBar": False, "responsive": True}
    return (
        f'<h2 id="test-{number}">{escape(test.name)} {_badge(test.verdict)}</h2>'
        f'<p class="quiet">{test.kind.capitalize()}, watching {escape(", ".join(test.watched))}</p>'
        + _table(("Verdict", "Check", "Expected", "Found", "Note"), rows, "cards")
        + (figure.to_html(config, full_html=False, include_plotlyjs=False) if figure else "")
    )


def _settings(subject: Subject, tap: int | None) -> str:
    windings = (
        (name, f"{end.rated_v / 1e3:g} kV", f"{end.rated_a:.1f} A", str(end.clock_number))
        for name, end in subject.ends.items()
    )
    streams = ", ".join(f"{each.sv_id} ({each.rate_hz(subject.nominal_hz)} Hz)" for each in subject.streams)
    parts = [
        "<h2>Settings used</h2>",
        f'<p class="quiet">From the {"SCL file" if subject.settings else "plan"}; none was read from the relay. '
        f"Rated frequency {subject.nominal_hz:g} Hz. Streams: {escape(streams)}.{f' Tap {tap}.' if tap else ''}</p>",
        _table(("Winding", "Rated voltage", "Rated current", "Clock number"), windings),
    ]
    for node, settings in groupby(subject.settings.items(), lambda each: each[0].partition(".")[0]):
        rows = ((reference.partition(".")[2], value) for reference, value in settings)
        parts.append(f"<details><summary>{escape(node)}</summary>{_table(('Setting', 'Value'), rows)}</details>")
    return "".join(parts)


def _badge(verdict: Verdict) -> _Markup:
    return _Markup(f'<span class="verdict {verdict}">{verdict.upper()}</span>')


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> str:
    def cell(head: str, content: str) -> str:
        return f'<td data-head="{head}">{content if isinstance(content, _Markup) else escape(content)}</td>'

    body = "".join(f"<tr>{''.join(map(cell, heads, row))}</tr>" for row in rows)
    return f'<table class="{kind}"><thead><tr><th>{"<th>".join(heads)}</tr></thead>{body}</table>'
