// The nodes that have settings on the left, and the chosen one's form on the right.

import { el, fill, patch } from "../dom.js";
import { Refusal, get } from "../live.js";
import { Form } from "./form.js";
import { address, query, withoutDevice, withoutIed } from "./format.js";
import { status } from "./lamps.js";
import { listEntry, nothing, reveal, searchBox, tag } from "./parts.js";

const MOST_LISTED = 300;

export function settings(root, follow) {
  const [entries, detail] = [el("div", { class: "entries" }), el("section", { class: "card detail" })];
  let nodes = [], words = [], stop, chosen;

  function list() {
    const matching = nodes.filter((each) => words.every((word) => `${each.reference} ${each.about} ${each.settings}`.toLowerCase().includes(word)));
    const deviceOf = (node) => node?.reference.split("/")[0];
    patch(entries,
      matching.slice(0, MOST_LISTED).map((each, index) => [
        deviceOf(each) !== deviceOf(matching[index - 1]) && el("h3", { title: deviceOf(each) }, withoutIed(deviceOf(each), status?.ied ?? "")),
        listEntry(address("settings", each.reference), withoutDevice(each.reference), each.about, each.behaviour !== "on" && tag(each.behaviour)),
      ]),
      !matching.length && nothing(nodes.length ? "Nothing matches." : "This IED has no settings."),
      matching.length > MOST_LISTED && nothing("There are more. Type to narrow the list."));
  }

  function narrow(text) {
    words = text.toLowerCase().split(/\s+/);
    list();
  }

  async function choose(reference, group) {
    stop?.();
    chosen = reference;
    list();
    if (!reference) return fill(detail, nothing("Choose a function, or search for a setting by its name."));
    const path = query("api/settings/node", { reference, ...(group && { group }) });
    const refusal = await get(path).then(() => null, (error) => error);
    if (chosen !== reference || !root.isConnected) return;
    if (refusal instanceof Refusal && refusal.status === 404) return fill(detail, nothing(`This IED has no ${reference}.`));
    let form;
    stop?.();
    stop = follow(path, (news) => {
      if (form && form.group !== news.group && !form.isEdited()) form = null;
      if (!form) fill(detail, (form = new Form(news, (number) => choose(reference, number))).element);
      if (form.group === news.group) form.update(news);
    }, 500);
    if (!group) reveal(detail);
  }

  fill(root, el("nav", { class: "card list", "aria-label": "Functions" }, searchBox("Search", narrow), entries), detail);
  follow("api/settings", (news) => {
    nodes = news;
    list();
  }, 3000);
  return choose;
}
