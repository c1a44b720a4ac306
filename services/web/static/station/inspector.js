// The selected equipment: its values, and what can be done to it.

import { el, fill, patch } from "../dom.js";
import { inFull } from "../entry.js";
import { faultForm, setting } from "./controls.js";
import { isSwitch } from "./symbols.js";
import { amperes, answers, kv, mw, signed, verdict } from "./words.js";

const LOAD_RANGE = { min: 0, max: 300, step: 5 };

/** Builds it, and returns the function that shows a state. `order` is that of main.js. */
export function inspect(host, sheet, selected, order, close) {
  const live = el("div");
  const { title, facts, forms = [], sliders = [] } = VIEWS[selected?.kind ?? "station"](selected?.name, sheet, order);
  host.classList.toggle("selected", Boolean(selected));
  fill(host,
    el("div", { class: "heading" }, el("h2", {}, title), selected && el("button", { "aria-label": "Back to the station", onclick: close }, "×")),
    el("fieldset", { disabled: sheet.is_scripted }, live, sliders.map(([each]) => each.node), forms));
  return (state) => {
    patch(live, facts(state));
    for (const [each, value] of sliders) each.show(value(state));
  };
}

const table = (rows) => el("table", {}, rows.filter(Boolean).map(([name, value]) => el("tr", {}, el("th", {}, name), el("td", {}, value))));
const tag = ([words, kind]) => words && el("span", { class: `tag ${kind}` }, words);
const actions = (...buttons) => el("div", { class: "row actions" }, buttons);

// A button has one order for life, so a second press never undoes the first. One that does not apply now keeps its place
// and the focus, which `disabled` would take away.
function button(words, order, path, body, { applies = true, isPrimary = false } = {}) {
  const onclick = (event) => event.currentTarget.ariaDisabled === "true" || order(path, body);
  const key = JSON.stringify([path, body]);
  return el("button", { "data-key": key, "aria-disabled": !applies && "true", class: applies && isPrimary && "primary", onclick }, words);
}

const clearing = (places, state, order) =>
  places.filter((place) => Object.hasOwn(state.faults, place))
    .map((place) => button(`Clear the fault on ${place}`, order, "clear", { place }));

function groups(state) {
  const members = Map.groupBy(Object.entries(state.transformers).filter(([, unit]) => unit.group), ([, unit]) => unit.group);
  const describe = ([name, unit]) => el("div", {}, `${name}: ${unit.regulator === "-" ? "" : `${unit.regulator}, `}circulating ${signed(unit.circulating_a)}`);
  return members.size > 0 && table([...members].map(([group, units]) => [`Group ${group}`, units.map(describe)]));
}

function meanLoad(state) {
  const loads = Object.values(state.loads);
  return loads.reduce((sum, each) => sum + each.percent, 0) / (loads.length || 1);
}

const allLoads = (state) => (Object.keys(state.loads).length ? `All loads are now at ${inFull(meanLoad(state))} %.` : "The station has no loads.");
const frequency = (state) => `The frequency is now ${inFull(state.frequency_hz)} Hz.`;
const feeder = (name, { percent, value }, inUnits) => `${name} is now at ${inFull(percent)} %, ${inUnits(value)}.`;

