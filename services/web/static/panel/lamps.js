// The strip of lamps, and the banner for a failed IED. Both are on every page.

import { el, patch } from "../dom.js";
import { get, post } from "../live.js";
import { confirmControl } from "./control.js";
import { clock, query } from "./format.js";
import { tag } from "./parts.js";

const KINDS = { Running: "good", Trip: "bad", Lockout: "bad", Alarm: "bad", Start: "warn", Warning: "warn" };
const WORDS = { off: "off", on: "on", held: "latched" };

export let status;

export function showStatus(news) {
  status = news;
  const tripped = news.lamps.some((each) => each.name === "Trip" && each.state !== "off");
  const title = `${tripped ? "TRIP · " : ""}${news.ied} · Front panel`;
  if (document.title !== title) document.title = title;
  patch(document.querySelector("h1"), news.ied);
  patch(document.getElementById("failure"), news.failure && `Failure: ${news.failure}.`).hidden = !news.failure;
  patch(document.getElementById("lamps"),
    el("ul", {}, news.lamps.map(lamp)),
    el("div", { class: "row" },
      news.read_only ? tag("read-only") : [
        el("button", { "data-key": "reset", onclick: () => post("api/lamps/reset") }, "Reset lamps"),
        news.lockouts.map((each) => el("button", { "data-key": each, title: each, onclick: () => resetLockout(each) }, "Reset lockout…")),
      ]),
    el("time", { class: "muted", title: "The IED's clock" }, clock(news.time_s)));
}

const lamp = ({ name, state }) =>
  el("li", { class: `lamp ${KINDS[name] ?? ""}`, "data-name": name, "data-state": state },
    el("i"), name, " ", el("small", { class: state === "held" ? "" : "unseen" }, WORDS[state]));

const resetLockout = async (reference) => confirmControl(await get(query("api/data", { reference })), "false");
