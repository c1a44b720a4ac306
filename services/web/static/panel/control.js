// Operating a control, after a confirmation.

import { el } from "../dom.js";
import { inFull, numberField } from "../entry.js";
import { notify, post, readBack } from "../live.js";
import { query } from "./format.js";

/** An enumeration has a number too, but is known by its name. */
const isAnalogue = (item) => typeof item.value === "number" && !item.control?.choices;
const textOf = (item) => (isAnalogue(item) ? inFull(item.value) : item.text);
const presentValue = (item) => item.text && `It is now ${`${textOf(item)} ${item.unit}`.trim()}.`;

async function operate(reference, value, test) {
  const what = `${reference}: ${value}`;
  notify(`${what}…`);
  if (!(await post("api/operate", { reference, value, test }))) return false;
  await readBack(query("api/data", { reference }), (item) => `${what}, done. ${presentValue(item)}`);
  return true;
}

/** `choice` is offered first. Resolves to whether the control was carried out. */
export async function confirmControl(item, choice) {
  if (document.querySelector("dialog[open]")) return false;
  const { choices, test } = item.control;
  const opposite = { true: "false", false: "true", closed: "open", open: "close" }[item.text];
  const offered = choice ?? opposite ?? item.text;
  const value = choices
    ? el("select", {}, choices.map((each) => el("option", { value: each, selected: each === offered }, each)))
    : numberField({ required: true, value: textOf(item) }, true);
  const isTest = el("input", { type: "checkbox", checked: test });
  return new Promise((resolve) => {
    function onclose() {
      dialog.remove();
      resolve(Boolean(dialog.returnValue) && operate(item.reference, value.value, isTest.checked));
    }
    const dialog = el("dialog", { onclose, "aria-label": "Operate" },
      el("form", { method: "dialog", class: "stack" },
        el("div", {}, el("h2", {}, `Operate ${item.reference}`),
          el("p", { class: "muted" }, item.about && `${item.about}. `, presentValue(item))),
        el("label", {}, !choices && item.unit ? `Command, ${item.unit}` : "Command", value),
        el("label", { class: "check" }, isTest, "Test command, for a node in test mode"),
        el("div", { class: "buttons" },
          el("button", { type: "button", onclick: () => dialog.close("") }, "Cancel"),
          el("button", { class: "primary", value: "operate" }, "Operate"))));
    document.body.append(dialog);
    dialog.showModal();
    if (!choices) value.select();
  });
}

// A button outlasts live updates, so it looks up the item when it is pressed.
const latest = new Map();

export function controlButton(item, label = "Operate…", choice = undefined) {
  if (!item?.control) return null;
  latest.set(item.reference, item);
  const onclick = () => confirmControl(latest.get(item.reference), choice);
  return el("button", { type: "button", class: "small", title: item.reference, "data-key": `${item.reference} ${choice}`, onclick }, label);
}
