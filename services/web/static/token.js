// The token: taken from the link's fragment or asked for, and kept for this tab only.

import { el } from "./dom.js";

const KEY = "ied-token";
let asking;

function takeFromLink() {
  const given = location.hash.match(/^#token=([\w.~+/=%-]+)$/);
  if (!given) return;
  sessionStorage.setItem(KEY, given[1].replace(/%(2B|2F|3D)/gi, decodeURIComponent));
  history.replaceState(null, "", location.pathname + location.search);
}

takeFromLink();
addEventListener("hashchange", takeFromLink);

export const token = () => sessionStorage.getItem(KEY);

/** Resolves to whether the user gave one. */
export function askForToken() {
  asking ??= new Promise((resolve) => {
    const wasWrong = token() !== null;
    sessionStorage.removeItem(KEY);
    const input = el("input", { type: "password", required: true, autocomplete: "off", pattern: "\\s*[!-~]+\\s*" });
    const onclose = () => {
      if (dialog.returnValue) sessionStorage.setItem(KEY, input.value.trim());
      dialog.remove();
      asking = undefined;
      resolve(Boolean(dialog.returnValue));
    };
    const dialog = el("dialog", { onclose, "aria-label": "Token needed" },
      el("form", { method: "dialog" },
        el("h2", {}, wasWrong ? "That token is wrong" : "Token needed"),
        el("p", { class: "muted" }, "It is the value of --http-token, or else the end of the link that was logged at the start."),
        el("label", {}, "Token", input),
        el("div", { class: "buttons" },
          el("button", { type: "button", onclick: () => dialog.close("") }, "Cancel"),
          el("button", { class: "primary", value: "given" }, "Continue"))));
    document.body.append(dialog);
    dialog.showModal();
  });
  return asking;
}
