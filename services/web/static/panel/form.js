// The form for one node's settings. Only what was edited is sent, all of it or none.

import { el, fill, patch } from "../dom.js";
import { inFull, numberField, showIn } from "../entry.js";
import { oneAtATime } from "../gestures.js";
import { post, readBack, send, whyFailed } from "../live.js";
import { controlButton } from "./control.js";
import { address, query } from "./format.js";
import { status } from "./lamps.js";
import { heading, nothing, table, tag } from "./parts.js";

function range({ low, high, unit }) {
  const text = (value) => inFull(value).replace("-", "−");
  return low === null && high === null ? "" : `${low === null ? "" : text(low)} … ${high === null ? "" : text(high)} ${unit}`;
}

function inputFor(field, id) {
  if (field.choices) return el("select", { id }, [...new Set([...field.choices, field.text])].map((each) => el("option", { value: each }, each)));
  return field.is_number ? numberField({ id, required: true }, field.low === null || field.low < 0) : el("input", { id });
}

/** What the IED holds for the settings of these references, by its answer `news`. */
function describeApplied(references, { fields, group, groups }) {
  const applied = fields.filter((each) => references.includes(each.reference));
  const describe = (field) => `${field.name}${field.is_grouped ? ` in group ${group}` : ""}: ${field.text} ${field.unit}`.trim();
  const isDormant = applied.some((each) => each.is_grouped) && group !== groups.active;
  return `Applied ${applied.map(describe).join("; ")}.${isDormant ? ` Group ${groups.active} is the active one.` : ""}`;
}

class Row {
  constructor(field) {
    const id = `setting-${field.reference}`;
    this.input = inputFor(field, id);
    this.was = el("span", { class: "was" });
    this.element = el("tr", {},
      el("td", {}, el("label", { for: id, title: field.reference }, field.name)),
      el("td", { class: "about" }, field.about, " ", !field.writable && !status?.read_only && tag("fixed")),
      el("td", { class: "entry-cell" }, this.input, el("span", { class: "unit" }, field.unit), this.was),
      el("td", { class: "muted range" }, range(field)),
      el("td", { class: "muted wide" }, field.writable && field.default));
    this.input.value = field.text;
    this.field = field;
  }

  get isEdited() {
    return this.input.value !== this.field.text;
  }

  /** Another client may have changed it. What is being typed stays. */
  update(field = this.field) {
    if (!this.isEdited) showIn(this.input, field.text);
    this.field = field;
    this.input.disabled = !field.writable;
    this.element.classList.toggle("edited", this.isEdited);
    patch(this.was, this.isEdited && `was ${field.text}`);
  }
}

export class Form {
  constructor(news, showGroup) {
    this.node = news.node;
    this.group = news.group;
    this.showGroup = showGroup;
    this.rows = news.fields.map((field) => new Row(field));
    this.head = el("div", { class: "stack" });
    this.outcome = el("span", { class: "outcome", role: "alert" });
    this.buttons = [el("button", { type: "button", onclick: () => this.undo() }, "Undo"), el("button", { class: "primary" }, "Apply")];
    const oninput = () => {
      fill(this.outcome);
      this.update();
    };
    this.element = el("div", {}, this.head, this.rows.length
      ? el("form", { oninput, onsubmit: oneAtATime(() => this.apply()) },
        table(["Setting", "Description", "Value", "Range", "Default"], this.rows.map((row) => row.element), "form"),
        el("div", { class: "buttons", hidden: !news.fields.some((each) => each.writable) }, this.outcome, this.buttons))
      : nothing("This node has no settings."));
  }

  isEdited = () => this.rows.some((row) => row.isEdited);

  update(news) {
    this.rows.forEach((row, index) => row.update(news?.fields[index]));
    for (const button of this.buttons) button.disabled = !this.isEdited();
    if (news) patch(this.head, this.describe(news));
  }

  describe({ node, title, mode, groups, advice, runs, fields }) {
    const activate = () => post("api/group", { device: node.split("/")[0], group: this.group }, `Setting group ${this.group} is active`);
    const numbers = Array.from({ length: groups?.count }, (_, index) => index + 1);
    return [
      heading(node, el("span", { class: "muted" }, title), el("a", { class: "end", href: address("data", node) }, "Live values")),
      el("div", { class: "row" },
        mode && ["Mode", tag(mode.text, mode.text === "on" ? "good" : "warn"), controlButton(mode, "Change mode…")],
        groups?.count > 1 && fields.some((each) => each.is_grouped) && el("span", { class: "end row" },
          el("select", { "aria-label": "Setting group", onchange: ({ target }) => this.showGroup(Number(target.value)) },
            numbers.map((each) => el("option", { value: each, selected: each === this.group }, `Group ${each}`, each === groups.active && " (active)"))),
          this.group !== groups.active && !status?.read_only && el("button", { onclick: activate }, "Activate"))),
      !runs && el("p", { class: "note" }, "The IED does not run this node. It only holds these values."),
      advice && el("p", { class: "note" }, advice),
    ];
  }

  undo() {
    for (const row of this.rows) row.input.value = row.field.text;
    fill(this.outcome);
    this.update();
  }

  async apply() {
    const edited = this.rows.filter((row) => row.isEdited);
    const values = Object.fromEntries(edited.map((row) => [row.field.reference, row.input.value]));
    const group = edited.some((row) => row.field.is_grouped) ? this.group : null;
    try {
      await send("api/settings", { values, group });
    } catch (error) {
      return fill(this.outcome, whyFailed(error));
    }
    fill(this.outcome);
    const path = query("api/settings/node", { reference: this.node, ...(this.group && { group: this.group }) });
    const news = await readBack(path, (answer) => describeApplied(Object.keys(values), answer));
    if (!news) return;
    this.rows.forEach((row, index) => {
      const isAsSent = row.input.value === values[row.field.reference];
      if (isAsSent) showIn(row.input, news.fields[index].text);
    });
    this.update(news);
  }
}
