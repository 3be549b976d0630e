// Forms from a list of fields.

import { h, newId } from "../lib/dom.js";
import { reasonOf } from "./buttons.js";

/** @import { Content } from "../lib/dom.js" */

/**
 * @typedef {object} Field
 * @property {string} name
 * @property {string} label
 * @property {"text" | "search" | "password" | "number" | "date" | "lines" | "code" | "choice" | "choices" | "flag"} [type]
 * @property {string | number | boolean | string[] | null} [value]
 * @property {(string | [value: string, label: string])[]} [options] For a choice; for text, suggestions.
 * @property {string} [hint]
 * @property {boolean} [required]
 * @property {string} [autocomplete]
 */

/** What was entered. */
export class Values {
  #data;

  /** @param {HTMLFormElement} form */
  constructor(form) {
    this.#data = new FormData(form);
  }

  /** @param {string} name */
  exact = (name) => String(this.#data.get(name) ?? "");
  /** @param {string} name */
  text = (name) => this.exact(name).trim();
  /** @param {string} name */
  flag = (name) => this.#data.has(name);
  /** @param {string} name */
  chosen = (name) => this.#data.getAll(name).map(String);
  /** @param {string} name */
  words = (name) =>
    this.text(name)
      .split(/[\s,]+/)
      .filter(Boolean);
  /**
   * @param {string} name
   * @param {string} separator
   */
  items = (name, separator) =>
    this.text(name)
      .split(separator)
      .map((item) => item.trim())
      .filter(Boolean);
}

/** @param {Field} spec */
export function field({
  name,
  label,
  type = "text",
  value,
  options = [],
  hint,
  required,
  autocomplete = "off",
}) {
  const [id, pairs] = [
    newId(),
    options.map((option) => (typeof option === "string" ? [option, option] : option)),
  ];
  const note = hint && h("p", { class: "hint", id: `${id}-hint` }, hint);
  const shared = { id, name, required, "aria-describedby": hint && `${id}-hint` };
  const typed = { ...shared, autocomplete, autocapitalize: "off", spellcheck: "false" };
  const text = Array.isArray(value) ? value.join(", ") : String(value ?? "");
  const labelled = (/** @type {Content} */ control) =>
    h("div", { class: "field" }, h("label", { for: id }, label), control, note);

  switch (type) {
    case "flag":
      return h(
        "div",
        { class: "field" },
        h(
          "label",
          { class: "check" },
          h("input", { ...shared, type: "checkbox", checked: Boolean(value) }),
          label,
        ),
        note,
      );
    case "choices": {
      const boxes = pairs.map(([option, words]) => {
        const checked = Array.isArray(value) && value.includes(option);
        return h(
          "label",
          { class: "check" },
          h("input", { type: "checkbox", name, value: option, checked }),
          words,
        );
      });
      return h(
        "fieldset",
        { class: "field" },
        h("legend", {}, label),
        h("div", { class: "checks" }, boxes),
        note,
      );
    }
    case "choice":
      return labelled(
        h(
          "select",
          shared,
          pairs.map(([option, words]) =>
            h("option", { value: option, selected: option === text }, words),
          ),
        ),
      );
    case "lines":
      return labelled(h("textarea", { ...shared, rows: 4 }, text));
    case "code":
      return labelled(h("textarea", { ...typed, rows: 10, class: "mono" }, text));
    default: {
      const list =
        pairs.length > 0 &&
        h(
          "datalist",
          { id: `${id}-list` },
          pairs.map(([option]) => h("option", { value: option })),
        );
      return labelled([
        h("input", { ...typed, type, value: text, list: list ? list.id : undefined }),
        list,
      ]);
    }
  }
}

/**
 * @typedef {object} FormSpec
 * @property {Field[]} [fields]
 * @property {string} submit The button's label.
 * @property {boolean} [danger]
 * @property {(values: Values) => unknown} action If it fails, the form shows why and keeps its values.
 */

/**
 * @param {FormSpec} spec
 * @param {Content} [otherButtons]
 */
export function form({ fields = [], submit, danger, action }, otherButtons) {
  const problem = h("p", { class: "problem", role: "alert" });
  const button = h("button", { class: danger ? "danger" : "primary" }, submit);
  const element = h(
    "form",
    { class: "form" },
    fields.map(field),
    problem,
    h("div", { class: "buttons" }, otherButtons, button),
  );
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (button.ariaBusy) return;
    button.ariaBusy = "true";
    problem.textContent = "";
    try {
      await action(new Values(element));
    } catch (error) {
      problem.textContent = reasonOf(error);
    }
    button.ariaBusy = null;
  });
  return element;
}
