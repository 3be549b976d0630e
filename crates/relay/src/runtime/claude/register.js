// A Claude Code mod. It asks the relay for prompts and submits them with no keystrokes, so it
// cannot touch a draft or answer a dialog.

/**
 * @typedef {{ attempt: number, text: string, as_user: boolean }} Submission
 * @typedef {{ attempt: number, dropped?: string, needs_keys?: boolean }} Submitted
 *
 * @typedef {object} Engine The part of the mod API that is used here.
 * @property {{ get(name: string): Promise<string | undefined> }} env
 * @property {{ sleep(ms: number): Promise<void> }} clock
 * @property {{ fetch(url: string, init: object): Promise<{ text: string }> }} http
 * @property {{ submit(prompt: object): Promise<{ drop?: string }> }} prompt
 */

const LONGEST_FETCH_MS = 600_000;
const RETRY_MS = 500;
const MAX_FAILURES = 10;

/**
 * A person's words wait for the turn's end, since only then do they carry that person's
 * authority. Another agent's have none, and enter with the next tool result.
 *
 * @param {Engine} $
 * @param {Submission} submission
 * @returns {Promise<Submitted>}
 */
async function submit($, { attempt, text, as_user }) {
  try {
    const result = await $.prompt.submit(as_user ? { text, asUser: true } : { text, wait: false });
    return { attempt, dropped: result.drop, needs_keys: result.drop?.includes("stopped") };
  } catch (error) {
    return { attempt, dropped: String(error) };
  }
}

/**
 * @param {Engine} $
 * @returns {Promise<void>}
 */
async function serve($) {
  const socketPath = await $.env.get("WARDROOM_RELAY_SOCKET");
  /** @type {Submitted | null} */
  let last = null;
  for (let failures = 0; socketPath && failures < MAX_FAILURES; ) {
    try {
      const response = await $.http.fetch("http://relay/next-prompt", {
        method: "POST",
        headers: { "content-type": "application/json" },
        body: JSON.stringify(last),
        socketPath,
        timeoutMs: LONGEST_FETCH_MS,
      });
      /** @type {Submission | null} */
      const next = JSON.parse(response.text);
      last = next && (await submit($, next));
      failures = 0;
    } catch {
      failures += 1;
      await $.clock.sleep(RETRY_MS);
    }
  }
}

/**
 * @param {(event: string, hook: ($: Engine, e: object, next: (e: object) => unknown) => unknown) => void} on
 */
export function register(on) {
  on("session.start", ($, e, next) => {
    void serve($);
    return next(e);
  });
}
