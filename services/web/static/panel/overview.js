// The first page. It has a card for whatever the IED runs.

import { el, patch } from "../dom.js";
import { controlButton } from "./control.js";
import { differential } from "./curve.js";
import { NONE, linkTo, quantity, stamp, valueOf, withoutDevice } from "./format.js";
import { status } from "./lamps.js";
import { heading, nothing, qualityTag, tag } from "./parts.js";
import { Trends } from "./trends.js";
import { measured } from "./windings.js";

const STATES = { started: "warn", blocked: "warn", ready: "good", test: "" };
const LEVELS = { alarm: "bad", warning: "warn", gone: "" };
const MOST_NAMED = 6;
const choices = { zoom: "fit", span: "120" };

export function overview(root, follow) {
  const trends = new Trends();
  const drawn = new Map();
  let latest;

  const width = (key) => Math.max((root.querySelector(`[data-key="${CSS.escape(key)}"]`)?.clientWidth ?? 0) - 24, 240);
  const card = (key, title, extra, ...content) => el("section", { class: `card ${key.split(" ")[0]}`, "data-key": key }, heading(title, extra), content);

  function choice(name, label, options) {
    const onchange = ({ target }) => {
      choices[name] = target.value;
      draw();
    };
    return el("select", { class: "small", "aria-label": label, "data-key": name, onchange },
      Object.entries(options).map(([value, text]) => el("option", { value, selected: value === choices[name] }, text)));
  }

  /** A trend changes only once a second, and may hold thousands of points. */
  function kept(key, make) {
    const state = [trends.times.at(-1), choices.span, width(key)].join();
    if (drawn.get(key)?.state !== state) drawn.set(key, { state, node: el("div", {}, make(Number(choices.span), width(key))) });
    return drawn.get(key).node.cloneNode(true);
  }

  function draw() {
    if (!latest) return;
    const span = () => choice("span", "Time shown", { 120: "2 min", 1200: "20 min", 3600: "1 h" });
    const zoom = () => choice("zoom", "Range shown", { fit: "Fit", load: "Load range", whole: "Whole curve" });
    const of = (kind) => latest.summaries.filter((each) => each.kind === kind);
    const state = [
      latest.last_trip && card("trip", "Last trip", el("span", {}, stamp(latest.last_trip.time_s)), lastTrip(latest.last_trip)),
      status && card("troubles", "Blocks and alarms", null, troubles(status.troubles)),
      latest.functions.length > 0 && card("functions", "Protection", null, functions(latest.functions)),
    ];
    const measuring = [
      latest.windings.length > 0 && card("windings", "Measurements", el("span", { class: "muted" }, "primary, into the transformer"), latest.windings.map(measured)),
      latest.switches.length > 0 && card("switches", "Switches", null, el("table", {}, latest.switches.map(switchRow))),
    ];
    const curves = latest.differentials.map((stage) =>
      card(`differential ${stage.node}`, ["Differential ", linkTo("settings", stage.node, withoutDevice(stage.node))], zoom(),
        differential(stage, choices.zoom, width(`differential ${stage.node}`))));
    const regulators = of("regulator").map((each) =>
      card(`regulator ${each.node}`, ["Voltage control ", linkTo("settings", each.node, withoutDevice(each.node))], span(),
        kept(`regulator ${each.node}`, (...size) => trends.voltage(each.node, ...size)), regulator(each.items)));
    const heat = trends.temperatures.length > 0 && card("heat", "Temperatures", span(), kept("heat", (...size) => trends.temperature(...size)));
    const others = of("topology").map((each) => card(`summary ${each.node}`, each.title,
      linkTo("data", each.node, withoutDevice(each.node)), el("table", {}, each.items.map(itemRow))));
    const stacks = [measuring, [...curves, ...regulators], [...state, heat]].map((cards) => cards.filter(Boolean));
    const isRelay = stacks[0].length > 0 || stacks[1].length > 0;
    root.classList.toggle("relay", isRelay);
    patch(root, isRelay
      ? stacks.map((cards, index) => cards.length > 0 && el("div", { class: "stack" }, cards, index === 2 && others))
      : [stacks[2], others, card("model", "Data model", null, model(latest))]);
  }

  follow("api/overview", (news) => {
    const isFirst = !latest;
    latest = news;
    draw();
    if (isFirst) draw(); // now that the cards have a width
  });
  follow(trends.path, trends.add, 1000);
}

