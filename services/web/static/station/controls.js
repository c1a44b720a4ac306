// The forms with which the plant is changed. Each is built once, so that live data never disturbs typing.

import { el, fill } from "../dom.js";

/** A slider and a number that follow each other, and the plant while nobody holds them. */
export function setting(label, unit, { min, max, step }, change) {
  const limits = { min, max, step };
  let heldUntil = 0;
  const oninput = (event) => {
    heldUntil = Infinity;
    (event.target === slider ? number : slider).value = event.target.value;
  };
  const onchange = async (event) => {
    if (!event.target.reportValidity()) return;
    await change(event.target.valueAsNumber);
    heldUntil = performance.now() + 500;
  };
  const onblur = () => (heldUntil = performance.now() + 500);
  const slider = el("input", { type: "range", ...limits, oninput, onchange, onblur, "aria-label": label });
  const number = el("input", { type: "number", ...limits, step: "any", required: true, oninput, onchange, onblur, "aria-label": `${label}, ${unit}` });
  return {
    node: el("div", { class: "setting" }, el("span", {}, label), slider, number, el("span", {}, unit)),
    show(value) {
      if (performance.now() > heldUntil && number.valueAsNumber !== value) slider.value = number.value = value;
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
  const ohms = el("input", { type: "number", min: 0, max: 1e6, step: "any", value: 0, required: true });
  const share = el("input", { type: "number", min: 0.1, max: 99, step: "any", value: 10, required: true, disabled: true });
  const shareLabel = el("label", { hidden: true }, "Turns, %", share);
  const onsubmit = (event) => {
    event.preventDefault();
    order("fault", {
      place: place.value,
      phases: kind.value.replace("/", ""),
      resistance_ohm: ohms.valueAsNumber,
      share_percent: isInCoil() ? share.valueAsNumber : 0,
    });
  };
  return fill(el("form", { class: "fault", onsubmit }),
    el("h3", {}, isZone ? "Fault inside the zone" : "Fault on the busbar, outside every zone"),
    isZone && el("label", {}, "Winding", place),
    el("label", { class: "wide" }, "Kind", kind),
    el("label", {}, "Resistance, Ω", ohms),
    shareLabel,
    el("button", { class: "danger" }, "Apply fault"));
}
