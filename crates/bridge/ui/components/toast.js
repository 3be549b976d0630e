import { h } from "../lib/dom.js";

const SHOWN_MS = 6000;
const MAX_SHOWN = 3;

export const toasts = h("div", { class: "toasts", role: "status" });

/**
 * @param {string} text
 * @param {"plain" | "bad"} [tone]
 */
export function toast(text, tone = "plain") {
  const element = h("p", { class: `toast ${tone}` }, text);
  toasts.append(element);
  if (toasts.children.length > MAX_SHOWN) toasts.firstElementChild?.remove();
  setTimeout(() => element.remove(), SHOWN_MS);
}
