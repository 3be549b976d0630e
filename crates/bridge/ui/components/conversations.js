// The list of channels and direct conversations.

import * as api from "../generated/api.js";
import { call } from "../lib/api.js";
import { h, morph } from "../lib/dom.js";
import { isSame } from "../lib/format.js";
import { conversationLink, isChannel } from "../lib/links.js";
import { navigate, navigated } from "../lib/router.js";
import { loadChannels, room } from "../state/room.js";
import { unread, unreadIn } from "../state/unread.js";
import { iconButton } from "./buttons.js";
import { ask } from "./dialog.js";
import { icon } from "./icon.js";

/**
 * @param {number} count
 * @param {"unread" | "blocked"} what
 */
export function badge(count, what) {
  return (
    count > 0 &&
    h(
      "span",
      { class: `badge ${what}` },
      count > 99 ? "99+" : count,
      h("span", { class: "unseen" }, ` ${what}`),
    )
  );
}

/**
 * @param {string} name
 * @param {boolean} isPrivate
 */
function item(name, isPrivate) {
  const [href, count] = [conversationLink(name), unreadIn(name)];
  const attributes = {
    href,
    class: count > 0 && "has-news",
    "aria-current": isSame(href, location.pathname) && "page",
  };
  const lock = isPrivate && [icon("lock"), h("span", { class: "unseen" }, " private")];
  return h(
    "li",
    {},
    h("a", attributes, h("span", { class: "name" }, name), lock, badge(count, "unread")),
  );
}

function newChannel() {
  return ask({
    title: "New channel",
    fields: [{ name: "name", label: "Name", required: true }],
    submit: "Create",
    action: async (values) => {
      const name = values.text("name").replace(/^#?/, "#");
      await call(api.OpenChannel, { channel: name });
      await loadChannels();
      navigate(conversationLink(name));
    },
  });
}

function newDirect() {
  return ask({
    title: "New direct message",
    fields: [
      { name: "nick", label: "To", required: true, options: room.accounts.map(({ nick }) => nick) },
    ],
    submit: "Open",
    action: (values) => navigate(conversationLink(values.text("nick"))),
  });
}

/**
 * @param {string} label
 * @param {AbortSignal} [signal]
 */
export function conversationList(label, signal) {
  const [channels, directs] = [h("ul", {}), h("ul", {})];
  const draw = () => {
    morph(
      channels,
      room.channels.map((each) => item(each.channel, each.private)),
    );
    const partners = [...unread.conversations.values()]
      .map(({ name }) => name)
      .filter((name) => !isChannel(name));
    morph(
      directs,
      partners.sort((a, b) => a.localeCompare(b)).map((nick) => item(nick, false)),
    );
  };
  room.changed.on(draw, signal);
  unread.changed.on(draw, signal);
  navigated.on(draw, signal);
  draw();
  return h(
    "nav",
    { class: "conversations", "aria-label": label },
    h(
      "div",
      { class: "group" },
      h("span", {}, "Channels"),
      iconButton("plus", "New channel", newChannel),
    ),
    channels,
    h(
      "div",
      { class: "group" },
      h("span", {}, "Direct messages"),
      iconButton("plus", "New direct message", newDirect),
    ),
    directs,
  );
}
