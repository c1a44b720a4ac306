// The station page: it asks for the state, and hands it to the parts.

import { el, fill, patch } from "../dom.js";
import { inFull } from "../entry.js";
import { get, poll, post, readBack } from "../live.js";
import { token } from "../token.js";
import { levelsOf, makeDiagram } from "./diagram.js";
import { inspect } from "./inspector.js";
import { addToJournal, clearJournal, lastNumber } from "./journal.js";
import { clock, faultWords } from "./words.js";

const PERIOD_MS = 120;
const HEALTH = { ok: ["running", "good"], warning: ["warning", "warn"], alarm: ["alarm", "bad"], "": ["silent", "bad"] };

const part = (id) => document.getElementById(id);
const events = part("journal").querySelector("ol");
const statePath = () => `api/state?after=${lastNumber()}`;

let sheet, state, selected, drawDiagram, showInspector, drawn;

/** Resolves to whether it was carried out. `describe` is given the state after it, and says which value is in force. */
async function order(path, body, describe) {
  if (!(await post(`api/${path}`, body))) return false;
  part("notices").replaceChildren();
  const after = describe && (await readBack(statePath(), describe));
  if (after?.drawing === sheet.id) showInspector(after);
  return true;
}

function select(kind, name, byKeyboard) {
  selected = kind && { kind, name };
  showInspector = inspect(part("inspector"), sheet, selected, order, deselect);
  drawn = undefined;
  render();
  if (byKeyboard) (part("inspector").querySelector("fieldset :is(button, input, select):enabled:not([aria-disabled])") ?? part("inspector")).focus();
}

function deselect() {
  part("diagram").querySelector("[aria-pressed=true]")?.focus({ preventScroll: true });
  select();
}

addEventListener("keydown", (event) => {
  if (event.key === "Escape" && selected && !document.querySelector("dialog")) deselect();
});

function begin() {
  document.title = `${sheet.title} · Station`;
  fill(document.querySelector("h1"), sheet.title);
  const key = (kind, words) => el("span", {}, el("i", { class: kind }), words);
  fill(part("legend"), levelsOf(sheet).map((level, number) => key(`live level-${number % 4}`, `${level} kV`)),
    key("dead", "dead"), key("earthed", "earthed"), el("span", {}, "Lines join only at a dot."),
    el("b", { class: "hint" }, "Scroll sideways for the rest →"));
  drawDiagram = makeDiagram(part("diagram"), sheet, select);
  clearJournal(events);
  select();
}

function alerts() {
  const faults = Object.entries(state.faults).map(([place, fault]) =>
    el("span", { class: "alert", "data-key": `fault ${place}` }, `Fault on ${place}: ${faultWords(fault)}`,
      el("button", { onclick: () => order("clear", { place }), disabled: sheet.is_scripted }, "Clear")));
  const trips = Object.entries(state.transformers).filter(([, unit]) => unit.tripped_by || unit.locked_out).map(([transformer, unit]) =>
    el("span", { class: "alert", "data-key": `trip ${transformer}` },
      `${transformer} ${[unit.tripped_by && "tripped", unit.locked_out && "locked out"].filter(Boolean).join(" and ")}`,
      el("button", { onclick: () => order("reset", { transformer }), disabled: sheet.is_scripted }, "Reset")));
  return [faults, trips];
}

function ied([name, { health, panel_port: port }]) {
  const [words, kind] = HEALTH[health] ?? [health, "warn"];
  const href = port && `//${location.hostname}:${port}/${token() ? `#token=${token()}` : ""}`;
  const attributes = port ? { href, target: "_blank", rel: "noreferrer", title: `Front panel of ${name}` } : {};
  return el(port ? "a" : "span", { class: "ied", "data-key": name, ...attributes },
    el("b", {}, name), el("span", { class: `tag ${kind}` }, words), port && "↗");
}

function render() {
  patch(part("clock"), `Lab time ${clock(state.time_s)} · ${inFull(state.frequency_hz)} Hz`);
  showInspector(state);
  const news = JSON.stringify([{ ...state, time_s: 0, events: 0 }, token()]);
  if (news === drawn) return;
  drawn = news;
  drawDiagram(state, selected);
  patch(part("alerts"), alerts());
  patch(part("ieds"), Object.entries(state.ieds).map(ied));
}

poll(statePath, async (answer) => {
  if (answer.drawing !== sheet?.id) {
    const next = await get("api/station").catch(() => null); // the next poll shows the trouble
    if (next?.id !== answer.drawing) return;
    [sheet, state] = [next, answer];
    return begin();
  }
  state = answer;
  addToJournal(events, state.events);
  render();
}, PERIOD_MS);
