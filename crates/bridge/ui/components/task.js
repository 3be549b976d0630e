// One task in full, and the forms that change it.

import * as api from "../generated/api.js";
import { call } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { ago } from "../lib/format.js";
import { conversationLink } from "../lib/links.js";
import { stream } from "../lib/stream.js";
import { paced } from "../lib/timing.js";
import { isFinished } from "../state/board.js";
import { agents, room } from "../state/room.js";
import { button, reasonOf } from "./buttons.js";
import { ask } from "./dialog.js";
import { prose } from "./text.js";

/** @import { Content } from "../lib/dom.js" */
/** @import { Task } from "../generated/api.js" */
/** @import { Panel } from "./drawer.js" */
/** @import { Field, Values } from "./form.js" */

/**
 * @param {Task} [task]
 * @returns {Field[]}
 */
function fields(task) {
  return [
    { name: "title", label: "Title", required: true, value: task?.title },
    { name: "brief", label: "Brief", type: "lines", value: task?.brief },
    {
      name: "assignee",
      label: "Assignee",
      value: task?.assignee,
      options: agents().map(({ nick }) => nick),
      hint: "With none, any worker may claim it.",
    },
    {
      name: "priority",
      label: "Priority",
      type: "number",
      value: task?.priority ?? 0,
      hint: "Higher goes first.",
    },
    {
      name: "depends_on",
      label: "Depends on",
      value: task?.depends_on.join(", "),
      hint: "Numbers of other tasks.",
    },
  ];
}

/** @param {Values} values */
function entered(values) {
  const depends_on = values.words("depends_on").map((word) => Number(word.replace(/^#/, "")));
  if (!depends_on.every(Number.isInteger))
    throw new Error("“Depends on” takes only the numbers of tasks.");
  const [title, brief, assignee] = ["title", "brief", "assignee"].map(values.text);
  return {
    title,
    brief,
    assignee: assignee || null,
    priority: Number(values.text("priority")),
    depends_on,
  };
}

export function newTask() {
  return ask({
    title: "New task",
    fields: [
      ...fields(),
      {
        name: "channel",
        label: "Channel",
        type: "choice",
        value: "#general",
        options: room.channels.map(({ channel }) => channel),
      },
    ],
    submit: "Create",
    action: (values) =>
      call(api.CreateTask, {
        body: { ...entered(values), channel: values.text("channel") || undefined },
      }),
  });
}

/** @param {Task} task */
function edit(task) {
  const action = (/** @type {Values} */ values) => {
    // What has not been touched is left out, so that it cannot undo another's change.
    const old = new Map(Object.entries(task));
    const changes = Object.entries(entered(values)).filter(
      ([name, value]) => JSON.stringify(value) !== JSON.stringify(old.get(name) ?? null),
    );
    return call(api.PatchTask, { id: task.id, body: Object.fromEntries(changes) });
  };
  return ask({ title: `Edit task ${task.id}`, fields: fields(task), submit: "Save", action });
}

/**
 * @param {Task} task
 * @param {"release" | "block" | "done" | "cancel"} outcome
 * @param {string} label
 */
function endButton({ id }, outcome, label) {
  /** @type {Field} */
  const note = {
    name: "note",
    label: outcome === "done" ? "Result" : "Reason",
    type: "lines",
    required: outcome === "block",
  };
  const action = (/** @type {Values} */ values) =>
    call(api.EndWork, { id, outcome, body: { note: values.text("note") } });
  return button(label, () =>
    ask({
      title: `Task ${id}`,
      fields: [note],
      submit: label,
      danger: outcome === "cancel",
      action,
    }),
  );
}

/** @param {Task} task */
function details(task) {
  /** @type {[string, Content][]} */
  const facts = [
    ["State", task.state],
    ["Held by", task.holder],
    ["Assignee", task.assignee],
    ["Priority", String(task.priority)],
    [
      "Depends on",
      task.depends_on.length > 0 &&
        task.depends_on.flatMap((id) => [h("a", { href: `?task=${id}` }, `task ${id}`), " "]),
    ],
    ["Channel", h("a", { href: conversationLink(task.channel) }, task.channel)],
    ["Created by", task.created_by],
    ["Changed", ago(task.updated_at)],
  ];
  const buttons = !isFinished(task) && [
    button("Edit", () => edit(task)),
    (task.state === "claimed" || task.state === "blocked") && endButton(task, "release", "Release"),
    task.state !== "blocked" && endButton(task, "block", "Block"),
    task.waiting_on.length === 0 && endButton(task, "done", "Mark as done"),
    endButton(task, "cancel", "Cancel the task"),
  ];
  return [
    h("h3", {}, `${task.id}. `, h("bdi", {}, task.title)),
    task.brief && prose(task.brief),
    h(
      "dl",
      {},
      facts
        .filter(([, value]) => value)
        .flatMap(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]),
    ),
    ...task.notes.map(({ by, at, text }) =>
      h("section", {}, h("h4", {}, `${by}, ${ago(at)}`), prose(text)),
    ),
    task.result && h("section", {}, h("h4", {}, "Result"), prose(task.result)),
    h("div", { class: "keys" }, buttons),
  ];
}

/** @type {Panel} */
export const taskPanel = {
  title: "Task",
  content(id, signal) {
    const element = h("div", { class: "padded task" });
    const refresh = paced(0, async () => {
      const shown = await call(api.GetTask, { id: Number(id) }).then(details, (error) =>
        h("p", { class: "problem" }, reasonOf(error)),
      );
      fill(element, shown);
      // The button that had the focus has just been replaced.
      if (document.activeElement === document.body) element.closest("aside")?.focus();
    });
    stream.entries.on(
      (entries) =>
        entries.some((entry) => entry.type === "task" && String(entry.id) === id) && refresh(),
      signal,
    );
    refresh();
    return element;
  },
};
