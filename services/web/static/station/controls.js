// The forms with which the plant is changed. Each is built once, so that live data never disturbs typing.

import { el, fill } from "../dom.js";
import { inFull, numberField, showIn } from "../entry.js";
import { faultWords } from "./words.js";

/**
 * A slider and a field, which follow the plant until one is changed. `change` is given the text to apply.
 * The field applies on Enter or Set, and the slider when it is let go. Escape drops the change, and leaving applies nothing.
 */
export function setting(label, unit, limits, change) {
  let inForce = "";
  let isEdited = false;
  let isKeyHeld = false;
  let isSliding = false;

  function refresh() {
    node.classList.toggle("edited", isEdited);
    if (isEdited) return;
    showIn(field, inForce);
    slider.value = inForce;
  }

  function edit() {
    isEdited = true;
    refresh();
  }

  function drop() {
    isEdited = false;
    isSliding = false;
    refresh();
  }

  /** Refused text stays, to be corrected. So does whatever was entered while the answer was awaited. */
  async function apply() {
    const text = field.value;
    if ((await change(text)) && field.value === text) drop();
  }

  function slide() {
    isSliding = true;
    field.value = slider.value;
    edit();
  }

  function letGo() {
    if (!isSliding || isKeyHeld) return;
    isSliding = false;
    apply();
  }

  const slider = el("input", {
    type: "range", ...limits, "aria-label": label, oninput: slide, onchange: letGo,
    onkeydown: () => (isKeyHeld = true),
    onkeyup() {
      isKeyHeld = false;
      letGo();
    },
    onblur() {
      isKeyHeld = false;
      if (isSliding) drop();
    },
    // A knob that is put back where it was gives no change event. Otherwise that event comes before this one.
    onclick: () => isSliding && drop(),
    onpointercancel: drop, // the finger scrolls the page
  });
  const field = numberField({ required: true, oninput: edit, "aria-label": `${label}, ${unit}` });
  const onsubmit = (event) => {
    event.preventDefault();
    apply();
  };
  const onkeydown = (event) => {
    if (event.key === "Escape") drop();
  };
  const node = el("form", { class: "setting", onsubmit, onkeydown },
    el("span", {}, label), slider, field, el("span", {}, unit), el("button", { title: `Set ${label.toLowerCase()}` }, "Set"));
  return {
    node,
    show(value) {
      inForce = inFull(value);
      refresh();
    },
  };
}

const TERMINAL_FAULTS = { ABC: "Three-phase", BC: "Phase to phase, B–C", AN: "Phase to earth, A", BCN: "Two phases to earth, B–C" };
const COIL_FAULTS = { "A/": "Shorted turns, A", "AN/": "Coil to earth, A" };

/** `places` are a transformer's windings, or one busbar. */
export function faultForm(places, isZone, order) {
  const options = (choices) => Object.entries(choices).map(([value, text]) => el("option", { value }, text));
  const place = el("select", {}, places.map((name) => el("option", { value: name }, name)));
  const isInCoil = () => kind.value in COIL_FAULTS;
  const onchange = () => (shareLabel.hidden = share.disabled = !isInCoil());
  const kind = el("select", { onchange }, options(TERMINAL_FAULTS), isZone && options(COIL_FAULTS));
  const ohms = numberField({ value: 0, required: true });
  const share = numberField({ value: 10, required: true, disabled: true });
  const shareLabel = el("label", { hidden: true }, "Turns, %", share);
  const onsubmit = (event) => {
    event.preventDefault();
    const fault = { place: place.value, phases: kind.value.replace("/", ""), resistance_ohm: ohms.value };
    const coil = isInCoil() && { in_coil: true, share_percent: share.value };
    order("fault", { ...fault, ...coil }, ({ faults }) =>
      Object.hasOwn(faults, fault.place) ? `Applied on ${fault.place}: ${faultWords(faults[fault.place])}.` : `${fault.place} has no fault now.`);
  };
  return fill(el("form", { class: "fault", onsubmit }),
    el("h3", {}, isZone ? "Fault inside the zone" : "Fault on the busbar, outside every zone"),
    isZone && el("label", {}, "Winding", place),
    el("label", { class: "wide" }, "Kind", kind),
    el("label", {}, "Resistance, Ω", ohms),
    shareLabel,
    el("button", { class: "danger" }, "Apply fault"));
}
