// The differential's curve, with each phase's operating point now and at the last trip.

import { el, svg } from "../dom.js";
import { PHASES, chart, columns, frame, inside, line, rows, scale, ticks } from "./axes.js";
import { NONE, fixed } from "./format.js";
import { table } from "./parts.js";

const HEIGHT = 280;
const LABEL_HEIGHT = 20;
const RANGES_PU = [2, 3, 5, 8, 12, 20, 30, 50, 80, 120, 200, 300, 500];
const MARKS = { a: "m-4.5,0a4.5,4.5 0 1 0 9,0a4.5,4.5 0 1 0 -9,0", b: "m-4,-4h8v8h-8z", c: "m0,-5.5l5,9h-10z" };

const perUnit = (value) => fixed(value, value < 9.995 ? 2 : value < 99.95 ? 1 : 0);
const mark = (phase, point, kind) => svg("path", { class: `mark ${kind} phase-${phase}`, d: `M${point}${MARKS[phase]}` });
const key = (phase, kind) => svg("svg", { class: "chart key", width: 12, height: 12, "aria-hidden": "true" }, mark(phase, [6, 6.5], kind));

function ranges(stage, zoom) {
  if (zoom === "load") return [2, 1];
  const points = [...(stage.phases ?? []), ...(stage.at_trip ?? []).flat()];
  const least = zoom === "whole" ? [12, stage.high_set_pu ?? 8] : [2.5, 1.5];
  const fit = (axis) => RANGES_PU.find((each) => each >= 1.08 * Math.max(least[axis], ...points.map((point) => point[axis])));
  return [fit(0) ?? RANGES_PU.at(-1), fit(1) ?? RANGES_PU.at(-1)];
}

function plot(stage, zoom, width) {
  const box = { left: 42, right: width - 8, top: 6, bottom: HEIGHT - 32 };
  const [mostX, mostY] = ranges(stage, zoom);
  const [x, y] = [scale(0, mostX, box.left, box.right), scale(0, mostY, box.bottom, box.top)];
  const place = ([restraint, differential]) => [x(restraint), y(differential)];
  const pinned = ([restraint, differential]) => place([Math.min(restraint, mostX), Math.min(differential, mostY)]);
  const curve = line(stage.curve.map(place));
  const unrestrained = y(Math.min(stage.high_set_pu ?? mostY, mostY));
  const levels = [stage.high_set_pu, stage.closing_pu].filter((each) => each != null);
  const hasRoom = levels.every((each) => y(each) < box.bottom - LABEL_HEIGHT);
  const level = (value, name) => value != null && value < mostY && [
    svg("path", { class: "level", d: `M${box.left},${y(value)}H${box.right}` }),
    svg("text", { x: box.right - 5, y: y(value) - 4, "text-anchor": "end" }, `${name} ${+value.toFixed(2)} pu`),
  ];
  return chart(width, HEIGHT, "Differential current against restraint current",
    inside(box, svg("path", { class: "region", d: `${curve}V${box.top}H${box.left}ZM${box.left},${unrestrained}H${box.right}V${box.top}H${box.left}Z` })),
    rows(ticks(0, mostY, 6), y, box), columns(ticks(0, mostX, 7), x, box), frame(box),
    inside(box, svg("path", { class: "curve", d: curve }), level(stage.high_set_pu, "unrestrained"), level(stage.closing_pu, "after closing"),
      stage.at_trip?.map((way, index) => svg("path", { class: `way phase-${PHASES[index]}`, d: line(way.map(place)) }))),
    svg("text", { x: box.left + 6, y: box.top + 14 }, "operate"),
    hasRoom && svg("text", { x: box.right - 6, y: box.bottom - 6, "text-anchor": "end" }, "restrain"),
    svg("text", { x: (box.left + box.right) / 2, y: HEIGHT - 3, "text-anchor": "middle" }, `Restraint, pu (${stage.restraint})`),
    svg("text", { transform: `translate(10,${(box.top + box.bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, "Differential, pu"),
    stage.at_trip?.map((way, index) => mark(PHASES[index], pinned(way.at(-1)), "past")),
    stage.phases?.map((point, index) => mark(PHASES[index], pinned(point), "now")));
}

export function differential(stage, zoom, width) {
  const row = (name, kind, points) => el("tr", { class: kind }, el("th", { scope: "row" }, name), PHASES.map((phase, index) =>
    el("td", { class: "number" }, key(phase, kind), points ? ` ${perUnit(points[index][1])} / ${perUnit(points[index][0])}` : ` ${NONE}`)));
  const notes = [stage.behaviour !== "on" && `Its behaviour is ${stage.behaviour}.`, ...stage.notes].filter(Boolean);
  return [
    plot(stage, zoom, width),
    table(["Id / Ir", ">A", ">B", ">C"], [
      row("Now", "now", stage.phases),
      stage.at_trip && row("Trip", "past", stage.at_trip.map((way) => way.at(-1))),
    ], "points"),
    notes.map((note) => el("p", { class: "note" }, note)),
  ];
}
