// The box that a message is written in. A draft survives a reload and a failed send.

import { h } from "../lib/dom.js";
import { reasonOf } from "./buttons.js";
import { completion } from "./completion.js";
import { icon } from "./icon.js";

const MAX_ROWS = 10;

/**
 * @typedef {object} Destination
 * @property {string} label
 * @property {string} place Its draft is kept under this name.
 * @property {(text: string, key: string) => Promise<unknown>} post
 * @property {() => string[]} names What it completes.
 * @property {() => void} [onSent]
 */

function newKey() {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}

/** @param {Destination} destination */
export function composer({ label, place, post, names, onSent }) {
  const input = h("textarea", {
    rows: 1,
    "aria-label": label,
    placeholder: label,
    "data-autofocus": true,
  });
  const send = h(
    "button",
    {
      class: "primary square",
      "aria-label": "Send",
      title: "Send (Enter). Shift+Enter begins a line.",
    },
    icon("send"),
  );
  const problem = h("p", { class: "problem", role: "alert" });
  const suggestions = completion(input, names);
  const element = h(
    "form",
    { class: "composer" },
    suggestions.element,
    problem,
    h("div", { class: "box" }, input, send),
  );

  // The last failed send keeps its key here, so that sending the same again cannot post it twice.
  const unconfirmed = `${place} unconfirmed`;
  let sending = Promise.resolve();

  const keepDraft = () => {
    input.rows = Math.min(MAX_ROWS, input.value.split("\n").length);
    if (input.value) sessionStorage.setItem(place, input.value);
    else sessionStorage.removeItem(place);
  };
  /** @param {string} text */
  const setText = (text) => {
    input.value = text;
    input.dispatchEvent(new Event("input"));
  };
  input.value = sessionStorage.getItem(place) ?? "";
  input.addEventListener("input", keepDraft);
  keepDraft();

  /** @param {string} text */
  const submit = async (text) => {
    const earlier = JSON.parse(sessionStorage.getItem(unconfirmed) ?? "{}");
    const key = earlier.text === text ? earlier.key : newKey();
    try {
      await post(text, key);
      sessionStorage.removeItem(unconfirmed);
      problem.textContent = "";
      onSent?.();
    } catch (error) {
      sessionStorage.setItem(unconfirmed, JSON.stringify({ text, key }));
      problem.textContent = `Not sent. ${reasonOf(error)}`;
      setText([text, input.value].filter(Boolean).join("\n"));
    }
  };

  element.addEventListener("submit", (event) => {
    event.preventDefault();
    const text = input.value.trimEnd();
    if (!text) return;
    setText("");
    input.focus();
    sending = sending.then(() => submit(text));
  });
  input.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    // A phone's keyboard has no Shift+Enter, so there Enter begins a line.
    const sends =
      event.key === "Enter" && !event.shiftKey && !matchMedia("(pointer: coarse)").matches;
    if (suggestions.handle(event)) event.preventDefault();
    else if (sends) {
      event.preventDefault();
      element.requestSubmit();
    }
  });
  return element;
}
