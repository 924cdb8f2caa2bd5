// The reports. Each has `read(scope, way)` for its rows, and columns of `[title, field, kind]`.
// A kind says how a value is shown. A saved file has the values as the server gave them.

import { ask } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { arrow, fixed, words } from "../lib/format.js";
import { MINUTE, addDays, dayOf, delivery, inLocalTime, instantOf, startOf, today, when, wireTime } from "../lib/time.js";
import { legTexts } from "./activations.js";

export const KINDS = {
  plain: { show: (value) => value },
  text: { show: (value) => inLocalTime(value ?? ""), class: "text" },
  long: { show: (value) => h("span", { title: value }, value.length > 160 ? `${value.slice(0, 160)}…` : value), class: "text" },
  code: { show: words },
  count: { show: (value) => value, class: "num" },
  amount: { show: fixed, class: "num" },
  contract: { show: delivery },
  time: { show: when, save: (value) => (typeof value === "number" ? new Date(value / 1000).toISOString() : value) },
};

const WHO = [["Participant", "name", "text"], ["EIC", "participant"]];
const WAY = ["Direction", arrow];
const DELIVERY = ["Delivery", "contract", "contract"];
const amounts = (titles) => Object.entries(titles).map(([field, title]) => [title, field, "amount"]);

const month = ({ day }) => day.slice(0, 7);

function daysOfMonth(scope) {
  const next = month({ day: addDays(`${month(scope)}-01`, 31) });
  return { day: `${month(scope)}-01`, until: addDays(`${next}-01`, -1) };
}

const holding = ({ entity, legs }) => `${entity ?? "standard"}; ${legTexts(legs).join(", ") || "nothing"}`;

const fieldsText = ({ id, ...fields }) =>
  Object.entries(fields)
    .map(([name, value]) => `${name}: ${typeof value === "string" ? value : JSON.stringify(value)}`)
    .join(" · ");

