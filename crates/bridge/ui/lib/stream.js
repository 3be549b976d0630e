// The tab's one stream. It uses `fetch`, because `EventSource` hides heartbeats and the status.

import * as api from "../generated/api.js";
import { addressOf, request } from "./api.js";
import { Topic } from "./topic.js";

/** @import { Entry } from "../types.js" */

/** The server sends a heartbeat every 25 s. */
const SILENCE_MS = 40_000;
const RETRY_MS = { first: 250, most: 5_000 };

export const stream = {
  /** @type {Topic<Entry[]>} Each entry once, in the log's order. */
  entries: new Topic(),
  /** @type {Topic<boolean>} */
  connection: new Topic(),
  isOnline: false,
  /** @type {number | undefined} The last position that has been given out. */
  cursor: undefined,
};

let attempt = new AbortController();

/** Resolves once the stream has first been opened. It then reconnects for ever. */
export function openStream() {
  addEventListener("offline", () => attempt.abort());
  follow();
  return new Promise((resolve) => stream.connection.on(resolve));
}

async function follow() {
  for (let delay = RETRY_MS.first; ; delay = Math.min(delay * 2, RETRY_MS.most)) {
    attempt = new AbortController();
    // Whatever ended it, the remedy is the same.
    await read(attempt).catch(() => {});
    if (stream.isOnline) {
      delay = RETRY_MS.first;
      setOnline(false);
    }
    await pause(delay);
  }
}

/** @param {AbortController} controller */
async function read(controller) {
  let watchdog = setTimeout(() => controller.abort(), SILENCE_MS);
  try {
    const address = addressOf(api.FollowAll, { query: { after: stream.cursor, html: true } });
    const response = await request(address, { signal: controller.signal, cache: "no-store" });
    const start = response.headers.get("wardroom-after");
    if (start === null || !response.body) return;
    stream.cursor = Number(start);
    setOnline(true);
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = "", chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => controller.abort(), SILENCE_MS);
      const lines = (rest + chunk.value).split("\n");
      rest = lines.pop() ?? "";
      deliver(lines.filter((line) => line.startsWith("data: ")));
    }
  } finally {
    clearTimeout(watchdog);
    controller.abort();
  }
}

/** @param {string[]} lines */
function deliver(lines) {
  /** @type {Entry[]} */
  const entries = lines.map((line) => JSON.parse(line.slice("data: ".length)));
  stream.cursor = entries.at(-1)?.seq ?? stream.cursor;
  if (entries.length > 0) stream.entries.emit(entries);
}

/** @param {boolean} isOnline */
function setOnline(isOnline) {
  stream.isOnline = isOnline;
  stream.connection.emit(isOnline);
}

/**
 * It ends early when the network or the user comes back.
 * @param {number} ms
 */
async function pause(ms) {
  const waiting = new AbortController();
  await new Promise((resolve) => {
    setTimeout(resolve, ms);
    addEventListener("online", resolve, { signal: waiting.signal });
    document.addEventListener("visibilitychange", resolve, { signal: waiting.signal });
  });
  waiting.abort();
}
