"""Setting sheets as one self-contained HTML page: the curves, then the working."""

import math
from collections.abc import Sequence
from html import escape

import numpy as np
import plotly.graph_objects as go

from ied.engineering.calculator.report import as_text
from ied.engineering.calculator.sheet import Sheet, Trace
from ied.models.protection.differential.settings import CurveShape
from ied.models.settings import differential, matching, overcurrent
from ied.scl.station import backup, defaults
from ied.services.html_page import write_page
from ied.services.output import Output

_LAYOUT = {"template": "plotly_white", "height": 520, "width": 900}


def write_plot(sheets: Sequence[Sheet], output: Output) -> None:
    parts: list[str] = []
    for sheet in sheets:
        parts.append(f"<h2>{escape(sheet.transformer.name)}</h2>")
        for figure in (differential_figure(sheet), phase_figure(sheet), earth_figure(sheet)):
            parts.append(figure.to_html(full_html=False, include_plotlyjs=len(parts) == 1))
        parts.append(f"<pre>{escape(as_text(sheet))}</pre>")
    write_page(output, "Settings", "".join(parts))


def differential_figure(sheet: Sheet) -> go.Figure:
    pickup, knee, high = (sheet.present(each) for each in ("PDIF1.LoSet", "PDIF1.RstKnee", "PDIF2.HiSet"))
    first = sheet.present("PDIF1.Slope1") / 100
    second = sheet.present("PDIF1.Slope2") / 100
    from_origin = sheet.present("PDIF1.CrvShape") == CurveShape.THROUGH_ORIGIN
    end = max(1.5 * knee, 100 / sheet.transformer.impedance_percent + 1)
    restraints = sorted({*np.linspace(0, end, 200).tolist(), pickup / 2, knee})
    ranges = [sheet.tap_range(each) for each in sheet.transformer.windings]
    added = max(differential.tap_slope_percent(*each) for each in ranges) / 100
    slopes = {"PDIF1 starts above": first} | ({"The same, tap unknown": first + added} if added else {})
    figure = go.Figure()
    for name, slope in slopes.items():
        curve = [differential.threshold_pu(each, pickup, slope, second, knee, from_origin) for each in restraints]
        figure.add_scatter(x=restraints, y=curve, name=name, mode="lines")
    errors = defaults.needed_slope(sheet.transformer).value / 100
    for name, xs, ys, dash in (
        ("PDIF2 trips above", [0, end], [high, high], "solid"),
        ("A fault fed from one end", [0, high / 2], [0, high], "dot"),
        ("Errors of CTs and fixed taps", [0, end], [0, errors * end], "dash"),
    ):
        figure.add_scatter(x=xs, y=ys, name=name, mode="lines", line={"dash": dash})
    axes = {"xaxis_title": "Restraint current, half the sum (pu)", "yaxis_title": "Differential current (pu)"}
    return figure.update_layout(title="Differential characteristic", **axes, **_LAYOUT)


def phase_figure(sheet: Sheet) -> go.Figure:
    transformer = sheet.transformer
    supply = sheet.transformer.supplied
    base_a = matching.rated_current_a(transformer.rated_mva, supply.rated_kv)
    percent = transformer.impedance_percent
    figure = _time_figure(f"Phase faults, in amperes at {supply.rated_kv:g} kV")
    for trace in (each for each in sheet.traces if not each.is_earth):
        _add_trace(figure, trace, trace.winding.rated_kv / supply.rated_kv)
    currents_pu = np.geomspace(min(overcurrent.DAMAGE_FROM_PU, 50 / percent), 100 / percent, 100)
    times_s = [overcurrent.withstand_s(each, percent, transformer.study.frequent_faults) for each in currents_pu]
    shares = {"Damage": 1.0}
    if backup.shifts(transformer, supply, transformer.regulated) and backup.is_earthed(
        transformer, transformer.regulated
    ):
        shares["Damage, in a far earth fault"] = 1 / math.sqrt(3)
    for name, share in shares.items():
        line = {"color": "black", "width": 3, "dash": "solid" if share == 1 else "dash"}
        figure.add_scatter(x=(share * base_a * currents_pu).tolist(), y=times_s, name=name, mode="lines", line=line)
    rated_a = backup.rated_a(transformer, supply)
    currents_a, times = zip(*((pu * rated_a, time_s) for pu, time_s in overcurrent.INRUSH_POINTS), strict=True)
    figure.add_scatter(x=currents_a, y=times, name="Inrush", mode="markers", marker={"size": 11, "symbol": "x"})
    for name, current_a, dash in (("Rated current", rated_a, "dot"), ("Through fault", 100 * base_a / percent, "dash")):
        line = {"color": "grey", "dash": dash}
        figure.add_scatter(x=[current_a] * 2, y=[0.005, 1000], name=name, mode="lines", line=line)
    return figure


def earth_figure(sheet: Sheet) -> go.Figure:
    figure = _time_figure("Earth faults, in amperes of each winding")
    for trace in (each for each in sheet.traces if each.is_earth):
        _add_trace(figure, trace, 1.0)
    return figure


def _time_figure(title: str) -> go.Figure:
    times = {"type": "log", "title": "Time (s)", "range": [-2.3, 3], "dtick": 1}
    return go.Figure(
        layout={"title": title, "xaxis": {"type": "log", "title": "Current (A)"}, "yaxis": times, **_LAYOUT}
    )


def _add_trace(figure: go.Figure, trace: Trace, scale: float) -> None:
    """Draw a time-current curve, which comes down from the top at its pick-up."""
    low_a = 1.001 * trace.span_a[0]
    high_a = max(trace.span_a[1], 2 * trace.span_a[0])
    currents_a = np.geomspace(low_a, high_a, 150).tolist()
    times_s = [trace.time_s(each) for each in currents_a]
    if "fuse" not in trace.name.split():
        currents_a = [low_a, *currents_a]
        times_s = [max(times_s[0], 1000), *times_s]
    figure.add_scatter(x=[scale * each for each in currents_a], y=times_s, name=escape(trace.name), mode="lines")
