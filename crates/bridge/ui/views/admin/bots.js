import { ask } from "../../components/dialog.js";
import * as api from "../../generated/api.js";
import { call } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { plural } from "../../lib/format.js";
import { confirmed, listing } from "./listing.js";

/** @param {api.BotStatus} bot */
function configure({ name, config }) {
  return ask({
    title: `Settings of ${name}`,
    intro:
      "What you change is laid over the settings file. Remove a setting to give it back to the file.",
    fields: [
      {
        name: "config",
        label: "Settings, as JSON",
        type: "code",
        value: JSON.stringify(config, null, 2),
      },
    ],
    submit: "Save",
    action: (values) => {
      const given = JSON.parse(values.text("config") || "{}");
      if (given?.constructor !== Object) throw new Error("The settings must be a JSON object.");
      // A masked secret is unchanged, and so is never sent back.
      const names = Object.keys({ ...config, ...given }).filter(
        (key) => JSON.stringify(given[key]) !== JSON.stringify(config[key]),
      );
      return call(api.PatchBot, {
        name,
        body: {
          config: Object.fromEntries(names.map((key) => [key, given[key] ?? null])),
        },
      });
    },
  });
}

/** @param {api.BotStatus} bot */
function status({ enabled, restarts, last_error }) {
  const trouble = [restarts > 0 && plural(restarts, "restart"), last_error]
    .filter(Boolean)
    .join(": ");
  return [
    h("span", { class: `pill ${enabled ? "working" : "offline"}` }, enabled ? "on" : "off"),
    trouble && h("p", { class: "problem" }, trouble),
  ];
}

/** @param {api.BotStatus} bot */
function actions(bot) {
  const patch = (/** @type {object} */ change) =>
    call(api.PatchBot, { name: bot.name, body: change });
  return {
    [bot.enabled ? "Turn off" : "Turn on"]: () => patch({ enabled: !bot.enabled }),
    Configure: () => configure(bot),
    Reset: confirmed("Reset", bot.name, "It goes back to what the settings file says.", () =>
      patch({ reset: true }),
    ),
  };
}

export function botsPage() {
  return listing({
    intro: "Bots run inside the server. A change takes effect at once, and survives a restart.",
    empty: "There are no bots.",
    load: async () => (await call(api.ListBots, {})).bots,
    name: (bot) => bot.name,
    columns: { Job: (bot) => bot.description, Status: status },
    actions,
  });
}
