"""The report's charts. They hold no text of the user's."""

from typing import Any

import plotly.graph_objects as go

from ied.testset.plans.results import RampTrace, SearchTrace, Verdict

_INK = "#1f4e8c"
_GREY = "#8a94a3"
_FOUND = {
    Verdict.PASS: ("Found, within tolerance", "#1a7f37", "circle-open"),
    Verdict.FAIL: ("Found, outside", "#c62828", "x"),
    Verdict.ERROR: ("Found, in doubt", "#9a6700", "diamond-open"),
}


def search_figure(trace: SearchTrace) -> go.Figure:
    figure = go.Figure()
    restraints = [each[0] for each in trace.nominal]
    upper, lower = ([max(pu + sign * margin, 0) for _, pu, margin in trace.nominal] for sign in (1, -1))
    band = {"fill": "toself", "fillcolor": "rgba(31, 78, 140, 0.15)", "line_width": 0, "hoverinfo": "skip"}
    figure.add_scatter(x=restraints + restraints[::-1], y=upper + lower[::-1], name="Tolerance", mode="lines", **band)
    figure.add_scatter(x=restraints, y=[each[1] for each in trace.nominal], name="Nominal", line_color=_INK)
    for name, operated, symbol, colour in (
        ("Operated", True, "triangle-up", "#d9730d"),
        ("Did not operate", False, "triangle-down", _GREY),
    ):
        shots = [each for each in trace.shots if (each.time_s is not None) == operated]
        _points(figure, shots, name, {"symbol": symbol, "color": colour, "size": 6})
    for verdict, (name, colour, symbol) in _FOUND.items():
        found = [each for each in trace.found if each[2] is verdict]
        _points(figure, found, name, {"symbol": symbol, "color": colour, "size": 13, "line_width": 2})
    figure = _laid_out(figure, f"Restraint current, {trace.restraint} (pu)", "Differential current (pu)", 440)
    return figure.update_yaxes(rangemode="tozero")


def ramp_figure(trace: RampTrace) -> go.Figure:
    times_s, values = zip(*trace.steps, strict=True)
    figure = go.Figure().add_scatter(x=times_s, y=values, name="Sent", mode="lines", line_shape="hv", line_color=_INK)
    for (name, mark), colour in zip(trace.marks.items(), ("#d9730d", _GREY), strict=False):
        _points(figure, [mark], name.capitalize(), {"color": colour, "size": 11})
    return _laid_out(figure, "Time (s)", trace.unit, 260)


def _points(figure: go.Figure, points: list[Any], name: str, marker: dict[str, Any]) -> None:
    if points:
        xs, ys = ([each[axis] for each in points] for axis in (0, 1))
        figure.add_scatter(x=xs, y=ys, name=name, mode="markers", marker=marker)


def _laid_out(figure: go.Figure, x_title: str, y_title: str, height: int) -> go.Figure:
    legend = {"orientation": "h", "yanchor": "bottom", "y": 1.0, "traceorder": "normal"}
    margin = {"l": 10, "r": 10, "t": 30, "b": 10}
    titles = {"xaxis_title": x_title, "yaxis_title": y_title}
    return figure.update_layout(template="plotly_white", height=height, margin=margin, legend=legend, **titles)