const VIEWS = {
  station: (_, sheet, order) => ({
    title: "The station",
    facts: (state) => [
      el("p", { class: "muted" }, sheet.is_scripted ? "A scenario is playing, so this page only watches."
        : "Select a switch, transformer, busbar, load or source in the diagram."),
      groups(state),
    ],
    sliders: [
      [setting("All loads", "%", LOAD_RANGE, (percent) => order("load", { percent }, allLoads)), meanLoad],
      [setting("Frequency", "Hz", { min: 44, max: 66, step: 0.1 }, (hz) => order("frequency", { hz }, frequency)), (state) => state.frequency_hz],
    ],
  }),

  switch(name, sheet, order) {
    const { kind } = sheet.drawing.symbols.find((each) => isSwitch(each.kind) && each.name === name);
    const controllers = sheet.controllers[name];
    const move = (words, close, applies) => button(words, order, "switch", { name, close }, { applies, isPrimary: true });
    return {
      title: `${kind[0].toUpperCase()}${kind.slice(1)} ${name}`,
      facts: ({ closed }) => [
        table([["Position", closed[name] ? "closed" : "open"], ["Checked by", controllers.join(" or ") || "no IED; it moves directly"]]),
        actions(move("Open", false, closed[name]), move("Close", true, !closed[name])),
      ],
    };
  },

  transformer(name, sheet, order) {
    const plate = sheet.transformers[name];
    const windings = Object.keys(plate.windings_kv);
    const act = (words, path, state) => button(words, order, path, { transformer: name }, state);
    const regulate = (words, command, applies) => button(words, order, "regulate", { transformer: name, command }, { applies });
    const rating = `${+plate.rated_mva.toFixed(3)} MVA, ${Object.values(plate.windings_kv).join("/")} kV ${plate.vector_group}`;
    return {
      title: [`Transformer ${name} `, el("span", { class: "muted" }, rating)],
      facts(state) {
        const unit = state.transformers[name];
        const needsReset = Boolean(unit.tripped_by || unit.locked_out);
        const regulator = unit.auto === null ? "" : `, ${unit.auto ? "auto" : "manual"}, ${unit.regulator}`;
        return [
          table([
            ["State", [tag(verdict(unit, answers(plate, state))), " ", unit.tripped_by?.join(", ")]],
            ["Load", `${kv(unit.voltage_kv)}, ${amperes(unit.current_a)}, circulating ${signed(unit.circulating_a)}`],
            unit.tap !== null && ["Tap", `${unit.tap} of ${plate.tap_positions}${regulator}`],
            unit.alarms.length > 0 && ["Tap alarms", unit.alarms.join(", ")],
          ]),
          actions(
            act("Switch off", "switch-off", { applies: unit.is_live }),
            act("Energise", "energise", { applies: !unit.is_live, isPrimary: !needsReset }),
            needsReset && act("Reset", "reset", { isPrimary: true })),
          actions(unit.auto !== null && [
            regulate("Manual", "manual", unit.auto),
            regulate("Auto", "auto", !unit.auto),
            regulate("Lower", "lower"),
            regulate("Raise", "raise"),
          ]),
          actions(clearing(windings, state, order)),
        ];
      },
      forms: faultForm(windings, true, order),
    };
  },

  busbar(name, sheet, order) {
    const { node } = sheet.drawing.rails.find((each) => each.name === name);
    const voltage = (value) => `${kv(value)}, ${((100 * value) / sheet.rated_kv[node]).toFixed(1)} % of ${sheet.rated_kv[node]} kV`;
    return {
      title: `Busbar ${name}`,
      facts: (state) => [
        table([["State", state.nodes[node]], ["Voltage", voltage(state.busbars_kv[name])]]),
        actions(clearing([name], state, order)),
      ],
      forms: faultForm([name], false, order),
    };
  },

  load: (name, _, order) => ({
    title: `Load ${name}`,
    facts: (state) => table([["Demand", mw(state.loads[name].value)]]),
    sliders: [[
      setting("Load", "%", LOAD_RANGE, (percent) => order("load", { name, percent }, (state) => feeder(name, state.loads[name], mw))),
      (state) => state.loads[name].percent,
    ]],
  }),

  source: (name, _, order) => ({
    title: `Source ${name}`,
    facts: (state) => table([["Behind its impedance", kv(state.sources[name].value)]]),
    sliders: [[
      setting("Voltage", "%", { min: 0, max: 150, step: 1 }, (percent) =>
        order("source", { name, percent }, (state) => feeder(name, state.sources[name], kv))),
      (state) => state.sources[name].percent,
    ]],
  }),

  capacitor: (name, sheet) => ({
    title: `Capacitor ${name}`,
    facts: () => table([["Rating", `${sheet.capacitors_mvar[name]} Mvar`]]),
  }),
};
