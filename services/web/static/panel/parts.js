// Small pieces that several pages use.

import { el } from "../dom.js";

const TYPING_MS = 200;

export const tag = (text, kind = "") => el("span", { class: `tag ${kind}` }, text);
export const nothing = (...text) => el("p", { class: "nothing" }, text);
export const heading = (title, ...more) => el("header", {}, el("h2", {}, title), more);
export const qualityTag = (item) => item.quality !== "" && tag(item.quality, "warn");

/** A heading that starts with ">" is that of a column of numbers. */
export function table(headings, rows, name = "") {
  const head = headings.map((each) => el("th", { scope: "col", class: each[0] === ">" && "number" }, each.replace(/^>/, "")));
  return el("div", { class: "scroll" }, el("table", { class: name }, el("thead", {}, el("tr", {}, head)), el("tbody", {}, rows)));
}

export function searchBox(label, changed) {
  let timer;
  const oninput = ({ target }) => {
    clearTimeout(timer);
    timer = setTimeout(() => target.isConnected && changed(target.value.trim()), TYPING_MS);
  };
  return el("input", { type: "search", placeholder: `${label}  ( / )`, "aria-label": label, maxlength: 200, oninput });
}

export function markCurrent(list, address) {
  for (const link of list.querySelectorAll("a")) link.ariaCurrent = link.getAttribute("href") === address ? "true" : null;
}

/** A link in the list on the left of a page. */
export const listEntry = (href, name, about, extra) =>
  el("a", { class: "entry", href, "aria-current": href === location.hash && "true" },
    el("strong", {}, name), el("span", { class: "muted" }, about), extra);

/** On a phone the chosen thing lies below its list. */
export const reveal = (element) => matchMedia("(max-width: 820px)").matches && element.scrollIntoView();
