// Activations and the requests that differ from them. The desk sees all, and a balancing actor its own.

import { h } from "../lib/dom.js";
import { arrow, count, mw } from "../lib/format.js";
import { delivery, minute, today, when } from "../lib/time.js";
import { badge, panel, table } from "../lib/ui.js";

const SHOWN = 200; // of the rows that need nothing more
const LISTED_LEGS = 3;
const TONES = { open: "warn", short: "bad", covered: "good", corrected: "good", completed: "good" };

export const legTexts = (legs, day) => legs.map((leg) => `${delivery(leg.contract, day)}: ${mw(leg.mw)}`);

function legList(legs, day, most = LISTED_LEGS) {
  const texts = legTexts(legs, day);
  const rest = texts.length - most;
  const lines = texts.slice(0, most).map((text) => h("div", text));
  return h("div", { title: texts.join("\n") }, lines, rest > 0 && h("div.note", `and ${rest} more`));
}

/** What a request holds, or an activation asks for. */
export const holding = ({ entity, legs }, day, most) => [h("div.note", entity ?? "standard"), legList(legs, day, most)];

const state = (row) => badge(row.state, TONES[row.state]);

/** A live table of a topic, with what is pending on top. Only a past day narrows it to that day. */
function board(page, title, { topic, key, pending, columns, empty }) {
  const { day } = page.scope;
  const past = day < today();
  const [rows, list, waiting] = [new Map(), table(columns, { empty }), h("span")];
  page.watch(topic, past ? { day } : {}, (message) => {
    if (message.op === "snapshot") rows.clear();
    for (const row of message[topic]) rows.set(row[key], row);
    const newest = [...rows.values()].sort((a, b) => b[key] - a[key]);
    const open = newest.filter(pending);
    list.show([...open, ...newest.filter((row) => !pending(row)).slice(0, SHOWN)]);
    waiting.replaceChildren(open.length ? badge(`${open.length} open`, "warn") : "");
  });
  return panel(title, { note: past ? `MW · ${day}` : "MW · every current day", tools: waiting, class: "low" }, list);
}

/** `actions(row)` gives a row's buttons. */
export function activationsPanel(page, actions) {
  const { day } = page.scope;
  const columns = [
    ["No.", (row) => row.activation, "num minor-2"],
    ["Made", (row) => when(row.ts), "minor"],
    ["Entity", (row) => [h("div", row.entity), h("div.note", row.name), h("div.note.narrow", arrow(row))], "text"],
    ["Direction", arrow, "minor-2"],
    ["Activated", (row) => legList(row.legs, day)],
    ["Missing", (row) => legList(row.missing, day), "minor"],
    ["State", (row) => [state(row), row.open && h("div.note", `until ${minute(row.closes)}`)]],
    ["", actions, "actions"],
  ];
  const about = { topic: "activations", key: "activation", pending: (row) => row.open };
  return board(page, "Activations", { ...about, columns, empty: "Nothing is activated." });
}

export function mismatchesPanel(page, actions) {
  const { day } = page.scope;
  const activated = ({ activations }) => [
    activations.slice(0, 1).map((one) => holding(one, day)),
    activations.length > 1 && h("div.note", `and ${count(activations.length - 1, "more activation")}`),
  ];
  const columns = [
    ["Seq", (row) => row.request, "num minor-2"],
    ["Received", (row) => when(row.ts), "minor"],
    ["Actor", (row) => [h("div", row.name), h("div.note", arrow(row))], "text"],
    ["Differs in", (row) => row.differences.join(", "), "minor-2"],
    ["Holds", (row) => holding(row, day)],
    ["Activated", activated],
    ["State", state],
    ["", actions, "actions"],
  ];
  const about = { topic: "mismatches", key: "request", pending: (row) => row.state === "open" };
  return board(page, "Mismatches", { ...about, columns, empty: "No request differs from its activation." });
}
