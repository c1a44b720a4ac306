// Symbols after IEC 60617, upright about their centre. A switch's fixed contact is at the top.

import { svg } from "../dom.js";

const path = (d, more) => svg("path", { d, ...more });
const CONTACTS = { breaker: "M0-15V-10M-4-14l8 8M4-14l-8 8", disconnector: "M0-15V-10M-6-10H6" };

export const isSwitch = (kind) => kind in CONTACTS || kind === "earth switch";

export function shape({ kind, radius }, closed) {
  const blade = () => [path("M0 15V11"), path(closed ? "M0 11V-10" : "M0 11L-12-7", { class: "blade" })];
  const frame = svg("rect", { class: "frame", x: -15, y: -16, width: 27, height: 32, rx: 4 });
  if (kind in CONTACTS) return [frame, path(CONTACTS[kind]), blade()];
  return {
    "earth switch": () => [frame, path(CONTACTS.disconnector), blade(), path("M0 15v3M-9 18H9M-6 22H6M-2.5 26h5")],
    winding: () => svg("circle", { r: radius }),
    source: () => [svg("circle", { r: radius }), path("M-8 0q4-10 8 0t8 0")],
    load: () => [path("M0-15V0"), path("M-7 0H7L0 14Z", { class: "solid" })],
    capacitor: () => [path("M0-15V-6M0 1V10M-5 10H5"), path("M-12-6H12M-12 1H12", { class: "blade" })],
  }[kind]();
}

export const tapArrow = (x, y) => path(`M${x - 24} ${y + 14}l46-30m-9 1l9-1l-5 8`, { class: "arrow" });

export const bolt = (x, y) => path(`M${x + 3} ${y - 15}l-11 17h7l-4 14l13-19h-7l7-12Z`, { class: "bolt" });
