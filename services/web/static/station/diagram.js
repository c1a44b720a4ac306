// The live single-line diagram. The server has placed everything; this gives it its present state.

import { patch, svg } from "../dom.js";
import { bolt, isSwitch, shape, tapArrow } from "./symbols.js";
import { amperes, answers, kv, mw, signed, verdict } from "./words.js";

const LINE = 16;
const MARGIN = 14;
const LEAST_SCALE = 0.66;
const MOST_SCALE = 1.35;
const LEVEL_COLOURS = 4;

/** Returns the function that redraws it. `select` is given a kind and a name. */
export function makeDiagram(host, sheet, select) {
  const { drawing, bounds } = sheet;
  const [left, top] = [bounds[0] - MARGIN, bounds[1] - MARGIN];
  const [width, height] = [bounds[2] + MARGIN - left, bounds[3] + MARGIN - top];
  const root = svg("svg", { viewBox: `${left} ${top} ${width} ${height}` });
  const fit = () => {
    const room = Math.min(host.clientWidth / width, innerWidth > 900 ? (host.clientHeight - 2) / height : 1);
    const scale = Math.min(Math.max(room, LEAST_SCALE), MOST_SCALE);
    host.classList.toggle("cropped", Math.floor(width * scale) > host.clientWidth);
    root.style.width = `${Math.floor(width * scale)}px`;
    root.style.height = `${Math.floor(height * scale)}px`;
  };
  host.replaceChildren(root);
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(host);

  const levels = levelsOf(sheet);
  return (state, selected) => {
    const paint = (node) => `${state.nodes[node]} level-${levels.indexOf(sheet.rated_kv[node]) % LEVEL_COLOURS}`;
    const item = (label) => {
      const { kind, name } = label;
      const { lines, parts, boxes } = DRAWERS[kind](label, sheet, state, paint);
      const choose = () => select(kind, name);
      const onkeydown = (event) => {
        if (event.key !== "Enter" && event.key !== " ") return;
        event.preventDefault();
        select(kind, name, true);
      };
      const position = kind === "switch" ? [state.closed[name] ? "closed" : "open"] : lines.map(([words]) => words);
      return svg("g", {
        class: "item", "data-key": `${kind} ${name}`, role: "button", tabindex: 0, onclick: choose, onkeydown,
        "aria-label": [`${kind} ${name}`, ...position.filter(Boolean)].join(", "),
        "aria-pressed": String(selected?.kind === kind && selected.name === name),
      }, svg("title", {}, name), target([label, ...boxes]), parts, text(label, lines));
    };
    patch(root,
      drawing.rails.map((each) => svg("path", { d: `M${each.left} ${each.y}H${each.right}`, class: `${each.name ? "rail " : ""}${paint(each.node)}` })),
      drawing.wires.map(({ node, points }) => svg("polyline", { points: points.join(" "), class: paint(node) })),
      drawing.dots.map(({ node, points: [[cx, cy]] }) => svg("circle", { cx, cy, r: 4.5, class: `dot ${paint(node)}` })),
      drawing.labels.toSorted((a, b) => (b.kind === "busbar") - (a.kind === "busbar") || a.x - b.x).map(item),
      Object.keys(state.faults).map((place) => faultMark(place, drawing)));
  };
}

export const levelsOf = (sheet) => [...new Set(Object.values(sheet.rated_kv))].sort((a, b) => b - a);

const around = ({ x, y, radius }) => ({ x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius });

/** What takes the click, and shows focus and selection. */
function target(boxes) {
  const [x, y] = ["x", "y"].map((axis) => Math.min(...boxes.map((box) => box[axis])) - 2);
  const width = Math.max(...boxes.map((box) => box.x + box.width)) + 2 - x;
  const height = Math.max(...boxes.map((box) => box.y + box.height)) + 2 - y;
  return svg("rect", { class: "target", x, y, width, height, rx: 5 });
}

function text(label, lines) {
  const x = label.centred ? label.x + label.width / 2 : label.x + 2;
  const gap = label.kind === "busbar" ? 3 : 0;
  return [[label.text, "name"], ...lines].slice(0, label.height / LINE).map(([words, kind], number) =>
    svg("text", { x, y: label.y + LINE * (number + 0.75) + (number ? gap : -gap), class: kind, "text-anchor": label.centred && "middle" }, words));
}

function placed(symbol, paint, closed) {
  const transform = `translate(${symbol.x} ${symbol.y}) rotate(${symbol.degrees})`;
  return svg("g", { transform, class: `symbol ${closed === false ? "open" : paint(symbol.node)}` }, shape(symbol, closed));
}

const feeder = (value) => ({ kind, name }, sheet, state, paint) => {
  const symbol = sheet.drawing.symbols.find((each) => each.kind === kind && each.name === name);
  const isOn = state.nodes[symbol.node] === "live";
  return { lines: [isOn ? [value(name, sheet, state)] : ["dead", "muted"]], parts: placed(symbol, paint), boxes: [around(symbol)] };
};

const DRAWERS = {
  switch({ name }, sheet, state, paint) {
    const symbol = sheet.drawing.symbols.find((each) => isSwitch(each.kind) && each.name === name);
    const closed = state.closed[name];
    return { lines: [[closed ? "" : "open", "muted"]], parts: placed(symbol, paint, closed), boxes: [around(symbol)] };
  },
  busbar({ name }, sheet, state) {
    const rail = sheet.drawing.rails.find((each) => each.name === name);
    const condition = state.nodes[rail.node];
    const line = condition === "live" ? [kv(state.busbars_kv[name])] : [condition, condition === "dead" ? "muted" : "warn"];
    return { lines: [line], parts: svg("path", { class: "reach", d: `M${rail.left} ${rail.y}H${rail.right}` }), boxes: [] };
  },
  transformer({ name }, sheet, state, paint) {
    const [plate, unit] = [sheet.transformers[name], state.transformers[name]];
    const windings = sheet.drawing.symbols.filter((each) => each.kind === "winding" && Object.hasOwn(plate.windings_kv, each.name));
    const lines = [
      verdict(unit, answers(plate, state)),
      unit.tap !== null && [`tap ${unit.tap}${unit.auto === null ? "" : unit.auto ? " auto" : " manual"}`],
      unit.is_live && [`${amperes(unit.current_a)}, ${unit.loading_percent} %`, unit.loading_percent > 100 && "warn"],
      unit.circulating_a !== 0 && [`circ. ${signed(unit.circulating_a)}`],
    ].filter(Boolean);
    const parts = [windings.map((each) => placed(each, paint)), unit.tap !== null && tapArrow(windings[0].x, windings[0].y)];
    return { lines, parts, boxes: windings.map(around) };
  },
  load: feeder((name, _, state) => mw(state.loads[name].value)),
  source: feeder((name, _, state) => kv(state.sources[name].value)),
  capacitor: feeder((name, sheet) => `${+sheet.capacitors_mvar[name].toFixed(2)} Mvar`),
};

function faultMark(place, drawing) {
  const rail = drawing.rails.find((each) => each.name === place);
  if (rail) return bolt(rail.left + 4, rail.y);
  const { x, y } = drawing.symbols.find((each) => each.kind === "winding" && each.name === place);
  return bolt(x, y);
}
