import * as api from "../generated/api.js";
import { call } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { plural } from "../lib/format.js";
import { button, reasonOf } from "./buttons.js";
import { markdown } from "./text.js";

/** @import { Panel } from "./drawer.js" */

const LISTS = /** @type {const} */ (["said", "asked", "changed", "ran", "failed"]);
const MESSAGES = 200;

/** @param {string[]} items */
function list(items) {
  return h(
    "ul",
    {},
    items.map((item) => h("li", {}, item)),
  );
}

/** @param {api.SpeakerDigest} speaker */
function part(speaker) {
  const filled = LISTS.filter((name) => speaker[name].length > 0);
  const lists = filled.flatMap((name) => [
    h("dt", {}, name),
    h("dd", { class: name }, list(speaker[name])),
  ]);
  return h(
    "section",
    {},
    h(
      "h3",
      {},
      speaker.nick,
      " ",
      h("span", { class: "via" }, plural(speaker.messages, "message")),
    ),
    h("dl", {}, lists),
  );
}

/** @param {api.ShownSummary} summary */
function shown({ text, html, digest }) {
  return [
    html ? markdown(html) : h("p", { class: "hint" }, text.split("\n")[0]),
    digest.waiting.length > 0 &&
      h("section", {}, h("h3", {}, "Waiting on a person"), list(digest.waiting)),
    ...digest.speakers.map(part),
  ];
}

/**
 * @param {string} channel
 * @returns {Panel}
 */
export function summaryPanel(channel) {
  return {
    title: "Summary",
    content() {
      const element = h("div", { class: "padded summary", tabindex: 0, role: "status" });
      /** @param {boolean} asksModel */
      const load = (asksModel) => {
        const again = button("Summarize again", () => load(true));
        fill(element, h("p", { class: "hint" }, `Reading the last ${MESSAGES} messages…`));
        call(api.SummarizeChannel, {
          channel,
          body: { last: MESSAGES, digest_only: !asksModel },
        }).then(
          (summary) => fill(element, shown(summary), again),
          (error) => fill(element, h("p", { class: "problem" }, reasonOf(error)), again),
        );
      };
      // A link from elsewhere, or a reload, sends nothing to a model by itself.
      load(navigator.userActivation.isActive);
      return element;
    },
  };
}
