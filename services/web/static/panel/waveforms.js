// A record as strips on one time axis. Zooming in fetches the samples of what is in view.

import { colour, el, fill, loadPlotly, plotlyText } from "../dom.js";
import { get } from "../live.js";
import { query, withoutDevice } from "./format.js";
import { nothing } from "./parts.js";

const STRIP_PX = 60;
const GAP_PX = 19;
const BINARY_PX = 15;
const OPENING_MS = [-60, 200];
const DASHES = { A: "solid", B: "5px,2px", C: "2px,2px", N: "8px,2px,2px,2px" };
const MARGIN = { l: 52, r: 8, t: 22, b: 6 };
const CONFIG = { displayModeBar: false, responsive: true, showTips: false, doubleClick: false };

/** A strip for each circuit and unit. Tap positions and setting groups get theirs only if they change. */
function stripsOf(analogue) {
  const strips = new Map();
  analogue.forEach((channel, index) => {
    const isLevel = channel.unit === "NONE";
    if (isLevel && new Set(channel.values).size < 2) return;
    const stem = channel.phase ? channel.circuit : isLevel ? channel.name : channel.name.slice(0, -1);
    const kind = { A: " current", V: " voltage" }[channel.unit] ?? "";
    const title = `${withoutDevice(stem)}${kind}${isLevel ? "" : `, ${channel.unit}`}`;
    if (!strips.has(title)) strips.set(title, []);
    strips.get(title).push(index);
  });
  return [...strips];
}

function figure(record, strips, binary, range) {
  const milliseconds = record.times_s.map((time) => 1000 * time);
  const binaryPx = BINARY_PX * binary.length;
  const height = strips.length * (STRIP_PX + GAP_PX) + binaryPx;
  const domain = (top, size) => [Math.max(1 - (top + size) / height, 0), 1 - top / height];
  const axis = { gridcolor: colour("--grid"), zerolinecolor: colour("--line"), fixedrange: true };
  const label = (text, yref, more) => ({ text, xref: "paper", x: 0, xanchor: "left", yref, showarrow: false, ...more });
  const last = strips.length + (binary.length ? 1 : 0);
  const id = (number) => (number > 1 ? number : "");
  const layout = {
    height: height + MARGIN.t + MARGIN.b, margin: MARGIN, showlegend: false, hovermode: "x unified", dragmode: "zoom",
    paper_bgcolor: colour("--card"), plot_bgcolor: colour("--sunk"), hoverlabel: { bgcolor: colour("--card") },
    font: { color: colour("--muted"), size: 11, family: getComputedStyle(document.body).fontFamily },
    xaxis: {
      ...axis, fixedrange: false, range, anchor: "free", position: 1, side: "top", ticksuffix: " ms", hoverformat: ".2f",
      zerolinecolor: colour("--muted"), showspikes: true, spikemode: "across", spikethickness: 1, spikedash: "solid",
    },
    annotations: [],
  };
  const traces = strips.flatMap(([title, indices], number) => {
    const place = domain(binaryPx + GAP_PX + number * (STRIP_PX + GAP_PX), STRIP_PX);
    layout[`yaxis${id(number + 1)}`] = { ...axis, domain: place, nticks: 4 };
    layout.annotations.push(label(plotlyText(title), "paper", { y: place[1], yanchor: "bottom", font: { color: colour("--text") } }));
    return indices.map((index) => {
      const { name, phase, values } = record.analogue[index];
      const letter = (phase || name.at(-1)).toUpperCase();
      const line = { width: 1.2, color: colour(`--phase-${letter in DASHES ? letter.toLowerCase() : "n"}`), dash: DASHES[letter], simplify: false };
      return { x: milliseconds, y: values, name: plotlyText(withoutDevice(name)), yaxis: `y${id(number + 1)}`, mode: "lines", line };
    });
  });
  if (binary.length) layout[`yaxis${id(last)}`] = { ...axis, domain: domain(0, binaryPx), range: [binary.length - 0.5, -0.5], visible: false };
  binary.forEach(({ name, spans_s: spans }, row) => {
    const times = spans.slice(0, 1).map(([rise]) => ` at ${(1000 * rise).toFixed(1)} ms`);
    layout.annotations.push(label(plotlyText(withoutDevice(name) + times), `y${id(last)}`, { x: 1, xanchor: "right", y: row, font: { color: colour("--text") } }));
    traces.push({
      x: spans.flatMap(([rise, fall]) => [1000 * rise, 1000 * fall, null]), y: spans.flatMap(() => [row, row, null]),
      yaxis: `y${id(last)}`, mode: "lines", line: { width: BINARY_PX - 4, color: colour("--accent") }, opacity: 0.45, hoverinfo: "skip",
    });
  });
  return { data: traces, layout, config: CONFIG };
}

/** Returns a function that clears up. */
export function showWaveforms(path, plot, tools) {
  let Plotly, whole, strips, range, turn = 0, isClosed = false;
  const showAll = el("input", { type: "checkbox", onchange: () => view(range) });
  const limits = () => [1000 * whole.first_s, 1000 * whole.last_s];

  async function view([from, to]) {
    const [first, last] = limits();
    const span = Math.min(Math.max(to - from, 1), last - first);
    const start = Math.min(Math.max(from, first), last - span);
    range = [start, start + span];
    const mine = ++turn;
    const needsMore = whole.is_thinned && span < last - first;
    const record = needsMore ? await get(query(path, { from_s: range[0] / 1000, to_s: range[1] / 1000 })).catch(() => whole) : whole;
    if (mine !== turn || isClosed) return;
    const binary = whole.binary.filter((each) => showAll.checked || each.spans_s.length);
    const { data, layout, config } = figure(record, strips, binary, [...range]);
    plot.style.height = `${layout.height}px`;
    await Plotly.react(plot, data, layout, config);
  }

  /** It closes in on the trigger while that is in view. */
  function zoom(factor) {
    const centre = range[0] < 0 && range[1] > 0 ? 0 : (range[0] + range[1]) / 2;
    view(range.map((each) => centre + (each - centre) * factor));
  }

  const pan = (share) => view(range.map((each) => each + share * (range[1] - range[0])));
  const button = (text, name, onclick) => el("button", { class: "small", "data-repeats": true, "aria-label": name, title: name, onclick }, text);

  (async () => {
    [Plotly, whole] = await Promise.all([loadPlotly(), get(path)]);
    if (isClosed) return;
    strips = stripsOf(whole.analogue);
    fill(plot);
    await view(OPENING_MS);
    if (isClosed) return;
    plot.on("plotly_relayout", (change) => "xaxis.range[0]" in change && view([change["xaxis.range[0]"], change["xaxis.range[1]"]]));
    plot.on("plotly_doubleclick", () => view(limits()));
    fill(tools,
      button("+", "Zoom in", () => zoom(0.5)), button("−", "Zoom out", () => zoom(2)),
      button("←", "Earlier", () => pan(-0.25)), button("→", "Later", () => pan(0.25)), button("All", "Whole record", () => view(limits())),
      el("label", { class: "check" }, showAll, "Idle binary channels"),
      el("span", { class: "muted wide" }, "Times count from the trigger. Drag to zoom."),
      el("span", { class: "end" }, Object.keys(DASHES).map((phase) => el("span", { class: `stroke phase-${phase.toLowerCase()}` }, phase))));
  })().catch((error) => fill(plot, nothing(`The record cannot be shown: ${error.message}.`)));

  return () => {
    isClosed = true;
    Plotly?.purge(plot);
  };
}
