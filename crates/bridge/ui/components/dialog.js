import { h, newId } from "../lib/dom.js";
import { button, copyButton } from "./buttons.js";
import { form } from "./form.js";

/** @import { Content } from "../lib/dom.js" */
/** @import { FormSpec } from "./form.js" */

/**
 * It leaves the page when it closes, with all that it held.
 * @param {string} title
 * @param {(close: () => void) => Content} content
 * @returns {Promise<void>} Resolves when it closes.
 */
function modal(title, content) {
  const id = newId();
  const dialog = h(
    "dialog",
    { "aria-labelledby": id },
    h("h2", { id }, title),
    content(() => dialog.close()),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.remove())));
}

/**
 * A form in a dialog, which closes once the action has succeeded.
 * @param {FormSpec & { title: string, intro?: string }} spec
 */
export function ask({ title, intro, ...spec }) {
  return modal(title, (close) => [
    intro && h("p", { class: "intro" }, intro),
    form(
      {
        ...spec,
        action: async (values) => {
          await spec.action(values);
          close();
        },
      },
      button("Cancel", close),
    ),
  ]);
}

/**
 * @param {string} title
 * @param {string} [secret] Only the reply that makes one has it.
 */
export function showSecret(title, secret = "") {
  modal(title, (close) => [
    h("p", { class: "intro" }, "Copy it now. It is shown only this once."),
    h("code", { class: "secret" }, secret),
    h("div", { class: "buttons" }, copyButton(secret), button("Done", close, { class: "primary" })),
  ]);
}
