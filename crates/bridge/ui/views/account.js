import { button } from "../components/buttons.js";
import { field } from "../components/form.js";
import * as api from "../generated/api.js";
import { call } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { applyTheme, chosenTheme } from "../lib/theme.js";
import { room } from "../state/room.js";

/** @import { View } from "../types.js" */

export function canAskToNotify() {
  return isSecureContext && "Notification" in window && Notification.permission === "default";
}

function notifications() {
  const element = h("div", { class: "field" });
  const words = {
    granted:
      "On. You are told when an agent is blocked, finishes or mentions you, while a tab is open.",
    denied: "This browser blocks them. Allow them in its settings for this site.",
    default: "Be told when an agent is blocked, finishes or mentions you.",
  };
  const draw = () => {
    const status =
      isSecureContext && "Notification" in window
        ? words[Notification.permission]
        : "They need HTTPS or localhost, and a browser that has them.";
    const turnOn =
      canAskToNotify() &&
      button("Turn on notifications", () => Notification.requestPermission().then(draw));
    fill(element, h("h2", {}, "Notifications"), h("p", { class: "hint" }, status), turnOn);
  };
  draw();
  return element;
}

async function logOut() {
  await call(api.LogOutBrowser, {});
  sessionStorage.clear();
  location.assign("/ui/");
}

/** @returns {View} */
export function accountView() {
  const theme = field({
    name: "theme",
    label: "Theme",
    type: "choice",
    value: chosenTheme(),
    options: [
      ["system", "As the system's"],
      ["light", "Light"],
      ["dark", "Dark"],
    ],
  });
  theme.addEventListener(
    "change",
    ({ target }) => target instanceof HTMLSelectElement && applyTheme(target.value),
  );
  const settings = h(
    "div",
    { class: "panel form" },
    theme,
    notifications(),
    h("div", {}, button("Log out", logOut)),
  );
  const element = h(
    "div",
    { class: "view" },
    h("header", { class: "bar" }, h("h1", {}, room.me.nick)),
    h("div", { class: "padded" }, settings),
  );
  return { title: "Account", element };
}
