// The health of each stream and subscription.

import { el, patch } from "../dom.js";
import { heading, nothing, table, tag } from "./parts.js";

const COUNTERS = {
  frames: "Frames taken", malformed: "Malformed", foreign: "Matching no subscription", dropped: "Dropped by the host",
  unsent: "GOOSE frames not sent", mqtt_dropped: "Events that MQTT lost", mms_refused: "MMS clients refused",
};

const number = (label, value) => el("td", { class: "number", "data-label": label }, value.toLocaleString("en"));
const name = (block) => el("td", {}, el("strong", {}, block.identity), el("div", { class: "mono muted" }, block.reference));
const address = (block) => el("td", { class: "mono muted" }, block.address);

function state(block) {
  const differs = block.received_conf_rev > 0 && block.received_conf_rev !== block.conf_rev;
  return el("td", {}, block.up ? tag("good", "good") : tag("not usable", "bad"), " ", block.simulated && tag("simulated", "warn"), " ",
    block.trouble, differs && ` (confRev ${block.received_conf_rev} came)`);
}

const card = (title, headings, rows) =>
  el("section", { class: "card" }, heading(title), rows.length ? table(headings, rows, "blocks") : nothing("None."));

const facts = (title, pairs) => el("section", { class: "card" }, heading(title),
  el("table", {}, pairs.map(([label, value]) => el("tr", {}, el("td", { class: "muted" }, label), el("td", { class: "number" }, value)))));

export function links(root, follow) {
  follow("api/links", ({ streams, subscriptions, published, mms, counters }) => patch(root,
    el("div", { class: "stack" },
      card("Sampled values", ["Stream", "State", "Address", ">confRev", ">Samples/s", ">Lost", ">Rejected"], streams.map((each) =>
        el("tr", {}, name(each), state(each), address(each), number("confRev", each.conf_rev), number("Samples/s", each.rate_hz),
          number("Lost", each.lost_samples), number("Rejected", each.rejected_frames)))),
      card("GOOSE received", ["Control block", "State", "Address", ">confRev", ">stNum"], subscriptions.map((each) =>
        el("tr", {}, name(each), state(each), address(each), number("confRev", each.conf_rev), number("stNum", each.state_number)))),
      card("GOOSE sent", ["Control block", "State", "Address", ">confRev"], published.map((each) =>
        el("tr", {}, name(each), el("td", {}, each.up ? tag("sending", "good") : tag("not sent", "warn")), address(each), number("confRev", each.conf_rev))))),
    el("div", { class: "stack" },
      mms && facts("MMS", [
        ["Server", mms.running ? tag("serving", "good") : tag("restarting", "bad")],
        ["Port", String(mms.port)], ["Clients", String(mms.clients)], ["Restarts", String(mms.restarts)],
      ]),
      facts("Since the start", Object.entries(counters).map(([key, value]) => [COUNTERS[key] ?? key, value.toLocaleString("en")])))), 500);
}
