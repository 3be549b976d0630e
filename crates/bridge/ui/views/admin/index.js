import { h } from "../../lib/dom.js";
import { room } from "../../state/room.js";
import { agentsPage } from "./agents.js";
import { auditPage } from "./audit.js";
import { backendsPage } from "./backends.js";
import { botsPage } from "./bots.js";
import { channelsPage } from "./channels.js";
import { keysPage } from "./keys.js";
import { peoplePage } from "./people.js";
import { webhooksPage } from "./webhooks.js";

/** @import { View, Visit } from "../../types.js" */

/** @type {{ name: string, title: string, build: (visit: Visit) => HTMLElement }[]} */
const PAGES = [
  { name: "agents", title: "Agents", build: agentsPage },
  { name: "people", title: "People", build: peoplePage },
  { name: "keys", title: "Keys", build: keysPage },
  { name: "channels", title: "Channels", build: channelsPage },
  { name: "bots", title: "Bots", build: botsPage },
  { name: "models", title: "Models", build: backendsPage },
  { name: "webhooks", title: "Webhooks", build: webhooksPage },
  { name: "audit", title: "Audit", build: auditPage },
];

/**
 * @param {Visit} visit
 * @returns {View}
 */
export function adminView(visit) {
  const page = PAGES.find(({ name }) => name === (visit.params[0] ?? "agents"));
  const links = PAGES.map((each) =>
    h("a", { href: `/ui/admin/${each.name}`, "aria-current": each === page && "page" }, each.title),
  );
  const bar = h(
    "header",
    { class: "bar" },
    h("h1", {}, "Admin"),
    h("nav", { class: "pages-nav", "aria-label": "Admin" }, links),
  );
  const content = room.me.admin
    ? (page?.build(visit) ?? "There is no such page.")
    : "These pages are for admins.";
  return {
    title: page?.title ?? "Admin",
    element: h("div", { class: "view" }, bar, h("div", { class: "padded" }, content)),
  };
}
