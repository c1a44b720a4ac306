// Talking to the server: live data, the banner for a lost connection, and writes with their outcome shown.

import { el, fill } from "./dom.js";
import "./gestures.js";
import { askForToken, token } from "./token.js";

const READ_TIMEOUT_MS = 3000;
const RETRY_MS = 500;
const NOTICE_MS = 8000;

const banner = el("div", { id: "connection", class: "banner bad", role: "alert", hidden: true });
const notices = el("div", { id: "notices", "aria-live": "polite" });
document.body.prepend(banner);
document.body.append(notices);

/** The server answered, and said no. */
export class Refusal extends Error {
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

let declined = false;

/** `fetch` with the token, which it asks for when the server wants one. Throws a `Refusal`. */
export async function request(path, { timeoutMs, ...options } = {}) {
  for (;;) {
    const headers = { ...options.headers, ...(token() && { Authorization: `Bearer ${token()}` }) };
    const response = await fetch(path, { ...options, headers, signal: timeoutMs && AbortSignal.timeout(timeoutMs) });
    if (response.ok) return response;
    if (response.status === 401 && (options.method || !declined)) {
      declined = !(await askForToken());
      if (!declined) continue;
    }
    const answer = await response.json().catch(() => ({}));
    throw new Refusal(response.status, answer.detail ?? response.statusText);
  }
}

export const get = async (path, timeoutMs) => (await request(path, { timeoutMs })).json();

/** A write. Resolves to the answer, or `true` if there is none. Throws a `Refusal`. */
export async function send(path, body = {}) {
  const headers = { "Content-Type": "application/json" };
  const response = await request(path, { method: "POST", headers, body: JSON.stringify(body) });
  return response.status === 204 ? true : ((await response.json()) ?? true);
}

export const whyFailed = (error) =>
  error instanceof Refusal ? `Refused: ${error.message}` : "No answer came. Look whether the change was made.";

let underWay;

/**
 * Like `send`, but it shows the reason for a failure, and then resolves to null.
 * So it does, without sending, if it repeats the latest write while that awaits its answer.
 */
export async function post(path, body, done) {
  const write = JSON.stringify([path, body]);
  if (underWay === write) return null;
  underWay = write;
  try {
    const answer = await send(path, body);
    if (done) notify(done);
    return answer;
  } catch (error) {
    notify(whyFailed(error), "bad");
    return null;
  } finally {
    if (underWay === write) underWay = undefined;
  }
}

/** After a write, ask for `path`, and show what `describe` says of the answer. Resolves to that answer, or to null. */
export async function readBack(path, describe) {
  const answer = await get(path, READ_TIMEOUT_MS).catch(() => null);
  if (answer) notify(describe(answer));
  else notify("The change was accepted, but its value could not be read back.", "bad");
  return answer;
}

/** Bad news stays until it is dismissed, or other news comes. */
export function notify(text, kind = "good") {
  const notice = el("div", { class: `notice ${kind}`, role: kind === "bad" ? "alert" : "status" },
    el("span", {}, text), el("button", { "aria-label": "Dismiss", onclick: () => notice.remove() }, "×"));
  fill(notices, notice);
  if (kind !== "bad") setTimeout(() => notice.remove(), NOTICE_MS);
}

const troubles = new Map();
let heard;

function showTrouble(source, error) {
  if (error) troubles.set(source, error);
  else troubles.delete(source);
  const [first] = troubles.values();
  banner.hidden = !first;
  document.body.classList.toggle("stale", Boolean(first));
  if (!first) {
    heard = new Date();
    return;
  }
  const cause = first instanceof Refusal ? `No data: ${first.message}.` : "Connection lost. Trying again.";
  const text = heard ? `${cause} The values shown are from ${heard.toLocaleTimeString()}.` : cause;
  if (banner.textContent !== text) fill(banner, text);
  if (first.status === 401 && !banner.querySelector("input")) {
    banner.replaceChildren(text, el("input", { type: "button", value: "Enter the token", onclick: askForToken }));
  }
}

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const shown = () => new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));

/**
 * Ask for `path`, or what that function gives, again and again, and pass each answer to `show`.
 * A hidden tab asks for nothing. Returns a function that stops it.
 */
export function poll(path, show, periodMs = 250) {
  let stopped = false;
  const stop = () => {
    stopped = true;
    if (troubles.has(stop)) showTrouble(stop, null);
  };
  (async () => {
    while (!stopped) {
      let answer, failure;
      try {
        answer = await get(typeof path === "function" ? path() : path, READ_TIMEOUT_MS);
      } catch (error) {
        failure = error;
      }
      if (stopped) return;
      showTrouble(stop, failure);
      if (!failure) await Promise.resolve(answer).then(show).catch(reportError);
      await pause(failure ? RETRY_MS : periodMs);
      if (document.hidden) await shown();
    }
  })();
  return stop;
}
