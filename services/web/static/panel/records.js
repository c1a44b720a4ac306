// The list of disturbance records on the left, and the chosen one's waveforms on the right.

import { el, fill, patch } from "../dom.js";
import { notify, post, request } from "../live.js";
import { address, stamp } from "./format.js";
import { heading, listEntry, nothing, reveal } from "./parts.js";
import { showWaveforms } from "./waveforms.js";

export function records(root, follow) {
  const [tools, entries, detail] = [el("div", { class: "row" }), el("div", { class: "entries" }), el("section", { class: "card detail" })];
  let latest, chosen = "", shown, close;

  function list() {
    if (!latest) return;
    const record = chosen ? latest.records.find((each) => each.name === chosen) : shown ?? latest.records[0];
    const trigger = ({ reference, control }) => post("api/operate", { reference, value: true, test: control.test }, "A record is being made");
    patch(tools, el("h2", {}, "Records"), latest.triggers.filter((each) => each.control).map((each) =>
      el("button", { class: "small end", "data-key": `${each.reference} ${each.control.test}`, title: each.reference, onclick: () => trigger(each) }, "Record now")));
    patch(entries, latest.records.map((each) => {
      const entry = listEntry(address("records", each.name), `No. ${each.number}`, stamp(each.trigger_s));
      entry.ariaCurrent = each.name === record?.name ? "true" : null;
      return entry;
    }));
    if (record) return record.name === shown?.name || open(record);
    close?.();
    shown = close = undefined;
    const none = latest.triggers.length ? "There are no records yet. A start or a trip makes one." : "This IED has no disturbance recorder.";
    patch(detail, nothing(chosen ? "That record is no longer kept." : none));
  }

  function open(record) {
    close?.();
    shown = record;
    const plot = el("div", { class: "plot" }, nothing("Loading…"));
    const buttons = el("div", { class: "row" });
    fill(detail, heading(`Record ${record.number}`, el("span", { class: "muted" }, `triggered ${stamp(record.trigger_s)}`),
      el("button", { class: "end", onclick: () => download(record.name) }, `Download COMTRADE (${Math.ceil(record.size_bytes / 1000)} kB)`)), buttons, plot);
    close = showWaveforms(`api/records/${record.name}`, plot, buttons);
    if (chosen) reveal(detail);
  }

  fill(root, el("nav", { class: "card list", "aria-label": "Records" }, tools, entries), detail);
  follow("api/records", (news) => {
    latest = news;
    list();
  }, 1000);
  addEventListener("hashchange", function leave() {
    if (root.isConnected) return;
    close?.();
    removeEventListener("hashchange", leave);
  });
  return (name) => {
    chosen = name;
    list();
  };
}

/** A plain link could not carry the token. */
async function download(name) {
  try {
    const href = URL.createObjectURL(await (await request(`api/records/${name}/zip`)).blob());
    el("a", { href, download: `${name}.zip` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  } catch (error) {
    notify(`The record could not be fetched: ${error.message}`, "bad");
  }
}
