// Shows the page that the address names: #PAGE or #PAGE/ARGUMENT.

import { el, fill } from "../dom.js";
import { notify, poll } from "../live.js";
import { data } from "./data.js";
import { events } from "./events.js";
import { showStatus } from "./lamps.js";
import { links } from "./links.js";
import { overview } from "./overview.js";
import { records } from "./records.js";
import { settings } from "./settings.js";

// Each is given its element, and a `poll` that ends with the page. It may return a function that takes the argument.
const PAGES = { overview, events, records, settings, data, links };
let current = { stops: [] };

function route() {
  const [, wanted, argument = ""] = location.hash.match(/^#?([^/]*)(?:\/(.*))?$/);
  const name = Object.hasOwn(PAGES, wanted) ? wanted : "overview";
  if (name !== current.name) open(name);
  current.choose?.(new URLSearchParams(`name=${argument}`).get("name"));
}

function open(name) {
  current.stops.forEach((stop) => stop());
  const stops = [];
  const follow = (...given) => stops[stops.push(poll(...given)) - 1];
  const root = el("div", { class: `page ${name}` });
  fill(document.querySelector("main"), root);
  current = { name, stops, choose: PAGES[name](root, follow) };
  for (const link of document.querySelectorAll(".top nav a")) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
}

addEventListener("hashchange", route);
addEventListener("keydown", (event) => {
  const search = document.querySelector("input[type=search]");
  if (event.key !== "/" || !search || event.target.closest("input, select, dialog")) return;
  event.preventDefault();
  search.focus();
});
addEventListener("unhandledrejection", ({ reason }) => notify(`That did not work: ${reason.message}`, "bad"));
route();
poll("api/status", showStatus);
