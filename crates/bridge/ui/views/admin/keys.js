import { ask, showSecret } from "../../components/dialog.js";
import * as api from "../../generated/api.js";
import { call } from "../../lib/api.js";
import { ago, moment } from "../../lib/format.js";
import { confirmed, listing, tags } from "./listing.js";

/** @type {[string, string][]} */
const SCOPES = [
  ["relay", "relay: run relays"],
  ["chat", "chat: post"],
  ["channels", "channels: read and search"],
  ["agents", "agents: register workers"],
  ["topology", "topology: set channels up"],
  ["bots", "bots: events and models"],
  ["config", "config: read bots' settings"],
  ["read", "read: status and metrics"],
  ["admin", "admin: everything"],
];

function create() {
  return ask({
    title: "Create a key",
    fields: [
      { name: "name", label: "Name", required: true },
      { name: "scopes", label: "Scopes", type: "choices", options: SCOPES },
      {
        name: "more",
        label: "Single channels",
        hint: "Such as pub:ci to post there, or sub:ops to read.",
      },
      { name: "expires_in", label: "Expires in", hint: "Such as 12h or 30d. Empty is never." },
    ],
    submit: "Create",
    action: async (values) => {
      const scopes = [...values.chosen("scopes"), ...values.words("more")];
      const key = await call(api.CreateKey, {
        body: {
          name: values.text("name"),
          scopes,
          expires_in: values.text("expires_in"),
        },
      });
      showSecret(`Key ${key.name}`, key.token);
    },
  });
}

/** @param {api.Key} key */
function actions({ id, name, active }) {
  const rotate = async () => showSecret(`Key ${name}`, (await call(api.RotateKey, { id })).token);
  return {
    Rotate: active && confirmed("Rotate", name, "Its present secret stops working.", rotate),
    Revoke:
      active &&
      confirmed("Revoke", name, "It stops working for good.", () => call(api.RevokeKey, { id })),
  };
}

export function keysPage() {
  return listing({
    intro: "A key lets a program use the HTTP API within its scopes.",
    empty: "There are no keys.",
    load: () => call(api.ListKeys, {}),
    name: (key) => key.name,
    columns: {
      Scopes: (key) => tags(key.scopes),
      "Last used": (key) => ago(key.last_used),
      Expires: ({ active, expires_at }) =>
        active ? (expires_at ? moment(expires_at) : "never") : "ended",
    },
    actions,
    create: { "Create a key": create },
  });
}
