// Numbers, times and references as people read them.

import { el } from "../dom.js";

export const NONE = "–";

export const fixed = (value, decimals) => value.toFixed(decimals).replace(/^-(?=[0.]*$)/, "").replace("-", "−");

/** With four digits and a prefix: 20.13 kV. */
export function quantity(value, unit) {
  if (value == null) return NONE;
  const size = Math.abs(value);
  const [scale, prefix] = size >= 1e6 ? [1e6, "M"] : size >= (unit === "A" ? 1e4 : 1e3) ? [1e3, "k"] : [1, ""];
  const scaled = size / scale;
  return `${fixed(value / scale, scaled >= 1000 ? 0 : scaled >= 100 || !prefix ? 1 : 2)} ${prefix}${unit}`;
}

/** An item of the data tree. */
export function valueOf(item) {
  if (typeof item.value === "number" && ["V", "A", "W", "VA", "VAr"].includes(item.unit)) return quantity(item.value, item.unit);
  return item.text && `${item.text} ${item.unit}`.trim();
}

const two = (number) => String(number).padStart(2, "0");

export function clock(timeS) {
  const time = new Date(timeS * 1000);
  return `${two(time.getHours())}:${two(time.getMinutes())}:${two(time.getSeconds())}`;
}

/** In the browser's zone, to the millisecond. */
export function stamp(timeS) {
  const time = new Date(Math.floor(timeS * 1000 + 0.001));
  const date = `${time.getFullYear()}-${two(time.getMonth() + 1)}-${two(time.getDate())}`;
  return `${date} ${clock(time / 1000)}.${String(time.getMilliseconds()).padStart(3, "0")}`;
}

export const withoutDevice = (reference) => reference.slice(reference.indexOf("/") + 1);
export const withoutIed = (device, ied) => (device.startsWith(ied) && device.slice(ied.length)) || device;
export const address = (page, argument) => `#${page}/${encodeURIComponent(argument).replaceAll("%2F", "/")}`;
export const linkTo = (page, reference, text = reference) => el("a", { href: address(page, reference), title: reference }, text);
export const query = (path, parameters) => `${path}?${new URLSearchParams(parameters)}`;
