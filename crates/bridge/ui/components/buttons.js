import { h } from "../lib/dom.js";
import { icon } from "./icon.js";
import { toast } from "./toast.js";

/** @import { Attributes, Content } from "../lib/dom.js" */
/** @import { IconName } from "./icon.js" */

/**
 * It takes no second click while its action runs, and shows why the action failed.
 * @param {Content} label
 * @param {() => unknown} action
 * @param {Attributes} [attributes]
 */
export function button(label, action, attributes = {}) {
  const element = h("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", async () => {
    if (element.ariaBusy || element.ariaDisabled) return;
    element.ariaBusy = "true";
    try {
      await action();
    } catch (error) {
      toast(reasonOf(error), "bad");
    }
    element.ariaBusy = null;
  });
  return element;
}

/**
 * @param {IconName} name
 * @param {string} label
 * @param {() => unknown} action
 */
export function iconButton(name, label, action) {
  return button(icon(name), action, { class: "quiet square", "aria-label": label, title: label });
}

/**
 * On a phone, only its icon shows.
 * @param {IconName} name
 * @param {string} label
 */
export function shrinking(name, label) {
  return [icon(name), h("span", { class: "wide-only" }, label)];
}

/** @param {string} text */
export function copyButton(text) {
  // A page with no HTTPS has no clipboard, but its text can be selected.
  return (
    navigator.clipboard &&
    button("Copy", () => navigator.clipboard.writeText(text).then(() => toast("Copied")))
  );
}

/** @param {unknown} error */
export function reasonOf(error) {
  return error instanceof Error ? error.message : String(error);
}
