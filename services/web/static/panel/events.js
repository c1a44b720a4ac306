// The event list, newest first.

import { el, fill, patch } from "../dom.js";
import { get } from "../live.js";
import { linkTo, query, stamp } from "./format.js";
import { nothing, qualityTag, searchBox, table, tag } from "./parts.js";

const PAGE = 100;
const KINDS = { trip: "bad", start: "warn", alarm: "warn", setting: "" };
const CHOICES = [...Object.keys(KINDS), "status"];

export function events(root, follow) {
  const filter = { text: "", kind: "" };
  const list = el("div");
  const older = el("button", { hidden: true, "data-repeats": true, onclick: () => turn(shown.at(-1).number) }, "Older");
  const newest = el("button", { hidden: true, onclick: () => turn(null) }, "Newest");
  let shown = [], stop;

  const path = (more) => query("api/events", { limit: PAGE, ...Object.fromEntries(Object.entries({ ...filter, ...more }).filter(([, value]) => value)) });

  function show(entries) {
    shown = entries;
    older.hidden = entries.length < PAGE;
    patch(list, entries.length ? table(["Time", "Reference", "Value", "Description"], entries.map(row), "log") : nothing("No events."));
  }

  /** The first page follows the IED. Older ones stand still. */
  async function turn(before) {
    stop?.();
    newest.hidden = !before;
    if (before) return show((await get(path({ before }))).events);
    let after = 0, run;
    stop = follow(() => path({ after }), (news) => {
      if ((run ??= news.started_s) !== news.started_s) return turn(null);
      if (!after || news.events.length) show([...news.events, ...(after ? shown : [])].slice(0, PAGE));
      after = news.newest;
    }, 400);
  }

  function narrow(change) {
    Object.assign(filter, change);
    turn(null);
  }

  const kinds = el("select", { "aria-label": "Kind", onchange: () => (location.hash = `events/${kinds.value}`) },
    el("option", { value: "" }, "All kinds"), CHOICES.map((each) => el("option", {}, each)));
  fill(root, el("section", { class: "card stack" },
    el("div", { class: "row" }, searchBox("Filter", (text) => narrow({ text })), kinds, el("span", { class: "end row" }, newest, older)),
    list));
  return (kind) => {
    kinds.value = CHOICES.includes(kind) ? kind : "";
    narrow({ kind: kinds.value });
  };
}

function row(event) {
  const [reference, group] = event.reference.split("#");
  const isNotable = event.kind === "setting" || (event.kind in KINDS && ["true", "Alarm"].includes(event.text));
  return el("tr", {},
    el("td", { class: "time" }, stamp(event.time_s)),
    el("td", { class: "mono" }, reference.includes(".SGCB.") ? reference : linkTo("data", reference), group && ` in group ${group}`),
    el("td", {}, event.text, " ", isNotable && tag(event.kind, KINDS[event.kind]), " ", qualityTag(event)),
    el("td", { class: "muted" }, event.about));
}
