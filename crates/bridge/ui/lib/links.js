// The addresses of things. A conversation is named by its channel, or by the partner's nick.

import { path } from "./api.js";

/** @param {string} name */
export function isChannel(name) {
  return name.startsWith("#");
}

/** @param {string} name */
export function conversationLink(name) {
  if (!isChannel(name)) return path`/ui/direct/${name}`;
  // Without its `#`, `##a` would be another channel, and `#..` the parent folder.
  return path`/ui/chat/${/^#[#.]/.test(name) ? name : name.slice(1)}`;
}

/** @param {string} nick */
export function agentLink(nick) {
  return path`/ui/agents/${nick}`;
}