function lastTrip({ causes, currents_a: currents }) {
  const amperes = Object.entries(currents).map(([winding, value]) => `${winding} ${value >= 1e4 ? quantity(value, "A") : `${value} A`}`);
  return [
    causes.map((each) => el("p", {}, el("strong", {}, withoutDevice(each.node)), ` ${each.title}`, each.phases && `, ${[...each.phases].join(" ")}`)),
    el("p", { class: "row" }, amperes.join(", "), el("a", { class: "end", href: "#events/trip" }, "Events"), el("a", { href: "#records" }, "Record")),
  ];
}

function troubles(all) {
  if (!all.length) return nothing("Nothing is blocked or alarmed.");
  return el("ul", { class: "troubles" }, all.map(({ level, reason, references }) =>
    el("li", {}, tag(level, LEVELS[level]), el("div", {}, reason[0].toUpperCase() + reason.slice(1), " ",
      el("span", { class: "names" }, references.slice(0, MOST_NAMED).map((each) => [linkTo("data", each, withoutDevice(each)), " "]),
        references.length > MOST_NAMED && el("span", { title: references.slice(MOST_NAMED).join(", ") }, `and ${references.length - MOST_NAMED} more`))))));
}

const states = ({ state, operated }) =>
  [operated && tag("operated", "bad"), " ", !(operated && ["ready", "started"].includes(state)) && tag(state, STATES[state])];

function functions(all) {
  const on = all.filter((each) => each.state !== "off" || each.operated);
  return [
    el("table", {}, on.map((each) => el("tr", { "data-key": each.node },
      el("td", {}, linkTo("settings", each.node, withoutDevice(each.node))), el("td", { class: "muted" }, each.ansi),
      el("td", {}, each.title), el("td", { class: "number" }, states(each))))),
    on.length < all.length && el("p", { class: "muted" }, `${all.length - on.length} more are off in the `, el("a", { href: "#settings" }, "settings"), "."),
  ];
}

const shown = (item) => (item.quality.includes("invalid") ? NONE : valueOf(item));

const switchRow = (item) => el("tr", {},
  el("td", {}, linkTo("data", item.reference, withoutDevice(item.reference).split(".")[0])),
  el("td", {}, el("strong", {}, item.text), " ", qualityTag(item)),
  el("td", { class: "number" }, controlButton(item, "Open…", "open"), " ", controlButton(item, "Close…", "close")));

const itemRow = (item) => el("tr", {},
  el("td", { class: "muted", title: item.reference }, item.about), el("td", { class: "number" }, shown(item)),
  el("td", { class: "number" }, controlButton(item, "Set…")));

function regulator(items) {
  const { Auto: auto, TapChg: change, ...rest } = Object.fromEntries(items.map((each) => [each.name, each]));
  const names = { TapPos: "Tap", CtlV: "V", ActSpt: "Set", CircA: "Circ." };
  return [
    el("div", { class: "facts" }, Object.entries(rest).map(([name, item]) =>
      el("span", { title: item.about }, names[name] && el("span", { class: "muted" }, `${names[name]} `), shown(item)))),
    el("div", { class: "row" },
      auto && tag(auto.value ? "automatic" : "manual", auto.value ? "good" : "warn"),
      auto?.value ? controlButton(auto, "Manual…", "false") : controlButton(auto, "Automatic…", "true"),
      el("span", { class: "end" }, controlButton(change, "Lower…", "lower"), " ", controlButton(change, "Raise…", "higher"))),
  ];
}

const model = ({ nodes, running_nodes: running, attributes }) => [
  el("p", {}, `${nodes.toLocaleString("en")} logical nodes with ${attributes.toLocaleString("en")} attributes. `,
    running === nodes ? "All of them run." : `${running} of them run. The others hold the values of the SCL file and of clients.`),
  el("p", {}, el("a", { href: "#data" }, "Browse the data model")),
];
