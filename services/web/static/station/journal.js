// What happened. The newest episode is on top, and each reads downwards, from its cause to its consequences.

import { el, patch } from "../dom.js";
import { clock } from "./words.js";

const MOST_EVENTS = 200;
const PAUSE_S = 2;

let events = [];

export const lastNumber = () => events.at(-1)?.number ?? 0;

export function clearJournal(list) {
  events = [];
  list.replaceChildren();
}

export function addToJournal(list, fresh) {
  if (!fresh.length) return;
  events = [...events, ...fresh].slice(-MOST_EVENTS);
  const episodes = [];
  let before;
  for (const each of events.toSorted((a, b) => a.time_s - b.time_s)) {
    const opens = !before || each.level === "operator" || each.level === "refusal" || each.time_s - before.time_s > PAUSE_S;
    if (opens) episodes.unshift([]);
    episodes[0].push(el("li", { class: `${each.level}${opens ? " opens" : ""}` },
      el("time", {}, clock(each.time_s, 3)), el("b", {}, each.who), el("span", {}, each.text)));
    before = each;
  }
  patch(list, episodes);
}
