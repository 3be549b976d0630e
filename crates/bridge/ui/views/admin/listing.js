// What the admin pages share: a table that reloads after each action.

import { button, reasonOf } from "../../components/buttons.js";
import { ask } from "../../components/dialog.js";
import { fill, h } from "../../lib/dom.js";

/** @import { Content } from "../../lib/dom.js" */

const MAX_ROWS = 500;

/**
 * @template T
 * @typedef {object} Listing
 * @property {string} intro
 * @property {string} empty
 * @property {() => Promise<T[]>} load
 * @property {(item: T) => string} name
 * @property {Record<string, (item: T) => Content>} columns
 * @property {(item: T) => Record<string, false | (() => unknown)>} actions By their labels.
 * @property {Record<string, () => unknown>} [create]
 */

/**
 * On a phone each row becomes a card, with its columns' names in it.
 * @param {string[]} headings
 * @param {Content[][]} rows
 */
export function table(headings, rows) {
  const row = (/** @type {Content[]} */ cells) =>
    h(
      "tr",
      {},
      cells.map((cell, index) => h("td", { "data-label": headings[index] }, cell)),
    );
  return h(
    "table",
    { class: "table" },
    h(
      "thead",
      {},
      h(
        "tr",
        {},
        headings.map((name) => h("th", { scope: "col" }, name)),
      ),
    ),
    h("tbody", {}, rows.map(row)),
  );
}

/**
 * @template T
 * @param {Listing<T>} spec
 */
export function listing({ intro, empty, load, name, columns, actions, create = {} }) {
  /** @type {T[]} */
  let items = [];
  const body = h("div", {});
  const filter = h("input", {
    type: "search",
    "aria-label": "Filter by name",
    placeholder: "Filter",
    hidden: true,
    oninput: () => draw(),
  });

  /** @param {() => unknown} action */
  const thenReload = (action) => async () => {
    await action();
    await reload();
  };

  /** @param {T} item */
  const row = (item) => {
    const buttons = Object.entries(actions(item)).map(
      ([label, action]) =>
        action &&
        button(label, thenReload(action), {
          class: "small",
          "aria-label": `${label} ${name(item)}`,
        }),
    );
    return [
      h("strong", {}, name(item)),
      ...Object.values(columns).map((cell) => cell(item)),
      h("div", { class: "keys" }, buttons),
    ];
  };

  const draw = () => {
    const focused = body.contains(document.activeElement) && document.activeElement?.ariaLabel;
    const shown = items.filter((item) =>
      name(item).toLowerCase().includes(filter.value.toLowerCase()),
    );
    const rest =
      shown.length > MAX_ROWS &&
      h("p", { class: "hint" }, `And ${shown.length - MAX_ROWS} more. Use the filter to find one.`);
    const rows = table(
      ["Name", ...Object.keys(columns), "Actions"],
      shown.slice(0, MAX_ROWS).map(row),
    );
    fill(body, items.length > 0 ? rows : h("p", { class: "empty" }, empty), rest);
    filter.hidden = items.length <= 20 && !filter.value;
    if (focused)
      (
        [...body.querySelectorAll("button")].find((each) => each.ariaLabel === focused) ??
        body.closest("main")
      )?.focus();
  };

  const reload = async () => {
    try {
      items = await load();
      draw();
    } catch (error) {
      fill(
        body,
        h("p", { class: "problem", role: "alert" }, reasonOf(error)),
        button("Try again", reload),
      );
    }
  };
  reload();

  const creators = Object.entries(create).map(([label, action]) =>
    button(label, thenReload(action), { class: "primary" }),
  );
  return h(
    "div",
    {},
    h("div", { class: "toolbar" }, h("p", { class: "intro" }, intro), filter, creators),
    body,
  );
}

/**
 * @param {string} verb
 * @param {string} name
 * @param {string} consequence
 * @param {() => unknown} action
 */
export function confirmed(verb, name, consequence, action) {
  return () =>
    ask({ title: `${verb} ${name}?`, intro: consequence, submit: verb, danger: true, action });
}

/**
 * @param {string} name
 * @param {string} consequence
 * @param {() => Promise<unknown>} remove
 */
export function deletion(name, consequence, remove) {
  return confirmed("Delete", name, consequence, remove);
}

/** @param {(string | false | undefined)[]} words */
export function tags(words) {
  return words.flatMap((word) => (word ? [h("span", { class: "tag" }, word), " "] : []));
}
