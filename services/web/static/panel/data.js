// The data model: devices and nodes on the left, and the chosen entry's live values on the right.

import { el, fill, patch } from "../dom.js";
import { Refusal, get } from "../live.js";
import { controlButton } from "./control.js";
import { address, linkTo, query, valueOf, withoutIed } from "./format.js";
import { heading, listEntry, markCurrent, nothing, qualityTag, reveal, searchBox, table, tag } from "./parts.js";

const entry = (item, name = item.name) => listEntry(address("data", item.reference), name, item.about, item.kind === "node" && item.text !== "on" && tag(item.text));

export function data(root, follow) {
  const [tree, found, detail] = [el("div"), el("div", { hidden: true, class: "found" }), el("section", { class: "card detail" })];
  const expanded = new Set();
  let wanted = "", chosen = null, stop;

  async function search(text) {
    wanted = text;
    const answer = text && (await get(query("api/search", { text })));
    if (text !== wanted) return;
    [tree.hidden, found.hidden] = [Boolean(text), !text];
    if (!text) return;
    fill(found, answer.items.map((item) => entry(item, item.reference)),
      !answer.items.length && nothing("Nothing matches."), answer.has_more && nothing("There are more. Add a word to narrow the search."));
  }

  function device(item, ied, isOpen) {
    const nodes = el("div");
    const ontoggle = async () => nodes.hasChildNodes() || fill(nodes, (await get(query("api/data", { reference: item.reference }))).children.map((each) => entry(each)));
    return el("details", { ontoggle, open: isOpen }, el("summary", { title: item.name }, withoutIed(item.name, ied), el("span", { class: "muted" }, ` ${item.size}`)), nodes);
  }

  function toggle(reference) {
    if (!expanded.delete(reference)) expanded.add(reference);
    watch();
  }

  function rows(item, depth) {
    const name = item.size && item.reference !== chosen
      ? el("button", { class: "twist", "data-repeats": true, "aria-expanded": String(expanded.has(item.reference)), "data-key": item.reference, onclick: () => toggle(item.reference) }, item.name)
      : el("span", { class: "leaf" }, item.name);
    return [
      el("tr", { "data-key": item.reference },
        el("td", { style: `padding-left: ${14 * depth}px`, title: item.reference }, name),
        el("td", { class: "value" }, valueOf(item), " ", qualityTag(item)),
        el("td", { class: "muted wide" }, item.type, item.fc && ` [${item.fc}]`),
        el("td", { class: "muted wide" }, item.about),
        el("td", { class: "number" }, controlButton(item))),
      below(item, depth + 1),
    ];
  }

  const below = (item, depth) => item.children && [
    item.children.map((each) => rows(each, depth)),
    item.children.length < item.size && el("tr", {}, el("td", { colspan: 5, class: "muted" }, `${item.size - item.children.length} more: search for them, or close other rows.`)),
  ];

  function show(item) {
    const node = item.reference.split(".")[0];
    const isNode = item.kind === "node";
    patch(detail,
      heading(isNode || item.kind === "device" ? item.reference : [linkTo("data", node), item.reference.slice(node.length)],
        isNode && [el("span", { class: "muted" }, item.about), el("span", { class: "end" }, linkTo("settings", node, "Settings"))]),
      table(["Name", "Value", "Type", "Description", ""], isNode || item.kind === "device" ? below(item, 0) : rows(item, 0), "values"));
  }

  function watch() {
    stop?.();
    stop = follow(query("api/data", [["reference", chosen], ...[...expanded].map((each) => ["expand", each])]), show, 500);
  }

  async function choose(reference) {
    stop?.();
    chosen = reference;
    markCurrent(root, address("data", reference));
    if (!reference) return fill(detail, nothing("Choose a logical node, or search by reference or description."));
    try {
      await get(query("api/data", { reference }));
    } catch (error) {
      if (error instanceof Refusal && error.status === 404) return fill(detail, nothing(`This IED has no ${reference}.`));
    }
    if (chosen !== reference || !root.isConnected) return;
    expanded.clear();
    watch();
    reveal(detail);
  }

  const loaded = follow("api/data", ({ name, children }) => {
    loaded();
    const isOpen = (item, index) => (chosen ? chosen.split("/")[0] === item.name : index === 0);
    fill(tree, children.map((item, index) => device(item, name, isOpen(item, index))));
  });
  fill(root, el("nav", { class: "card list", "aria-label": "Data model" }, searchBox("Search", search), el("div", { class: "entries" }, tree, found)), detail);
  return choose;
}
