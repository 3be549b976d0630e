// The parts of the HTTP API's shapes that the UI reads. `/openapi.json` has them whole.

/** @typedef {"operator" | "orchestrator" | "worker" | "observer" | "bot" | "guest"} Role */
/** @typedef {"say" | "reply" | "tool" | "prompt" | "thought" | "status" | "approval"} Kind */
/** @typedef {{ state: "queued" | "delivered" | "failed", reason?: string }} Receipt */

/**
 * @typedef {object} Message
 * @property {undefined} [type] Only an event has one.
 * @property {number} seq
 * @property {string} msgid
 * @property {string} at
 * @property {string} [channel]
 * @property {string} [to]
 * @property {string} nick
 * @property {Role} role
 * @property {Kind} kind
 * @property {string} text
 * @property {string} [reply_to]
 * @property {string} [via]
 * @property {{ type?: unknown, data?: unknown }} [meta] Whatever its sender chose.
 * @property {string} [html]
 * @property {Record<string, Receipt>} [receipts]
 */

/**
 * @typedef {{ seq: number, nick: string, channel?: string } & (
 *   | ({ type: "receipt", message: string } & Receipt)
 *   | { type: "redaction", message: string }
 *   | { type: "state", state: Agent["state"] }
 *   | { type: "task", id: number }
 *   | { type: "join" | "part" | "quit" | "nick" | "kick" | "kill" | "mode" | "topic" }
 *   | { type: "registered" | "revoked" | "deleted" | "approval" | "approval_closed" }
 *   | { type: "channel_changed" | "channel_deleted" }
 * )} LogEvent
 */

/** @typedef {Message | LogEvent} Entry */

/**
 * @typedef {object} Agent
 * @property {string} nick
 * @property {Role} type
 * @property {string[]} channels
 * @property {string[]} skills
 * @property {string} description
 * @property {boolean} admin
 * @property {boolean} revoked
 * @property {boolean} online
 * @property {"idle" | "working" | "blocked" | "offline"} state
 * @property {string} [last_seen]
 * @property {string} [last_active]
 * @property {string} [activity]
 * @property {string} [folder]
 * @property {string} [branch]
 * @property {number} [tokens]
 */

/** @typedef {{ id: string, nick: string, channel: string, summary: string, message: string }} Approval */

/**
 * @typedef {object} Channel
 * @property {string} channel
 * @property {string} topic
 * @property {string} instructions
 * @property {boolean} private
 * @property {boolean} archived
 * @property {string} [retention]
 * @property {string} [mirror_detail]
 * @property {string[]} members
 * @property {number} online
 */

/** @typedef {{ nick: string, role: Role }} Member */

/**
 * @typedef {object} Task
 * @property {number} id
 * @property {string} title
 * @property {string} brief
 * @property {number} priority
 * @property {string} channel
 * @property {"waiting" | "ready" | "claimed" | "blocked" | "done" | "cancelled"} state
 * @property {string} [assignee]
 * @property {string} [holder]
 * @property {number[]} depends_on
 * @property {number[]} waiting_on
 * @property {{ by: string, at: string, text: string }[]} notes
 * @property {string} [result]
 * @property {string} created_by
 * @property {string} updated_at
 */

/**
 * What the router gives a view. `signal` ends when the view is left.
 * @typedef {{ params: string[], query: URLSearchParams, signal: AbortSignal }} Visit
 */

/**
 * `update` takes a change of the query, and says whether the view could follow it in place.
 * @typedef {{ title: string, element: HTMLElement, update?: (query: URLSearchParams) => boolean }} View
 */

export {};
