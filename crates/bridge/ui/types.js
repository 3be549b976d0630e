// The UI's own types. Those of the HTTP API are in `generated/api.js`.

/** @import { Event, Shown } from "./generated/api.js" */

/** @typedef {Shown & { type?: undefined }} Message Only an event has a `type`. */
/** @typedef {Event} LogEvent */
/** @typedef {Message | LogEvent} Entry */

/**
 * What the router gives a view. `signal` ends when the view is left.
 * @typedef {{ params: string[], query: URLSearchParams, signal: AbortSignal }} Visit
 */

/**
 * `update` takes a change of the query, and says whether the view could follow it in place.
 * @typedef {{ title: string, element: HTMLElement, update?: (query: URLSearchParams) => boolean }} View
 */

export {};
