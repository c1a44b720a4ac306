// What the small live charts share. They are plain SVG, which costs far less than Plotly four times a second.

import { svg } from "../dom.js";
import { fixed } from "./format.js";

export const PHASES = ["a", "b", "c"];

/** Round numbers within a range, about `count` of them. */
export function ticks(low, high, count, steps = [1, 2, 5, 10]) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = steps.map((each) => each * power).find((each) => each >= rough);
  const first = Math.ceil(low / step - 1e-9);
  const decimals = Math.max(0, -Math.floor(Math.log10(step)));
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step)
    .map((value) => ({ value, label: fixed(value, decimals) }));
}

export const scale = (low, high, from, to) => (value) => +(from + ((value - low) / (high - low)) * (to - from)).toFixed(1);

/** A null breaks the line. */
export const line = (points) => points.map((point, index) => (point ? `${points[index - 1] ? "L" : "M"}${point}` : "")).join("");

/** `box` has left, right, top and bottom. */
export const rows = (marks, y, box) => marks.map(({ value, label }) => [
  svg("line", { class: "grid", x1: box.left, x2: box.right, y1: y(value), y2: y(value) }),
  svg("text", { x: box.left - 5, y: y(value) + 4, "text-anchor": "end" }, label),
]);

export const columns = (marks, x, box) => marks.map(({ value, label }) => [
  svg("line", { class: "grid", x1: x(value), x2: x(value), y1: box.top, y2: box.bottom }),
  svg("text", { x: x(value), y: box.bottom + 14, "text-anchor": "middle" }, label),
]);

export const frame = (box) =>
  svg("rect", { class: "frame", x: box.left, y: box.top, width: box.right - box.left, height: box.bottom - box.top });

export const chart = (width, height, label, ...parts) =>
  svg("svg", { class: "chart", width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, parts);

/** Clips what lies outside the box. */
export function inside(box, ...parts) {
  const [x, y, width, height] = [box.left, box.top, box.right - box.left, box.bottom - box.top];
  return svg("svg", { x, y, width, height, viewBox: `${x} ${y} ${width} ${height}` }, parts);
}
