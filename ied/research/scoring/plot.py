"""The scorecard as one self-contained HTML page."""

from collections.abc import Sequence
from html import escape
from itertools import cycle

import plotly.graph_objects as go
from plotly.colors import qualitative
from plotly.subplots import make_subplots

from ied.research.scoring.card import Score
from ied.research.scoring.table import HEADINGS, Table, rows, speeds, summary
from ied.services.html_page import write_page
from ied.services.output import Output

_STYLE = "td, th {padding: 0.1em 0.8em; text-align: right} :is(td, th):nth-child(-n+2) {text-align: left}"


def write_plot(card: Sequence[Score], title: str, output: Output) -> None:
    figure = _figure(card).to_html(full_html=False, include_plotlyjs=True)
    by_kind = _table([HEADINGS, *rows(card)]) + _table(speeds(card))
    write_page(output, "Scorecard", f"<h2>{escape(title)}</h2>{_table(summary(card))}{figure}{by_kind}", _STYLE)


def _table(table: Table) -> str:
    headings, *body = table
    return "<table>" + _row("th", headings) + "".join(_row("td", row) for row in body) + "</table>" if body else ""


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _figure(card: Sequence[Score]) -> go.Figure:
    figure = make_subplots(3, 1, subplot_titles=["Time from inception (ms)", "False trips", "Misses"])
    for score, colour in zip(card, cycle(qualitative.Dark24)):
        style = {"name": score.method, "legendgroup": score.method, "offsetgroup": score.method, "marker_color": colour}
        timed = [outcome for outcome in score.outcomes if outcome.time_ms is not None]
        figure.add_box(
            x=[escape(outcome.kind) for outcome in timed],
            y=[outcome.time_ms for outcome in timed],
            text=[escape(outcome.case) for outcome in timed],
            boxpoints="all",
            pointpos=0,
            showlegend=False,
            row=1,
            col=1,
            **style,
        )
        kinds = [escape(kind) for kind in score.kinds]
        tallies = score.kinds.values()
        figure.add_bar(x=kinds, y=[each.false_trips for each in tallies], row=2, col=1, **style)
        figure.add_bar(x=kinds, y=[each.misses for each in tallies], showlegend=False, row=3, col=1, **style)
    figure.update_xaxes(type="category").update_yaxes(rangemode="nonnegative")
    return figure.update_layout(height=1000, boxmode="group", template="plotly_white", margin={"t": 30})
