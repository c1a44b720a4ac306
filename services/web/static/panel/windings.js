// Each winding's phasor diagram and measurements.

import { el, svg } from "../dom.js";
import { PHASES, chart } from "./axes.js";
import { NONE, fixed, quantity } from "./format.js";

const SIZE = 128;
const RADIUS = 50;
const LEAST_PU = 0.005; // below this an angle is noise

function arrow(phasor, full, length, name, kind) {
  if (!phasor || phasor[0] < LEAST_PU * full) return null;
  const [tip, angle] = [(length * phasor[0]) / full, (phasor[1] * Math.PI) / 180];
  const at = (radius, aside = 0) => [
    +(SIZE / 2 + radius * Math.cos(angle) + aside * Math.sin(angle)).toFixed(1),
    +(SIZE / 2 - radius * Math.sin(angle) + aside * Math.cos(angle)).toFixed(1),
  ];
  const [x, y] = kind === "voltage" ? at(tip + 8) : at(Math.max(tip - 4, 12), 10);
  return svg("g", { class: `${kind} phase-${name}` },
    svg("path", { d: `M${at(0)}L${at(tip)}${kind === "current" ? `M${at(tip - 6, 3)}L${at(tip)}L${at(tip - 6, -3)}` : ""}` }),
    svg("text", { x, y: y + 3.5, "text-anchor": "middle" }, `${kind === "voltage" ? "V" : "I"}${name}`));
}

function diagram(winding) {
  const largest = (phasors, least) => Math.max(least, ...phasors.slice(0, 3).map((each) => each?.[0] ?? 0));
  const [fullV, fullA] = [largest(winding.voltages_v, winding.rated_v / Math.sqrt(3)), largest(winding.currents_a, winding.rated_a / 10)];
  const middle = SIZE / 2;
  return chart(SIZE, SIZE, `Phasors of ${winding.name}`,
    svg("circle", { class: "frame", cx: middle, cy: middle, r: RADIUS }),
    svg("path", { class: "grid", d: `M${middle - RADIUS},${middle}h${2 * RADIUS}M${middle},${middle - RADIUS}v${2 * RADIUS}` }),
    PHASES.map((name, index) => [
      arrow(winding.voltages_v[index], fullV, RADIUS, name, "voltage"),
      arrow(winding.currents_a[index], fullA, 0.72 * RADIUS, name, "current"),
    ]));
}

const cells = (phasor, unit, rated) => [
  el("td", { class: "number" }, quantity(phasor?.[0], unit)),
  el("td", { class: "number muted" }, phasor && phasor[0] >= LEAST_PU * rated ? `${fixed(phasor[1], 0)}°` : ""),
];

export function measured(winding) {
  const { currents_a: currents, line_voltages_v: lines } = winding;
  const loading = currents[0] && Math.max(...currents.slice(0, 3).map((each) => each?.[0] ?? 0)) / winding.rated_a;
  const fact = (name, value) => el("span", {}, el("span", { class: "muted" }, name), " ", value);
  return el("div", { class: "winding", "data-key": winding.name },
    el("header", {}, el("h3", {}, winding.name),
      el("span", { class: "muted" }, `${+(winding.rated_v / 1000).toPrecision(4)} kV, ${winding.rated_a.toFixed(0)} A`),
      el("span", { class: "end" }, loading == null ? "no valid current" : `${fixed(100 * loading, 0)} % load`)),
    diagram(winding),
    el("div", {},
      el("table", {}, [..."ABCN"].map((phase, index) =>
        el("tr", {}, el("th", { scope: "row", class: `phase-${phase.toLowerCase()}` }, phase),
          cells(currents[index], "A", winding.rated_a), cells(winding.voltages_v[index], "V", winding.rated_v)))),
      el("div", { class: "facts" },
        fact("Vab", quantity(lines[0]?.[0], "V")),
        fact("f", winding.frequency_hz ? `${fixed(winding.frequency_hz, 2)} Hz` : NONE),
        fact("P", quantity(winding.active_w, "W")),
        fact("Q", quantity(winding.reactive_var, "var")),
        fact("pf", winding.power_factor == null ? NONE : fixed(winding.power_factor, 2)))));
}
