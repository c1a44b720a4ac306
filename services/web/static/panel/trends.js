// Voltage, band and tap, and temperatures, over the last hour at most.

import { el, svg } from "../dom.js";
import { chart, columns, frame, inside, line, rows, scale, ticks } from "./axes.js";
import { NONE, clock, fixed } from "./format.js";

const KEPT = 3600;
const HEIGHT = 150;
const STROKES = 6;
const DEAD_SHARE = 0.8; // a voltage further below the band runs off the chart, so that the band stays readable

export class Trends {
  times = [];
  series = [];

  path = () => `api/trends?after_s=${this.times.at(-1) ?? 0}`;

  add = ({ times_s: times, series }) => {
    const same = series.length === this.series.length && series.every((each, index) => each.reference === this.series[index].reference);
    const joined = (old, fresh) => [...(same ? old : []), ...fresh].slice(-KEPT);
    this.times = joined(this.times, times);
    this.series = series.map((each, index) => ({ ...each, values: joined(this.series[index]?.values, each.values) }));
  };

  get temperatures() {
    return this.series.filter((each) => each.role === "temperature");
  }

  /** The time axis, and functions that draw on it. */
  #window(spanS, box) {
    const end = this.times.at(-1) ?? Date.now() / 1000;
    const first = Math.max(this.times.findIndex((time) => time >= end - spanS), 0);
    const x = scale(end - spanS, end, box.left, box.right);
    const step = spanS / (box.right - box.left > 330 ? 4 : 2);
    const marks = Array.from({ length: spanS / step }, (_, index) => (Math.floor(end / step) - index) * step)
      .map((value) => ({ value, label: clock(value).slice(0, step % 60 ? 8 : 5) }))
      .filter(({ value }) => x(value) < box.right - 12);
    const known = (series) => series.flatMap((each) => each.values.slice(first)).filter((value) => value !== null);
    const points = (series, y) => series.values.slice(first).map((value, index) =>
      (value === null || this.times[first + index] - this.times[first + index - 1] > 5 ? null : [x(this.times[first + index]), y(value)]));
    return { axis: columns(marks, x, box), known, points };
  }

  voltage(node, spanS, width) {
    const of = (role) => this.series.find((each) => each.role === role && each.reference.startsWith(`${node}.`));
    const [voltage, low, high, tap] = ["voltage", "low", "high", "tap"].map(of);
    if (!voltage) return null;
    const box = { left: 40, right: width - 26, top: 16, bottom: HEIGHT - 18 };
    const { axis, known, points } = this.#window(spanS, box);
    const band = known([low, high]);
    const deadV = band.length ? DEAD_SHARE * Math.min(...band) : 0;
    const [least, most] = padded([...band, ...known([voltage]).filter((value) => value >= deadV)], 20, 0.25);
    const [lowest, highest] = padded(known([tap]), 0, 0).map((each, index) => (index ? each + 5 : each - 3));
    const [y, yTap] = [scale(least, most, box.bottom, box.top), scale(lowest, highest, box.bottom, box.top)];
    const kilovolts = ticks(least / 1000, most / 1000, 5).map(({ value, label }) => ({ value: 1000 * value, label }));
    const tops = points(high, y);
    const patches = points(low, y).map((from, index, all) => (from && all[index + 1] ? `M${from}H${all[index + 1][0]}V${tops[index][1]}H${from[0]}Z` : ""));
    return chart(width, HEIGHT, "Voltage, band and tap position over time",
      svg("path", { class: "band", d: patches.join("") }),
      known([voltage, low]).length > 0 && rows(kilovolts, y, box), axis, frame(box),
      known([tap]).length > 0 && ticks(lowest, highest, 5).map(({ value, label }) => svg("text", { x: box.right + 5, y: yTap(value) + 4 }, label)),
      svg("text", { x: 0, y: 10 }, "── kV, with the band shaded"), svg("text", { x: width, y: 10, "text-anchor": "end" }, "╌╌ tap"),
      inside(box, svg("path", { class: "trace tap", d: line(points(tap, yTap)) }), svg("path", { class: "trace", d: line(points(voltage, y)) })));
  }

  temperature(spanS, width) {
    const box = { left: 34, right: width - 4, top: 6, bottom: HEIGHT - 18 };
    const { axis, known, points } = this.#window(spanS, box);
    const shown = this.temperatures.filter((each, index) => index === 0 || known([each]).length);
    const [least, most] = padded(known(shown), 2, 0.1);
    const y = scale(least, most, box.bottom, box.top);
    const stroke = (index, d) => svg("path", { class: `trace stroke-${index % STROKES}`, d });
    const latest = ({ values }) => (values.at(-1) == null ? NONE : `${fixed(values.at(-1), 1)} °C`);
    return [
      chart(width, HEIGHT, "Temperatures over time",
        known(shown).length > 0 && rows(ticks(least, most, 5), y, box), axis, frame(box),
        inside(box, shown.map((each, index) => stroke(index, line(points(each, y)))))),
      el("ul", { class: "legend" }, shown.map((each, index) =>
        el("li", { title: each.reference },
          svg("svg", { class: "chart key", width: 20, height: 10, "aria-hidden": "true" }, stroke(index, "M0,5H20")),
          el("span", { class: "muted" }, each.about), el("strong", {}, latest(each))))),
    ];
  }
}

function padded(values, margin, share) {
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
  return [low - margin - share * (high - low), high + margin + share * (high - low)];
}
