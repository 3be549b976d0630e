// Completing nicks as they are typed.

import { fill, h, newId } from "../lib/dom.js";
import { folded } from "../lib/format.js";

const MAX_SUGGESTIONS = 6;

/**
 * Tab takes a suggestion. Enter does only after an `@`, since any word may begin like a nick.
 * @param {HTMLTextAreaElement} input
 * @param {() => string[]} names
 */
export function completion(input, names) {
  const element = h("ul", {
    class: "suggestions",
    role: "listbox",
    id: newId(),
    "aria-label": "Nicks",
    hidden: true,
  });
  /** @type {string[]} */
  let found = [];
  let [word, chosen, caret] = ["", 0, 0];

  const draw = () => {
    const option = (/** @type {string} */ name, /** @type {number} */ index) =>
      h(
        "li",
        {
          role: "option",
          id: `${element.id}-${index}`,
          "aria-selected": String(index === chosen),
          onclick: () => accept(name),
        },
        name,
      );
    fill(element, found.map(option));
    element.hidden = found.length === 0;
    if (element.hidden) input.removeAttribute("aria-activedescendant");
    else input.setAttribute("aria-activedescendant", `${element.id}-${chosen}`);
  };

  const dismiss = () => {
    found = [];
    draw();
  };

  /** @param {string} name */
  const accept = (name) => {
    const start = caret - word.length;
    const address = start === 0 ? `${name}: ` : `${word.startsWith("@") ? "@" : ""}${name} `;
    input.setRangeText(name.startsWith("@") ? `${name} ` : address, start, caret, "end");
    input.dispatchEvent(new Event("input"));
  };

  input.ariaAutoComplete = "list";
  input.setAttribute("aria-controls", element.id);
  input.addEventListener("blur", dismiss);
  // The input keeps the focus while a suggestion is tapped.
  element.addEventListener("pointerdown", (event) => event.preventDefault());
  input.addEventListener("input", () => {
    caret = input.selectionStart;
    word =
      /(?:^|\s)(@?[\w-]*)$/.exec(input.value.slice(0, input.selectionStart).slice(-80))?.[1] ?? "";
    const matches = (/** @type {string} */ name) =>
      [name, `@${name}`].some((form) => folded(form).startsWith(folded(word)));
    [found, chosen] = [
      word.startsWith("@") || word.length >= 2
        ? names().filter(matches).slice(0, MAX_SUGGESTIONS)
        : [],
      0,
    ];
    draw();
  });

  /**
   * Tells whether it used the key.
   * @param {KeyboardEvent} event
   */
  const handle = ({ key, shiftKey }) => {
    if (input.selectionStart !== caret) dismiss();
    const name = found[chosen];
    if (name === undefined || shiftKey) return false;
    if (key === "Tab" || (key === "Enter" && word.startsWith("@"))) accept(name);
    else if (key === "Escape") dismiss();
    else if (key === "ArrowDown" || key === "ArrowUp") {
      chosen = (chosen + (key === "ArrowDown" ? 1 : found.length - 1)) % found.length;
      draw();
    } else return false;
    return true;
  };
  return { element, handle };
}
