// The frame around every view: a sidebar, or on a phone a bar of tabs.

import { h, morph } from "../lib/dom.js";
import { isChannel } from "../lib/links.js";
import { navigated } from "../lib/router.js";
import { stream } from "../lib/stream.js";
import { blockedAgents, channelNamed, room } from "../state/room.js";
import { unread } from "../state/unread.js";
import { button } from "./buttons.js";
import { badge, conversationList } from "./conversations.js";
import { icon } from "./icon.js";
import { toasts } from "./toast.js";

/** @import { Content } from "../lib/dom.js" */
/** @import { IconName } from "./icon.js" */

/**
 * @param {IconName} symbol
 * @param {string} label
 * @param {string[]} sections The first is where it leads.
 * @param {Content} [count]
 */
function tab(symbol, label, sections, count) {
  const isCurrent = sections.includes(location.pathname.split("/")[2] ?? "");
  const attributes = {
    href: `/ui/${sections[0]}`,
    class: `tab-${symbol}`,
    "aria-current": isCurrent && "page",
  };
  return h("a", attributes, icon(symbol), h("span", { class: "name" }, label), count);
}

export function shell() {
  const outlet = h("main", { tabindex: -1 });
  const tabs = h("nav", { class: "tabs", "aria-label": "Main" });
  const offline = h("p", { class: "offline", role: "status" });

  const drawTabs = () => {
    const listed = [...unread.conversations.values()].filter(
      ({ name }) => !isChannel(name) || channelNamed(name),
    );
    const waiting = listed.reduce((sum, { count }) => sum + count, 0);
    morph(
      tabs,
      tab("fleet", "Fleet", ["", "agents"], badge(blockedAgents().length, "blocked")),
      tab("chat", "Chat", ["chat", "direct"], badge(waiting, "unread")),
      tab("tasks", "Tasks", ["tasks"]),
      tab("search", "Search", ["search"]),
      room.me.admin && tab("admin", "Admin", ["admin"]),
      tab("person", "Account", ["account"]),
    );
  };
  room.changed.on(drawTabs);
  unread.changed.on(drawTabs);
  navigated.on(drawTabs);
  const drawConnection = () =>
    morph(offline, !stream.isOnline && "Offline. Reconnecting, and nothing will be missed…");
  stream.connection.on(drawConnection);
  drawConnection();

  const brand = h(
    "p",
    { class: "brand" },
    h("img", { src: "/ui/files/icon.svg", alt: "" }),
    "wardroom",
  );
  const skip = button("Skip to the content", () => outlet.focus(), { class: "skip" });
  const sidebar = h(
    "header",
    { class: "sidebar" },
    skip,
    brand,
    tabs,
    conversationList("Conversations"),
  );
  return {
    element: h(
      "div",
      { class: "shell" },
      sidebar,
      h("div", { class: "stage" }, offline, outlet),
      toasts,
    ),
    outlet,
  };
}