/** `covers` is `border` (with the day), `day` or `month`. Without `roles`, any participant may read its own. */
export const REPORTS = {
  programmes: {
    title: "Programmes",
    about: "Each holder's signed MW, for the quarter-hours in which it has any.",
    covers: "border",
    columns: [...WHO, DELIVERY, ...amounts({ intraday: "Intraday", earlier: "Earlier", net: "Net", nominated: "Nominated" })],
    async read({ day }, way) {
      const { contracts, programmes } = await ask("programmes", { ...way, day });
      const figures = ["intraday", "earlier", "net", "nominated"];
      const line = (one, contract, n) => ({ name: one.name, participant: one.participant, contract, ...Object.fromEntries(figures.map((f) => [f, one[f][n]])) });
      const lines = programmes.flatMap((one) => contracts.map((contract, n) => line(one, contract, n)));
      return lines.filter((row) => figures.some((name) => row[name]));
    },
  },
  matching: {
    title: "Matching",
    about: "Where a nomination is not the programme, in MW. The programme stands.",
    covers: "border",
    empty: "Everything matches.",
    columns: [...WHO, DELIVERY, ...amounts({ programme: "Programme", nominated: "Nominated", difference: "Difference" })],
    read: async ({ day }, way) => (await ask("matching", { ...way, day })).differences,
  },
  implicit_flows: {
    title: "Implicit flows",
    about: "What the shared order book's flows add up to, in MW.",
    covers: "border",
    roles: ["operator", "desk", "sob"],
    columns: [DELIVERY, ...amounts({ forward: "Forward", reverse: "Reverse", net: "Net" })],
    read: async ({ day }, way) => (await ask("implicit_flows", { ...way, day })).contracts,
  },
  curtailments: {
    title: "Curtailments",
    about: "What each holder lost in each quarter-hour.",
    covers: "month",
    columns: [["No.", "curtailment", "count"], ["Made", "ts", "time"], WAY, ["Ground", "reason", "code"], ...WHO, DELIVERY, ["MW", "mw", "amount"]],
    async read(scope) {
      const { curtailments } = await ask("curtailments", daysOfMonth(scope));
      return curtailments.flatMap(({ losses, ...one }) => (losses.length ? losses : [{ name: "nobody", mw: 0 }]).map((loss) => ({ ...one, ...loss })));
    },
  },
  compensation: {
    title: "Compensation",
    about: "What curtailments earn, at the prices supplied so far.",
    covers: "month",
    total: "eur",
    columns: [...WHO, WAY, DELIVERY, ["Ground", "reason", "code"], ...amounts({ mwh: "MWh", spread: "Spread, €/MWh", eur: "€" })],
    read: async (scope) => (await ask("compensation", daysOfMonth(scope))).lines,
  },
  corrections: {
    title: "Corrections",
    about: "What the desk changed, in MW.",
    covers: "month",
    roles: ["operator", "desk", "balancing"],
    columns: [
      ["No.", "correction", "count"],
      ["Made", "ts", "time"],
      ["Request", "request", "count"],
      WHO[0],
      WAY,
      ["Before", (row) => holding(row.before), "text"],
      ["After", (row) => holding(row.after), "text"],
      ["Reason", "reason", "text"],
    ],
    read: async (scope) => (await ask("corrections", { month: month(scope) })).corrections,
  },
  fees: {
    title: "Fees",
    about: "One for each delivery day with a correction, before VAT.",
    covers: "month",
    roles: ["operator", "desk", "balancing"],
    total: "eur",
    columns: [...WHO, ["Day", "day"], ["Corrections", (row) => row.corrections.join(", ")], ["€", "eur", "amount"]],
    async read(scope) {
      const { statements } = await ask("fees", { month: month(scope) });
      return statements.flatMap(({ days, ...who }) => days.map((day) => ({ ...who, ...day })));
    },
  },
  blocking: {
    title: "Blocking",
    about: "Who took capacity and then undid it, twice or more (Article 16.1).",
    covers: "border",
    roles: ["operator"],
    columns: [
      ...WHO,
      WAY,
      ["Reversals", "reversals", "count"],
      ...amounts({ mw: "Most MW", mwh: "MWh", held_seconds: "Longest held, s" }),
      ["Requests cut short", "cut_short", "count"],
    ],
    read: async ({ day }, way) => (await ask("blocking", { ...way, day })).participants,
  },
  regulator: {
    title: "For the regulator",
    about: "Warnings, strikes, suspensions and withdrawals.",
    covers: "month",
    roles: ["operator"],
    columns: [["Made", "ts", "time"], ...WHO, ["Measure", "kind", "code"], ["Article", "article"], ["Begins", "begins", "time"], ["Ends", "ends", "time"], ["Reason", "reason", "text"]],
    read: async (scope) => (await ask("regulator_report", daysOfMonth(scope))).measures,
  },
  audit: {
    title: "Audit",
    about: "The commands of operators and the desk, and changes of tokens, newest first.",
    covers: "day",
    roles: ["operator"],
    columns: [
      ["Seq", "seq", "count"],
      ["Made", "ts", "time"],
      ["By", "name"],
      ["Token", "token"],
      ["Operation", "operation"],
      ["Fields", ({ fields }) => (fields ? fieldsText(fields) : "sealed, or too long to show"), "long"],
    ],
    async read({ day }, way) {
      if (day > today()) return [];
      const actions = [];
      // `audit` reads forwards from a `seq`, and `book` knows the `seq` of a time.
      let page = { next: (await ask("book", { ...way, day, at: wireTime(startOf(day) - MINUTE) })).seq, more: true };
      const madeOn = (action) => dayOf(instantOf(action.ts));
      while (page.more && !page.actions?.some((action) => madeOn(action) > day)) {
        page = await ask("audit", { after: page.next });
        actions.push(...page.actions);
      }
      return actions.filter((action) => madeOn(action) === day).reverse();
    },
  },
};
