// Gives each view an address under /ui/.

import { h } from "./dom.js";
import { Topic } from "./topic.js";

/** @import { View, Visit } from "../types.js" */

const ROOT = "/ui/";

/** @type {Topic<string>} The new view's title. */
export const navigated = new Topic();

/** @type {Topic<void>} A view has followed a change of the query in place. */
export const queried = new Topic();

let show = () => {};

/**
 * @param {string} address
 * @param {{ replace?: boolean }} [options]
 */
export function navigate(address, { replace = false } = {}) {
  if (replace || address === location.pathname + location.search)
    history.replaceState(null, "", address);
  else history.pushState(null, "", address);
  // A view may send its visitor on while it is being built.
  queueMicrotask(show);
}

/**
 * This address with its query changed.
 * @param {Record<string, string | number | null>} changes `null` removes a value.
 */
export function here(changes) {
  const url = new URL(location.href);
  for (const [name, value] of Object.entries(changes)) {
    // It moves to the end, since a drawer shows the last.
    url.searchParams.delete(name);
    if (value !== null) url.searchParams.append(name, String(value));
  }
  return url.pathname + url.search;
}

/**
 * @param {HTMLElement} outlet
 * @param {Record<string, (visit: Visit) => View>} routes A `*` stands for the second part.
 */
export function startRouter(outlet, routes) {
  /** @type {{ path: string, view: View, leaving: AbortController } | undefined} */
  let current;

  show = () => {
    const [path, query] = [location.pathname, new URLSearchParams(location.search)];
    if (current?.path === path && current.view.update?.(query)) return queried.emit();
    current?.leaving.abort();
    const leaving = new AbortController();
    const [first = "", ...params] = path.slice(ROOT.length).split("/").filter(Boolean).map(decoded);
    const pattern = [first, ...params.map(() => "*")].join("/");
    const build = new Map(Object.entries(routes)).get(pattern) ?? notFound;
    const view = build({ params, query, signal: leaving.signal });
    outlet.replaceChildren(view.element);
    // A phone would cover half the view with its keyboard.
    const wantsFocus =
      matchMedia("(pointer: fine)").matches && outlet.querySelector("[data-autofocus]");
    if (wantsFocus instanceof HTMLElement) wantsFocus.focus();
    else if (current) outlet.focus();
    current = { path, view, leaving };
    navigated.emit(view.title);
  };

  addEventListener("popstate", show);
  document.addEventListener("click", followLink);
  show();
}

/** @param {string} part */
function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/** @param {MouseEvent} event */
function followLink(event) {
  const link = event.target instanceof Element ? event.target.closest("a") : null;
  const wantsNewTab =
    event.ctrlKey || event.metaKey || event.shiftKey || event.altKey || link?.target;
  if (
    link?.origin !== location.origin ||
    !link.pathname.startsWith(ROOT) ||
    wantsNewTab ||
    event.defaultPrevented
  )
    return;
  event.preventDefault();
  // A link that is only a query adds to the present one.
  const isChange = link.getAttribute("href")?.startsWith("?");
  navigate(
    isChange
      ? here(Object.fromEntries(new URLSearchParams(link.search)))
      : link.pathname + link.search,
  );
}

/** @returns {View} */
function notFound() {
  const element = h(
    "div",
    { class: "empty" },
    h("h1", {}, "There is no such page"),
    h("a", { href: ROOT }, "Go to the fleet"),
  );
  return { title: "Not found", element };
}
