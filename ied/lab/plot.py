"""A lab run as one self-contained HTML page."""

from html import escape
from itertools import cycle

import numpy as np
import plotly.graph_objects as go
from plotly.colors import qualitative
from plotly.subplots import make_subplots

from ied.lab.runner import Outcome
from ied.services.html_page import write_page
from ied.services.output import Output

_PANELS = {
    "voltage_kv": "Voltage (kV), with each regulator's band",
    "tap": "Tap position",
    "circulating_a": "Circulating current (A)",
    "current_a": "Load current (A)",
}
_MOST_POINTS = 20_000
_MOST_EVENTS = 2000
_NOTABLE = (".Tr.general", ".Blk.stVal", ".TapOpErr.stVal", ".ErrPar.stVal", ".ParSt.stVal", ".BusGrp.stVal")


def write_plot(outcome: Outcome, title: str, output: Output) -> None:
    verdicts = "".join(
        f"<li><b style='color: {'green' if each.passed else 'crimson'}'>{'pass' if each.passed else 'FAIL'}</b> "
        f"{escape(each.text)} ({escape(each.found)})"
        for each in outcome.verdicts
    )
    chart = _figure(outcome).to_html(full_html=False, include_plotlyjs=True)
    write_page(output, title, f"<h2>{escape(title)}</h2><ul>{verdicts}</ul>{chart}")


def _time_unit(duration_s: float) -> tuple[str, int]:
    """The unit of the time axis, and its length in seconds."""
    if duration_s > 3 * 3600:
        return "h", 3600
    if duration_s > 5 * 60:
        return "min", 60
    return "s", 1


def _figure(outcome: Outcome) -> go.Figure:
    unit, unit_s = _time_unit(outcome.time_s)
    last = len(_PANELS) + 1
    figure = make_subplots(last, 1, shared_xaxes=True, subplot_titles=[*_PANELS.values(), "Events"])
    for (name, points), colour in zip(outcome.trace.items(), cycle(qualitative.D3), strict=False):
        kept = points[:: 1 + len(points) // _MOST_POINTS]
        columns = dict(zip(kept[0]._fields, np.array(kept, np.float32).T, strict=True))
        shared = {"x": columns["time_s"] / unit_s, "name": escape(name), "legendgroup": name, "mode": "lines", "col": 1}
        for row, field in enumerate(_PANELS, 1):
            line = {"color": colour, "shape": "hv"}
            figure.add_scatter(y=columns[field], line=line, showlegend=row == 1, row=row, **shared)
        for field in ("low_kv", "high_kv"):
            line = {"color": colour, "shape": "hv", "dash": "dot"}
            figure.add_scatter(y=columns[field], line=line, opacity=0.5, showlegend=False, row=1, **shared)
    marks = [(time_s, "scenario", text) for time_s, text in outcome.steps]
    marks += [
        (event.time_s, event.ref.partition("/")[0], f"{event.ref} = {event.value!r}")
        for event in outcome.events
        if event.ref.endswith(_NOTABLE)
    ][:_MOST_EVENTS]
    figure.add_scatter(
        x=[time_s / unit_s for time_s, _, _ in marks],
        y=[escape(lane) for _, lane, _ in marks],
        text=[escape(text) for _, _, text in marks],
        marker={"color": ["crimson" if ".Tr.general" in text else "slategray" for _, _, text in marks], "size": 9},
        mode="markers",
        showlegend=False,
        row=last,
        col=1,
    )
    points = [point for trace in outcome.trace.values() for point in trace]
    if band_kv := [kv for point in points for kv in (point.low_kv, point.high_kv) if kv and np.isfinite(kv)]:
        # A dead transformer would otherwise squeeze the band into a line.
        figure.update_yaxes(range=[0.95 * min(band_kv), 1.05 * max(band_kv)], row=1, col=1)
    figure.update_xaxes(title_text=f"Time ({unit})", row=last, col=1)
    return figure.update_layout(height=210 * last, template="plotly_white", margin={"t": 30})
