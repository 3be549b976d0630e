// Unread counts. The server keeps the markers, so they hold on every device and in IRC clients.

import * as api from "../generated/api.js";
import { call } from "../lib/api.js";
import { folded } from "../lib/format.js";
import { stream } from "../lib/stream.js";
import { paced } from "../lib/timing.js";
import { Topic } from "../lib/topic.js";
import { conversationOf, isMine } from "./room.js";

/** @import { Message } from "../types.js" */

const WORTH_READING = ["say", "reply", "approval"];
const SAVE_PACE_MS = 1000;

export const unread = {
  /** @type {Map<string, { name: string, count: number }>} By folded name. */
  conversations: new Map(),
  /** @type {Topic<void>} */
  changed: new Topic(),
};

/** @type {Map<string, Message>} The last message read in each conversation. */
const read = new Map();
/** @type {Map<string, number>} The position of the last news in each conversation. */
const newest = new Map();
/** @type {Map<string, string>} Markers that the server does not have yet. */
const unsaved = new Map();
/** @type {Message[] | undefined} What has come since the counts were asked for. */
let meanwhile;

/** @param {string} name */
export function unreadIn(name) {
  return unread.conversations.get(folded(name))?.count ?? 0;
}

/** @param {Message} message */
function count(message) {
  const name = conversationOf(message);
  if (!name) return;
  const isRead = message.seq <= (read.get(folded(name))?.seq ?? 0);
  const isWorthReading = WORTH_READING.includes(message.kind) && !isMine(message);
  const isNews = isWorthReading && !isRead;
  if (isNews) newest.set(folded(name), message.seq);
  // A page of history has shown it before the stream did.
  if (isWorthReading && isRead) keepMarker(folded(name), message);
  unread.conversations.set(folded(name), { name, count: unreadIn(name) + Number(isNews) });
}

async function load() {
  await saveMarkers();
  meanwhile = [];
  try {
    const { through, counts } = await call(api.CountUnread, { query: { through: stream.cursor } });
    unread.conversations.clear();
    for (const [name, count] of Object.entries(counts)) {
      const isRead = unsaved.has(folded(name)) || (read.get(folded(name))?.seq ?? 0) >= through;
      unread.conversations.set(folded(name), { name, count: isRead ? 0 : count });
    }
    meanwhile.forEach(count);
    unread.changed.emit();
  } finally {
    meanwhile = undefined;
  }
}

async function saveMarkers() {
  for (const [target, at] of [...unsaved]) {
    await call(api.MarkRead, { body: { target, at } });
    if (unsaved.get(target) === at) unsaved.delete(target);
  }
}

const save = paced(SAVE_PACE_MS, saveMarkers);

/**
 * @param {string} key
 * @param {Message} last
 */
function keepMarker(key, last) {
  unsaved.set(key, last.at);
  save();
}

export async function startUnread() {
  stream.entries.on((entries) => {
    const messages = entries.filter((entry) => !entry.type);
    messages.forEach(count);
    meanwhile?.push(...messages);
    if (messages.length > 0) unread.changed.emit();
  });
  await load();
  // They may have been read elsewhere.
  const refresh = paced(0, load);
  document.addEventListener(
    "visibilitychange",
    () => !document.hidden && stream.isOnline && refresh(),
  );
}

/**
 * @param {string} name
 * @param {Message} last
 */
export function markRead(name, last) {
  const key = folded(name);
  read.set(key, last);
  if (unreadIn(name) === 0 || last.seq < (newest.get(key) ?? 0)) return;
  unread.conversations.set(key, { name, count: 0 });
  keepMarker(key, last);
  unread.changed.emit();
}
