// Showing what others wrote.

import { h } from "../lib/dom.js";

/** IRC's colours and styles, and every other control code but tab and newline. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it removes
const FORMATTING = /\x03(?:\d\d?(?:,\d\d?)?)?|\x04(?:[\da-f]{6})?|[\x00-\x08\x0b-\x1f\x7f]/gi;
/** What would hide or reorder the text of a command. */
const INVISIBLE = /(?![\n\t])[\p{Cc}\u200b-\u200f\u2028-\u202e\u2066-\u2069]/gu;
const WEB_ADDRESS = /(\bhttps?:\/\/[\w\-.~:/?#[\]@!$&*+,;=%]*[\w/#=-])/;
/** Past this a diff is not coloured, since each line is an element. */
const MAX_DIFF_LINES = 5000;

/** @type {{ createHTML(html: string): string } | undefined} The page's only way to insert HTML. */
const policy = Reflect.get(window, "trustedTypes")?.createPolicy("markdown", {
  createHTML: String,
});

/** @param {string} html Only ever the `html` that the server has cleaned. */
export function markdown(html) {
  const element = h("div", { class: "markdown" });
  element.innerHTML = policy?.createHTML(html) ?? html;
  for (const block of element.querySelectorAll("pre:has(> .language-diff)"))
    block.replaceWith(diff(block.textContent));
  for (const wide of element.querySelectorAll("table")) wide.tabIndex = 0;
  return element;
}

/** @param {string} text */
export function withoutFormatting(text) {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: this is how IRC writes /me
  return text.replace(/^\x01ACTION /, "* ").replace(FORMATTING, "");
}

/**
 * A link shows its whole address.
 * @param {string} text
 */
export function prose(text) {
  const parts = withoutFormatting(text).split(WEB_ADDRESS);
  const link = (/** @type {string} */ href) =>
    h("a", { href, target: "_blank", rel: "noopener noreferrer nofollow" }, href);
  return h(
    "div",
    { class: "prose" },
    parts.map((part, index) => (index % 2 === 1 ? link(part) : part)),
  );
}

/** @param {string} text */
export function spelledOut(text) {
  return text.replace(INVISIBLE, (code) => `\\u{${code.charCodeAt(0).toString(16)}}`);
}

/**
 * @param {string} text
 * @param {"output" | "command"} look A command is never cut off by a scrollbar.
 */
export function code(text, look) {
  return h(
    "pre",
    { class: `code ${look}`, tabindex: look === "output" && 0 },
    spelledOut(text.trimEnd()),
  );
}

/** @param {string} line */
function diffClass(line) {
  if (/^(@@|\+\+\+ |--- |\*\*\* )/.test(line)) return "hunk";
  return { "+": "added", "-": "removed" }[line.charAt(0)];
}

/** @param {string} text */
export function diff(text) {
  const lines = spelledOut(text.trimEnd()).split("\n");
  if (lines.length > MAX_DIFF_LINES) return code(text, "output");
  return h(
    "pre",
    { class: "code diff", tabindex: 0 },
    lines.map((line) => h("span", { class: diffClass(line) }, `${line}\n`)),
  );
}
