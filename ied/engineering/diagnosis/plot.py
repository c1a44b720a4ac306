"""A diagnosis as one self-contained HTML page."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import plotly.graph_objects as go
from plotly.colors import qualitative

from ied.engineering.diagnosis.gas_verdict import Finding
from ied.engineering.diagnosis.sweep_file import Sweep
from ied.models.monitoring.gas_methods import GASES, Duval, shares
from ied.services.html_page import write_page
from ied.services.output import Output

_STYLE = "td, th {padding: 0.1em 0.8em; text-align: right} :is(td, th):last-child {text-align: left}"
CORNERS = {
    Duval.PD: ((0, 0), (2, 0), (0, 2)),
    Duval.T1: ((2, 0), (20, 0), (20, 4), (0, 4), (0, 2)),
    Duval.T2: ((20, 0), (50, 0), (50, 4), (20, 4)),
    Duval.T3: ((50, 0), (100, 0), (85, 15), (50, 15)),
    Duval.D1: ((0, 13), (23, 13), (23, 77), (0, 100)),
    Duval.D2: ((23, 13), (40, 13), (40, 29), (71, 29), (23, 77)),
    Duval.DT: ((0, 4), (50, 4), (50, 15), (85, 15), (71, 29), (40, 29), (40, 13), (0, 13)),
}
"""Of each zone, in percent of C2H4 and of C2H2."""
_LABELS = {"  PD": (1, 1), "T1": (11, 2), "T2": (35, 2), "T3": (70, 7), "D1": (11, 48), "D2": (37, 42), "DT": (25, 8.5)}


def write_plot(
    output: Output,
    title: str,
    data: Mapping[str, Any],
    figures: Sequence[go.Figure],
    rows: Sequence[Sequence[str]] = (),
) -> None:
    parts = [f"<h2>{escape(title)}: {escape(data['verdict'])}</h2><p>Action: {escape(data['action'])}.</p><ul>"]
    parts += [f"<li>{escape(line)}</li>" for line in data["reasons"]]
    parts += [f"<li><i>{escape(line)}</i></li>" for line in data["cautions"]]
    parts.append('</ul><div style="display: flex; flex-wrap: wrap">')
    for index, figure in enumerate(figures):
        figure.update_layout(template="plotly_white", height=520, width=1240 // len(figures))
        parts.append(figure.to_html(full_html=False, include_plotlyjs=index == 0))
    parts.append("</div><table>")
    for index, row in enumerate(rows):
        tag = "td" if index else "th"
        parts.append("<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>")
    write_page(output, "Diagnosis", "".join(parts) + "</table>", _STYLE)


def _ternary(points: Sequence[tuple[float, float]]) -> dict[str, list[float]]:
    """Methane at the top, acetylene on the left and ethylene on the right, as the triangle is always drawn."""
    return {"a": [100 - x - y for x, y in points], "b": [y for _, y in points], "c": [x for x, _ in points]}


def triangle(series: Sequence[Finding]) -> go.Figure:
    figure = go.Figure()
    for (zone, corners), colour in zip(CORNERS.items(), qualitative.Pastel1, strict=False):
        style = {"fill": "toself", "fillcolor": colour, "line": {"color": "grey", "width": 1}, "hoverinfo": "skip"}
        figure.add_scatterternary(**_ternary([*corners, corners[0]]), mode="lines", name=zone.literal, **style)
    labels = _ternary(list(_LABELS.values()))
    places = ["middle right", *["middle center"] * 6]
    figure.add_scatterternary(
        **labels, mode="text", text=list(_LABELS), textposition=places, cliponaxis=False, hoverinfo="skip"
    )
    placed = [(each, point) for each in series if (point := shares(each.ppm))]
    figure.add_scatterternary(
        **_ternary([(point["C2H4"], point["C2H2"]) for _, point in placed]),
        mode="lines+markers",
        name="",
        text=[f"{each.label}: {each.fault}" for each, _ in placed],
        line={"color": "black", "width": 1, "dash": "dot"},
        marker={
            "color": ["white" if each.is_normal else "crimson" for each, _ in placed],
            "size": [14 if each is series[-1] else 7 for each, _ in placed],
            "line": {"color": "black", "width": 1},
        },
        cliponaxis=False,
    )
    axes = {f"{axis}axis": {"title": f"% {gas}"} for axis, gas in zip("abc", ("CH4", "C2H2", "C2H4"), strict=True)}
    title = "Duval's triangle<br><sub>The latest sample is large; normal samples are white</sub>"
    return figure.update_layout(title=title, ternary={"sum": 100, **axes}, showlegend=False, margin={"t": 120})


def trends(series: Sequence[Finding]) -> go.Figure:
    figure = go.Figure()
    if len(series) == 1:
        figure.add_bar(x=list(series[0].ppm), y=list(series[0].ppm.values()), texttemplate="%{y}")
    else:
        when = [each.sample.date or number for number, each in enumerate(series, 1)]
        for gas in GASES:
            figure.add_scatter(x=when, y=[each.ppm.get(gas) or None for each in series], name=gas, mode="lines+markers")
        total = [each.found.total_ppm for each in series]
        figure.add_scatter(x=when, y=total, name="TDCG", line={"color": "black", "dash": "dash"})
    return figure.update_layout(title="Dissolved gas", yaxis={"title": "ppm", "type": "log", "dtick": 1})


def sweeps(reference: Sweep, sweep: Sweep, data: Mapping[str, Any]) -> go.Figure:
    figure = go.Figure()
    for role, each in (("Reference", reference), ("Compared", sweep)):
        figure.add_scatter(x=each.hz, y=each.db, mode="lines", name=f"{role}: {escape(each.path.name)}")
    for (name, band), colour in zip(data["bands"].items(), qualitative.Pastel1[1:], strict=False):
        low, high = band["hz"]
        figure.add_vrect(low, high, fillcolor=colour, opacity=0.35, line_width=0, layer="below")
        text = f"R{name}<br>" + ("?" if band["R"] is None else f"{math.floor(100 * band['R']) / 100:.2f}")
        figure.add_annotation(x=math.log10(low * high) / 2, y=1, yref="paper", yanchor="bottom", text=text)
    figure.update_annotations(showarrow=False).update_layout(legend={"orientation": "h", "y": -0.18})
    return figure.update_layout(xaxis={"title": "Frequency (Hz)", "type": "log", "dtick": 1}, yaxis_title="Level (dB)")
