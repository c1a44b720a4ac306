// Fields for numbers. Their text goes to the server as it was typed, and only the server reads it.

import { el } from "./dom.js";

/**
 * `type="number"` would drop each key that the browser does not expect, and so turn 0,2 into 2.
 * A phone's decimal keypad may have no minus, so a field that `isSigned` gets the whole keyboard.
 */
export const numberField = (attributes, isSigned = false) =>
  el("input", { type: "text", inputmode: isSigned ? "text" : "decimal", autocomplete: "off", spellcheck: "false", ...attributes });

/** Put the server's value into a field. If it has the focus, what is typed next replaces that value, and is not added to it. */
export function showIn(field, text) {
  if (field.value === text) return;
  field.value = text;
  if (field === document.activeElement) field.select?.();
}

/** A number from the server, with the seven digits that a FLOAT32 holds. */
export const inFull = (value) => String(+value.toPrecision(7));
