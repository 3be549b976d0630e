// Calling the HTTP API with the session's cookie.

export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {number} status 0 if there was no answer.
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** Longer than the slowest model may take. */
const PATIENCE_MS = 130_000;

let onLoggedOut = () => {};

/** @param {() => void} listener */
export function whenLoggedOut(listener) {
  onLoggedOut = listener;
}

/**
 * A tag for templates that escapes each value as one part of a path.
 * @param {TemplateStringsArray} parts
 * @param {(string | number)[]} values
 */
export function path(parts, ...values) {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

/**
 * @param {string} address
 * @param {Record<string, string | number | boolean | null | undefined>} query Empty values are left out.
 */
export function withQuery(address, query) {
  const given = Object.entries(query).filter(([, value]) => value || value === 0);
  const search = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
  return given.length > 0 ? `${address}?${search}` : address;
}

/**
 * Anything but success throws an `ApiError`.
 * @param {string} address
 * @param {RequestInit} options
 */
export async function request(address, options) {
  const response = await fetch(address, options).catch(() => {
    throw new ApiError("The server cannot be reached.", 0);
  });
  if (response.ok) return response;
  if (response.status === 401) onLoggedOut();
  const body = await response.json().catch(() => ({}));
  throw new ApiError(body.error ?? `The server answered ${response.status}.`, response.status);
}

/**
 * @param {"GET" | "POST" | "PUT" | "PATCH" | "DELETE"} method
 * @param {string} address
 * @param {object} [body]
 * @param {Record<string, string>} [headers]
 * @returns {Promise<any>}
 */
export async function call(method, address, body, headers) {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const response = await request(address, {
    method,
    headers,
    signal,
    body: body && JSON.stringify(body),
  });
  return JSON.parse((await response.text()) || "null");
}

/**
 * @param {string} address
 * @param {Parameters<typeof withQuery>[1]} [query]
 */
export function get(address, query = {}) {
  return call("GET", withQuery(address, query));
}
