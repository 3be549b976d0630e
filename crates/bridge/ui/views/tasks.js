import { button } from "../components/buttons.js";
import { drawer } from "../components/drawer.js";
import { newTask, taskPanel } from "../components/task.js";
import { h, morph } from "../lib/dom.js";
import { Board, isFinished } from "../state/board.js";

/** @import { Task } from "../generated/api.js" */
/** @import { View, Visit } from "../types.js" */

const COLUMNS = {
  waiting: "Waiting",
  ready: "Ready",
  claimed: "In progress",
  blocked: "Blocked",
  done: "Finished",
};
const MAX_CARDS = 200;

/** @param {Task} task */
function card(task) {
  const who = task.holder ?? (task.assignee && `for ${task.assignee}`);
  const note =
    task.state === "blocked"
      ? task.notes.at(-1)?.text
      : task.waiting_on.length > 0 &&
        !isFinished(task) &&
        `After task ${task.waiting_on.join(", ")}`;
  const facts = [
    `Task ${task.id}`,
    task.priority !== 0 && `priority ${task.priority}`,
    task.state === "cancelled" && "cancelled",
  ];
  return h(
    "li",
    {},
    h(
      "a",
      { class: `task-card ${task.state}`, href: `?task=${task.id}` },
      h("span", { class: "via" }, facts.filter(Boolean).join(" · ")),
      h("strong", {}, task.title),
      note && h("span", { class: "note" }, note),
      who && h("span", { class: "who" }, who),
    ),
  );
}

/**
 * @param {string} state
 * @param {string} title
 * @param {Task[]} all
 */
function column(state, title, all) {
  const tasks = all.filter((task) => (isFinished(task) ? "done" : task.state) === state);
  const rest =
    tasks.length > MAX_CARDS && h("p", { class: "hint" }, `And ${tasks.length - MAX_CARDS} more.`);
  const heading = h("h2", {}, title, " ", h("span", { class: "via" }, tasks.length));
  return h(
    "section",
    { class: state, "aria-label": title },
    heading,
    h("ul", {}, tasks.slice(0, MAX_CARDS).map(card)),
    rest,
  );
}

/**
 * @param {Visit} visit
 * @returns {View}
 */
export function tasksView({ query, signal }) {
  const [board, columns, note] = [
    new Board(signal),
    h("div", { class: "padded board", tabindex: 0 }),
    h("p", { class: "subtitle" }),
  ];
  board.changed.on(() => {
    morph(
      columns,
      Object.entries(COLUMNS).map(([state, title]) => column(state, title, board.tasks)),
    );
    morph(
      note,
      board.problem ??
        (board.tasks.length === 0 && "No tasks yet. Workers claim them from this board."),
    );
  }, signal);

  const side = drawer({ task: taskPanel }, signal);
  side.update(query);
  const bar = h(
    "header",
    { class: "bar" },
    h("h1", {}, "Tasks"),
    note,
    button("New task", newTask, { class: "primary" }),
  );
  return {
    title: "Tasks",
    element: h("div", { class: "split" }, h("div", { class: "view" }, bar, columns), side.element),
    update(next) {
      side.update(next);
      return true;
    },
  };
}
