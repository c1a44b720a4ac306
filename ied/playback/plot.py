"""A replay as one self-contained HTML page."""

from collections.abc import Sequence
from html import escape

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ied.playback.results import Replayed
from ied.services.html_page import write_page
from ied.services.output import Output

_MOST_POINTS = 60_000
_PHASE_COLOURS = {"A": "#c2500f", "B": "#0b8462", "C": "#2160d3"}


def write_plot(results: Sequence[Replayed], output: Output) -> None:
    parts = [
        f"<h2>{escape(result.record.name)}</h2>" + _figure(result).to_html(full_html=False, include_plotlyjs=index == 0)
        for index, result in enumerate(results)
    ]
    write_page(output, "Replay", "".join(parts))


def _line(name: str) -> dict[str, str]:
    """The style of a trace. A phase has one colour throughout, and restraint is dotted."""
    colour = _PHASE_COLOURS.get(name[-1].upper(), "grey")
    return {"color": colour, "dash": "dot" if name.startswith("RstA.") else "solid"}


def _figure(result: Replayed) -> go.Figure:
    trace = result.trace
    assert trace
    groups: dict[str, dict[str, tuple[np.ndarray, np.ndarray]]] = {}
    for name, values in trace.samples.items():
        if np.isfinite(values).any():
            winding, _, slot = name.rpartition(".")
            step = 1 + len(values) // _MOST_POINTS
            title = f"{winding} {'current (A)' if slot.startswith('I') else 'voltage (V)'}"
            groups.setdefault(title, {})[name] = np.arange(0, len(values), step) / trace.rate_hz, values[::step]
    for reference, measured in trace.measurands.items():
        node, _, name = reference.removesuffix(".cVal.mag.f").partition(".")
        if name.startswith(("DifAClc.", "RstA.")):
            groups.setdefault(f"{node} (per unit)", {})[name] = np.array(trace.times_s), np.array(measured)

    titles = [*groups, "Events"]
    figure = make_subplots(len(titles), 1, shared_xaxes=True, subplot_titles=[escape(title) for title in titles])
    for row, lines in enumerate(groups.values(), 1):
        for name, (times_s, values) in lines.items():
            style = {"name": escape(name), "mode": "lines", "line": _line(name)}
            figure.add_scatter(x=times_s, y=values.astype(np.float32), row=row, col=1, **style)
    rises: dict[str, float] = {}
    end_s = trace.times_s[-1] if trace.times_s else 0.0
    spans = []
    for event in result.events:
        if event.value is True and event.ref.endswith((".general", ".ExFlt.stVal")):
            rises[event.ref] = event.time_s
        elif event.ref in rises:
            spans.append((event.ref, rises.pop(event.ref), event.time_s))
    for reference, start_s, stop_s in (*spans, *((reference, start_s, end_s) for reference, start_s in rises.items())):
        label = escape(reference.partition("/")[2].rpartition(".")[0])
        line = {"width": 8, "color": "crimson" if label.endswith((".Op", ".Tr")) else "steelblue"}
        figure.add_scatter(
            x=[start_s, stop_s], y=[label] * 2, mode="lines", line=line, showlegend=False, row=len(titles), col=1
        )
    figure.update_xaxes(title_text="Time (s)", row=len(titles), col=1)
    return figure.update_layout(height=230 * len(titles), template="plotly_white", margin={"t": 30})
