// Operating a control, after a confirmation.

import { el } from "../dom.js";
import { notify, post } from "../live.js";

/** `choice` is offered first. Resolves to whether the control was carried out. */
export function confirmControl(item, choice) {
  const { choices, test } = item.control;
  const opposite = { true: "false", false: "true", closed: "open", open: "close" }[item.text];
  const offered = choice ?? opposite ?? item.text;
  const value = choices
    ? el("select", {}, choices.map((each) => el("option", { value: each, selected: each === offered }, each)))
    : el("input", { type: "number", step: "any", required: true, value: item.value });
  const isTest = el("input", { type: "checkbox", checked: test });
  return new Promise((resolve) => {
    async function onclose() {
      dialog.remove();
      if (!dialog.returnValue) return resolve(false);
      const what = `${item.reference}: ${value.value}`;
      notify(`${what}…`);
      resolve(await post("api/operate", { reference: item.reference, value: value.value, test: isTest.checked }, `${what}, done`));
    }
    const dialog = el("dialog", { onclose, "aria-label": "Operate" },
      el("form", { method: "dialog", class: "stack" },
        el("div", {}, el("h2", {}, `Operate ${item.reference}`),
          el("p", { class: "muted" }, item.about && `${item.about}. `, item.text && `It is now ${item.text}.`)),
        el("label", {}, "Command", value),
        el("label", { class: "check" }, isTest, "Test command, for a node in test mode"),
        el("div", { class: "buttons" },
          el("button", { type: "button", onclick: () => dialog.close("") }, "Cancel"),
          el("button", { class: "primary", value: "operate" }, "Operate"))));
    document.body.append(dialog);
    dialog.showModal();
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
