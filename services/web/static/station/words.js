// How values are written, alike in the diagram and beside it.

import { inFull } from "../entry.js";

export const kv = (value) => `${value.toFixed(value >= 100 ? 1 : value >= 1 || value < 0.05 ? 2 : 3)} kV`;
export const mw = (value) => `${value.toFixed(value >= 10 ? 1 : 2)} MW`;
export const amperes = (value) => (Math.abs(value) >= 10000 ? `${(value / 1000).toFixed(1)} kA` : `${value} A`);
export const signed = (value) => (value > 0 ? "+" : value < 0 ? "−" : "") + amperes(Math.abs(value));

export function clock(timeS, digits = 0) {
  const scale = 10 ** digits;
  const rounded = Math.floor(Math.max(timeS, 0) * scale + 1e-6) / scale;
  const minutes = Math.floor(rounded / 60);
  const seconds = (rounded % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  return minutes < 60 ? `${minutes}:${seconds}` : `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${seconds}`;
}

export const faultWords = ({ phases, share, resistance_ohm: ohms }) =>
  [phases, share && `${inFull(100 * share)} % of the turns`, `${inFull(ohms)} Ω`].filter(Boolean).join(", ");

/** The one thing to say first about a transformer, and how grave it is. */
export function verdict(unit, answers) {
  if (unit.locked_out) return ["LOCKED OUT", "bad"];
  if (unit.tripped_by) return ["TRIPPED", "bad"];
  if (!answers) return ["IED silent", "warn"];
  if (!unit.is_live) return ["off", "muted"];
  if (unit.alarms.length) return ["⚠ tap alarm", "warn"];
  if (unit.regulator === "homing") return ["homing", "muted"];
  if (unit.group === 0) return ["no group", "muted"];
  return [unit.group ? `group ${unit.group}` : unit.regulator === "-" ? "" : unit.regulator, "accent"];
}

export const answers = (plate, state) => Boolean(state.ieds[plate.ied]?.health);
