// How many messages each nick has posted in each of the last 30 minutes.

import * as api from "../generated/api.js";
import { call } from "../lib/api.js";
import { folded } from "../lib/format.js";
import { stream } from "../lib/stream.js";
import { paced } from "../lib/timing.js";
import { Topic } from "../lib/topic.js";

const PACE_MS = 5_000;
const MINUTE_MS = 60_000;

/** @type {Topic<void>} */
export const pulseChanged = new Topic();

/** @type {Map<string, number[]>} */
let minutes = new Map();

/** @param {string} nick */
export function pulseOf(nick) {
  return minutes.get(folded(nick)) ?? [];
}

const refresh = paced(PACE_MS, async () => {
  const pulse = await call(api.GetPulse, {});
  minutes = new Map(Object.entries(pulse.minutes).map(([nick, counts]) => [folded(nick), counts]));
  pulseChanged.emit();
});

/**
 * Keeps it fresh for as long as it is shown.
 * @param {AbortSignal} signal
 */
export function watchPulse(signal) {
  const refreshIfSeen = () => !document.hidden && stream.isOnline && refresh();
  const timer = setInterval(refreshIfSeen, MINUTE_MS);
  signal.addEventListener("abort", () => clearInterval(timer));
  stream.entries.on(refreshIfSeen, signal);
  document.addEventListener("visibilitychange", refreshIfSeen, { signal });
  refresh();
}
