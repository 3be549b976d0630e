import * as api from "../generated/api.js";
import { call } from "../lib/api.js";
import { h, morph } from "../lib/dom.js";
import { isSame } from "../lib/format.js";
import { conversationLink } from "../lib/links.js";
import { stream } from "../lib/stream.js";
import { paced } from "../lib/timing.js";
import { Topic } from "../lib/topic.js";
import { accountNamed, channelNamed, isAgent, room, stateOf } from "../state/room.js";
import { icon } from "./icon.js";
import { speaker, statePill } from "./names.js";

/** @import { Member } from "../generated/api.js" */
/** @import { Panel } from "./drawer.js" */

const PACE_MS = 500;
const COMINGS_AND_GOINGS = ["join", "part", "quit", "nick", "kick", "kill"];

/** @param {Member} member */
function item(member) {
  const account = isAgent(member) ? accountNamed(member.nick) : undefined;
  const label = `Message ${member.nick}`;
  const write = h(
    "a",
    {
      class: "button quiet square",
      href: conversationLink(member.nick),
      "aria-label": label,
      title: label,
    },
    icon("chat"),
  );
  return h("li", {}, speaker(member), account && statePill(stateOf(account)), write);
}

/** Who is in a channel, kept up to date. */
export class Members {
  /** @type {Member[]} */
  list = [];
  /** @type {Topic<void>} */
  changed = new Topic();

  /**
   * @param {string} channel
   * @param {AbortSignal} signal
   */
  constructor(channel, signal) {
    const refresh = paced(PACE_MS, async () => {
      if (!channelNamed(channel) || signal.aborted) return;
      const { users } = await call(api.ListMembers, { channel });
      this.list = users.toSorted((a, b) => Number(a.role === "bot") - Number(b.role === "bot"));
      this.changed.emit();
    });
    stream.entries.on((entries) => {
      if (
        entries.some(
          (entry) =>
            entry.type && COMINGS_AND_GOINGS.includes(entry.type) && isSame(entry.channel, channel),
        )
      )
        refresh();
    }, signal);
    stream.connection.on((isOnline) => isOnline && refresh(), signal);
    room.changed.on(() => this.list.length === 0 && refresh(), signal);
    refresh();
  }

  /** @returns {Panel} */
  panel() {
    return {
      title: "Members",
      content: (_, signal) => {
        const element = h("ul", { class: "members padded" });
        const draw = () => morph(element, this.list.map(item));
        this.changed.on(draw, signal);
        room.changed.on(draw, signal);
        draw();
        return element;
      },
    };
  }
}
