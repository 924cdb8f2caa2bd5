// The operators' page: publish capacity, halt, reassess, curtail and announce.

import { ask, command } from "../lib/api.js";
import { h, setText } from "../lib/dom.js";
import { arrow, fixed, mw, reversed, sum, words } from "../lib/format.js";
import * as forms from "../lib/forms.js";
import { MINUTE, delivery, instantOf, minutesOf, today, wireTime } from "../lib/time.js";
import { button, columns, confirm, facts, panel, table, toast } from "../lib/ui.js";
import { Book } from "../parts/book.js";
import { chart, legend } from "../parts/chart.js";
import { uploadPanel } from "../parts/files.js";
import { haltsPanel } from "../parts/halts.js";
import { noticesPanel } from "../parts/notices.js";

const done = (text) => h("p.message.good", text);

function halt({ way }) {
  const reaches = [
    [{ ...way, both: true }, `${way.from} ⇄ ${way.to}`],
    ...[way, reversed(way)].map((one) => [one, arrow(one)]),
    [{}, "Every border"],
  ];
  const time = (name, label) => forms.localTime(name, label, { optional: true });
  const fields = [
    forms.select(null, "What", reaches, { wide: true }),
    forms.text("reason", "Reason", { wide: true, hint: "It is announced to everyone." }),
    time("start", "Delivery from"),
    time("end", "Delivery up to"),
    time("begins", "Halt begins"),
    time("ends", "Halt ends"),
  ];
  const intro = h("p.note", "Without times it halts all delivery, from now until it is resumed. Times are Central European.");
  const send = async (values) => toast(`Halt ${(await command("halt", values)).halt} is set.`);
  forms.prompt("Halt allocation", fields, "Halt", send, { intro, kind: "danger" });
}

function curtailForm(page) {
  const fields = [
    forms.direction({ border: page.way }),
    forms.contract("contract", "Contract", page.scope),
    forms.amount("mw", "MW"),
    forms.select("reason", "Ground", [["emergency", "Emergency"], ["force_majeure", "Force majeure"]]),
  ];
  const quarter = ["Delivery", (row) => delivery(row.contract, page.scope.day)];
  const figure = (title, name) => [title, (row) => fixed(row[name]), "num"];
  return forms.form(fields, "Preview", async (order) => {
    const plan = await ask("preview_curtailment", order);
    const body = [
      facts({ Direction: h("b", arrow(order)), Delivery: delivery(order.contract), Cut: `${mw(order.mw)} MW`, Ground: words(order.reason) }),
      table([quarter, figure("Cut", "cut"), figure("Offered after", "offered"), figure("Available after", "available")], { rows: plan.contracts }),
      plan.contracts.some((row) => row.short) && h("p.message.warn", "Intraday positions this way are less than the cut in some quarter-hours."),
      table([["Who loses", (row) => row.name, "text"], quarter, figure("MW", "mw")], { rows: plan.losses, empty: "Nobody loses anything." }),
      h("p.note", "Shares are worked out again when you confirm, so later requests count. A curtailment cannot be undone."),
    ];
    if (!(await confirm("Curtail?", body, "Curtail", "danger"))) return;
    const { curtailment, contracts } = await command("curtail", order);
    if (!curtailment) throw new Error("Nothing was cut or announced: no net intraday position runs that way.");
    return done(`Curtailment ${curtailment} cut ${mw(sum(contracts.map((row) => row.cut)) / 4)} MWh.`);
  });
}

function reassessForm(page) {
  const fields = [
    forms.direction({ border: page.way }),
    forms.amount("offered", "Offered MW"),
    forms.contract("first", "First contract", page.scope),
    forms.contract("last", "Last contract", page.scope),
    forms.text("reason", "Reason", { wide: true }),
  ];
  return forms.form(fields, "Review", async ({ first, last, ...rest }) => {
    if (instantOf(last) < instantOf(first)) throw new Error("The last contract is before the first.");
    const values = { ...rest, start: wireTime(instantOf(first)), end: wireTime(instantOf(last) + minutesOf(last) * MINUTE) };
    const about = facts({
      Direction: h("b", arrow(values)),
      Delivery: first === last ? delivery(first) : `${delivery(first)} to ${delivery(last, page.scope.day)}`,
      Offered: `${mw(values.offered)} MW`,
      Reason: values.reason,
    });
    if (!(await confirm("Reassess?", [about, h("p.note", "It is announced. Allocations stand.")], "Reassess"))) return;
    const { contracts } = await command("reassess", values);
    return done(`Reassessed. The least now available is ${mw(Math.min(...contracts.map((row) => row.available)))} MW.`);
  });
}

/** Says which directions still lack capacity for the chosen day. */
function missing(page) {
  const element = h("p.message.warn", { hidden: true });
  const { day } = page.scope;
  const load = async () => {
    const { directions } = await ask("missing_capacity", { day }).catch((error) => {
      if (error.code === "bad_request") return { directions: [] }; // too far off to be published
      throw error;
    });
    element.hidden = !directions.length;
    const rest = directions.length > 6 ? ` and ${directions.length - 6} more` : "";
    setText(element, `Capacity for ${day} is missing: ${directions.slice(0, 6).map(arrow).join(", ")}${rest}.`);
  };
  if (day >= today()) page.keep(load, { beat: true });
  return element;
}

function announce() {
  const text = forms.lines("text", "Text", { hint: "Everyone sees it, with or without a token." });
  forms.prompt("Announce", [text], "Announce", (values) => command("announce", values));
}

export default {
  title: "Operate",
  order: 60,
  roles: ["operator"],
  scope: ["border", "day", "resolution"],
  render: (page) =>
    columns(
      [
        missing(page),
        panel("Over the day", { note: "MW", tools: legend() }, chart(page, new Book(page))),
        uploadPanel(["capacity", "prices", "earlier", "nominations"]),
        h(
          "div.pair",
          panel("Reassess", { note: "change what is offered" }, reassessForm(page)),
          panel("Curtail", { note: "cut what is allocated" }, curtailForm(page)),
        ),
      ],
      [
        haltsPanel(page, button("Halt…", () => halt(page), { kind: "danger" })),
        noticesPanel(page, "Notices", button("Announce…", announce)),
      ],
    ),
};
