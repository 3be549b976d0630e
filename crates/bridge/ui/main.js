import { shell } from "./components/shell.js";
import * as api from "./generated/api.js";
import { call, whenLoggedOut } from "./lib/api.js";
import { h } from "./lib/dom.js";
import { startRouter } from "./lib/router.js";
import { openStream } from "./lib/stream.js";
import { applyTheme } from "./lib/theme.js";
import { startAttention } from "./state/attention.js";

import { startRoom } from "./state/room.js";
import { startUnread } from "./state/unread.js";
import { accountView } from "./views/account.js";
import { adminView } from "./views/admin/index.js";
import { agentView } from "./views/agent.js";
import { channelView, chatListView, directView } from "./views/chat.js";
import { fleetView } from "./views/fleet.js";
import { logIn } from "./views/login.js";
import { searchView } from "./views/search.js";
import { tasksView } from "./views/tasks.js";

async function start() {
  applyTheme();
  const session = await call(api.GetBrowserLogin, {});
  const account = session.account ?? (await logIn());
  whenLoggedOut(() => location.reload());

  // The stream comes first, so that nothing falls between a snapshot and the changes to it.
  await openStream();
  await startRoom(account);
  await startUnread();
  startAttention();

  const { element, outlet } = shell();
  document.body.replaceChildren(element);
  startRouter(outlet, {
    "": fleetView,
    chat: chatListView,
    "chat/*": channelView,
    "direct/*": directView,
    "agents/*": agentView,
    tasks: tasksView,
    search: searchView,
    admin: adminView,
    "admin/*": adminView,
    account: accountView,
  });
}

start().catch((/** @type {Error} */ error) => {
  const retry = h("button", { class: "primary", onclick: () => location.reload() }, "Try again");
  const notice = h(
    "div",
    { class: "panel" },
    h("h1", {}, "wardroom cannot start"),
    h("p", {}, error.message),
    retry,
  );
  document.body.replaceChildren(h("main", { class: "gate" }, notice));
});
