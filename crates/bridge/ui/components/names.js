// Showing who someone is.

import { h } from "../lib/dom.js";
import { folded } from "../lib/format.js";
import { agentLink } from "../lib/links.js";
import { isAgent } from "../state/room.js";

/** @import { Agent, Role } from "../generated/api.js" */

const HUES = 6;

/** @param {string} nick */
export function nickLook(nick) {
  const hash = [...folded(nick)].reduce(
    (sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 65_521,
    0,
  );
  return `nick hue-${hash % HUES}`;
}

/**
 * The role always shows unless it is a worker's, since a nick's spelling proves nothing.
 * @param {{ nick: string, role: Role, via?: string }} someone
 */
export function speaker({ nick, role, via }) {
  const look = nickLook(nick);
  return [
    isAgent({ role })
      ? h("a", { class: look, href: agentLink(nick) }, nick)
      : h("span", { class: look }, nick),
    role !== "worker" && h("span", { class: `tag ${role}` }, role),
    via && h("span", { class: "via" }, "via ", h("bdi", {}, via)),
  ];
}

/** @param {Agent["state"]} state */
export function statePill(state) {
  return h("span", { class: `pill ${state}` }, state);
}
