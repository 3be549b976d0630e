// A stretch of a conversation as rows: grouping, day marks, and events about its messages.

import { h } from "../lib/dom.js";
import { day } from "../lib/format.js";
import { messageRow } from "./message.js";
import { isToolLine, toolRun } from "./tool-run.js";

/** @import { LogEvent, Message } from "../types.js" */
/** @import { Row } from "./message.js" */

const SAME_BREATH_MS = 5 * 60_000;

/**
 * @param {Message} earlier
 * @param {Message} later
 */
function continues(earlier, later) {
  const isSameVoice = /** @type {const} */ (["nick", "role", "via", "channel", "to"]).every(
    (key) => earlier[key] === later[key],
  );
  return (
    isSameVoice &&
    !later.reply_to &&
    later.kind !== "approval" &&
    !isToolLine(earlier) &&
    Date.parse(later.at) - Date.parse(earlier.at) < SAME_BREATH_MS
  );
}

/**
 * @param {Row | undefined} before
 * @param {Row | undefined} row
 */
function join(before, row) {
  const [earlier, later] = [before?.messages.at(-1), row?.messages[0]];
  if (!row || !later) return;
  const isNewDay = !earlier || day(earlier.at) !== day(later.at);
  row.element.querySelector(":scope > .day")?.remove();
  if (isNewDay) row.element.prepend(h("p", { class: "day" }, day(later.at)));
  row.element.classList.toggle("continued", !isNewDay && continues(earlier, later));
}

export class Rows {
  /** @type {Row[]} */
  list = [];
  element = h("div", { class: "rows" });
  /** @type {Map<string, Row>} */
  #byMessage = new Map();
  #options;

  /** @param {Parameters<typeof messageRow>[1]} options */
  constructor(options) {
    this.#options = options;
  }

  get size() {
    return this.#byMessage.size;
  }

  get first() {
    return this.list[0]?.messages[0];
  }

  get last() {
    return this.list.at(-1)?.messages.at(-1);
  }

  /** @param {string} msgid */
  has(msgid) {
    return this.#byMessage.has(msgid);
  }

  /** @param {Message} message It is passed over unless it is newer than the last. */
  append(message) {
    if (message.seq > (this.last?.seq ?? 0)) this.element.append(...this.#add(this.list, message));
  }

  /** @param {Message[]} messages */
  prepend(messages) {
    /** @type {Row[]} */
    const rows = [];
    this.element.prepend(...messages.flatMap((message) => this.#add(rows, message)));
    join(rows.at(-1), this.list[0]);
    this.list.unshift(...rows);
  }

  /**
   * Gives the new row's element, if it took one.
   * @param {Row[]} rows
   * @param {Message} message
   */
  #add(rows, message) {
    const last = rows.at(-1);
    if (last?.take?.(message)) {
      this.#byMessage.set(message.msgid, last);
      return [];
    }
    const row = isToolLine(message) ? toolRun(message) : messageRow(message, this.#options);
    join(last, row);
    rows.push(row);
    this.#byMessage.set(message.msgid, row);
    return [row.element];
  }

  /**
   * Keeps only the rows from `start` up to `end`.
   * @param {number} start
   * @param {number} end
   */
  keep(start, end) {
    for (const { element, messages } of [...this.list.splice(end), ...this.list.splice(0, start)]) {
      element.remove();
      for (const { msgid } of messages) this.#byMessage.delete(msgid);
    }
  }

  /** @param {LogEvent} event */
  apply(event) {
    if (event.type === "receipt" || event.type === "redaction")
      this.#byMessage.get(event.message)?.apply(event);
  }

  refresh() {
    for (const row of this.list) row.refresh?.();
  }
}
