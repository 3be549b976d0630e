import { ask, showSecret } from "../../components/dialog.js";
import * as api from "../../generated/api.js";
import { call } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { deletion, listing, tags } from "./listing.js";

/** @type {[string, string][]} */
const EVENTS = [
  ["blocked", "An agent is blocked"],
  ["finished", "An agent finishes"],
  ["mention", "A person is mentioned"],
  ["message", "Any message"],
];

function add() {
  return ask({
    title: "Add a webhook",
    fields: [
      { name: "url", label: "Address", required: true, hint: "Afterwards only its host is shown." },
      {
        name: "format",
        label: "Format",
        type: "choice",
        options: [["json", "JSON"], "ntfy", ["slack", "Slack"]],
      },
      {
        name: "events",
        label: "When",
        type: "choices",
        options: EVENTS,
        value: ["blocked", "mention"],
      },
      { name: "channels", label: "Channels", hint: "Empty is all." },
      { name: "nicks", label: "Whose mentions", hint: "Empty is every operator's." },
    ],
    submit: "Add",
    action: async (values) => {
      const url = values.text("url");
      const format = /** @type {api.BodyFormat} */ (values.text("format"));
      const events = /** @type {api.Trigger[]} */ (values.chosen("events"));
      if (events.length === 0) throw new Error("Choose at least one thing to be told of.");
      const added = await call(api.AddWebhook, {
        body: {
          url,
          format,
          events,
          channels: values.words("channels"),
          nicks: values.words("nicks"),
        },
      });
      showSecret("The secret that signs it", added.secret);
    },
  });
}

export function webhooksPage() {
  return listing({
    intro: "herald posts to these. With ntfy, a phone is told even when no page is open.",
    empty: "There are no webhooks.",
    load: async () => (await call(api.ListWebhooks, {})).webhooks,
    name: (hook) => hook.url,
    columns: {
      Format: (hook) => hook.format,
      When: (hook) => tags([...hook.events, ...hook.channels, ...hook.kinds, ...hook.nicks]),
      "Last failure": (hook) => hook.last_error && h("span", { class: "problem" }, hook.last_error),
    },
    actions: (hook) => ({
      Delete: deletion(hook.url, "Nothing more is sent there.", () =>
        call(api.DeleteWebhook, { id: hook.id }),
      ),
    }),
    create: { "Add a webhook": add },
  });
}
