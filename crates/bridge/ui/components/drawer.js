// The panel beside a view. The address's query says what it holds.

import { h } from "../lib/dom.js";
import { here, navigate } from "../lib/router.js";
import { iconButton } from "./buttons.js";

/** @import { Content } from "../lib/dom.js" */

/** @typedef {{ title: string, content: (value: string, signal: AbortSignal) => Content }} Panel */

/**
 * Of several that the query names, the last shows. On a phone it covers the view.
 * @param {Record<string, Panel>} panels
 * @param {AbortSignal} signal
 */
export function drawer(panels, signal) {
  const element = h("aside", { class: "drawer", hidden: true, tabindex: -1 });
  const close = () =>
    navigate(here(Object.fromEntries(Object.keys(panels).map((name) => [name, null]))));
  let [shown, showing] = ["", new AbortController()];
  /** @type {Element | null} */
  let opener = null;
  signal.addEventListener("abort", () => showing.abort());
  element.addEventListener(
    "keydown",
    (event) => event.key === "Escape" && !event.defaultPrevented && close(),
  );

  /** @param {URLSearchParams} query */
  const update = (query) => {
    const [name = "", value = ""] =
      [...query].findLast(([key]) => Object.hasOwn(panels, key)) ?? [];
    if (shown === name + value) return;
    showing.abort();
    [shown, showing] = [name + value, new AbortController()];
    const panel = panels[name];
    element.hidden = !panel;
    if (!panel) {
      element.replaceChildren();
      if (opener instanceof HTMLElement) opener.focus();
      return;
    }
    if (!element.contains(document.activeElement)) opener = document.activeElement;
    element.ariaLabel = panel.title;
    const bar = h(
      "header",
      { class: "bar" },
      h("h2", {}, panel.title),
      iconButton("close", "Close", close),
    );
    element.replaceChildren(
      bar,
      h("div", { class: "inside" }, panel.content(value, showing.signal)),
    );
    element.focus();
  };
  return { element, update };
}
