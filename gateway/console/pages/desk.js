// The balancing desk's page: activate an entity, watch its requests arrive, and put right those that differ.

import { ask, command } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { arrow, fixed, mw, words } from "../lib/format.js";
import * as forms from "../lib/forms.js";
import { delivery, inLocalTime, instantOf, minute, now } from "../lib/time.js";
import { badge, button, columns, confirm, facts, panel, table, toast } from "../lib/ui.js";
import { activationsPanel, holding, legTexts, mismatchesPanel } from "../parts/activations.js";
import { Book } from "../parts/book.js";
import { haltsPanel } from "../parts/halts.js";
import { ladder } from "../parts/ladder.js";
import { noticesPanel } from "../parts/notices.js";
import { Ticket } from "../parts/ticket.js";

const FEE = "A correction costs the actor a fee, once for each delivery day.";

const reason = () => forms.text("reason", "Reason", { wide: true });
const warning = (text) => text && h("p.message.warn", inLocalTime(text[0].toUpperCase() + text.slice(1)));

function finding({ state, enough }) {
  if (state !== "open") return badge(words(state), "bad");
  return enough ? badge("fits", "good") : badge("short", "warn");
}

/** A reply to `capacity`, with the later gates of balancing requests, which the desk works to. */
async function withBalancingGates(reply, way) {
  const { contracts, gates_close } = reply;
  const inQuestion = (row) => row.state === "gate_closed" && instantOf(row.contract) > now();
  const legs = contracts.filter((row) => inQuestion(row) || row === contracts.at(-1)).map(({ contract }) => ({ contract, mw: 1 }));
  const found = await ask("check_capacity", { ...way, legs }).catch((error) => {
    if (!["bad_request", "unknown_border"].includes(error.code)) throw error;
  });
  if (!found) return reply; // a day or a border on which nothing can be activated
  const states = new Map(found.legs.map((leg) => [leg.contract, leg.state]));
  const later = 1_000 * instantOf(found.legs.at(-1).gate_closes) - gates_close.at(-1);
  return {
    ...reply,
    contracts: contracts.map((row) => ({ ...row, state: states.get(row.contract) ?? row.state })),
    gates_close: gates_close.map((gate) => gate + later),
  };
}

function activateForm(ticket) {
  const checked = [
    ["Delivery", (leg) => delivery(leg.contract)],
    ["Balancing gate", (leg) => minute(leg.gate_closes)],
    ["Available", (leg) => fixed(leg.available), "num"],
    ["MW", (leg) => h("b", fixed(leg.mw)), "num"],
    ["", finding],
  ];
  return forms.form([ticket, forms.entity({ wide: true })], "Check capacity", async ({ entity, ...need }) => {
    const found = await ask("check_capacity", need);
    const body = [
      facts({ Entity: h("b", entity), Direction: h("b", arrow(need)) }),
      table(checked, { rows: found.legs }),
      warning(found.warning),
      h("p.note", "An activation reserves nothing. The entity's actor is told, and must request the capacity."),
    ];
    if (!(await confirm("Activate?", body, "Activate"))) return;
    const reply = await command("activate", { entity, ...need });
    ticket.clear();
    return [h("p.message.good", `Activation ${reply.activation} is made.`), warning(reply.warning)];
  });
}

function cancel(row) {
  const intro = [
    facts({ Entity: row.entity, Actor: row.name, Direction: arrow(row), MW: legTexts(row.legs).join(", ") }),
    h("p.note", "What was allocated under it is released. There is no strike and no fee."),
  ];
  const send = async (values) => {
    const { released } = await command("cancel_activation", { activation: row.activation, ...values });
    toast(`Activation ${row.activation} is cancelled. Released MW: ${legTexts(released).join(", ") || "none"}.`);
  };
  forms.prompt(`Cancel activation ${row.activation}`, [reason()], "Cancel activation", send, { intro, kind: "danger" });
}

const comparison = (row) =>
  facts({
    Actor: row.name,
    Direction: arrow(row),
    Holds: holding(row, null, Infinity),
    Activated: row.activations.map((one) => holding(one, null, Infinity)),
  });

/** The fields of a correction by hand: an amount for each contract that is held or was activated. */
function byHand(row) {
  const held = new Map(row.legs.map((leg) => [leg.contract, leg.mw]));
  const named = [...row.legs, ...row.asked, ...row.activations.flatMap((one) => one.legs)];
  const contracts = [...new Set(named.map((leg) => leg.contract))].sort((a, b) => instantOf(a) - instantOf(b));
  const amounts = contracts.map((one) => forms.amount(one, `MW for ${delivery(one)}`, { value: mw(held.get(one) ?? 0), optional: true }));
  const entity = forms.entity({ value: row.entity, optional: true, wide: true, blank: "None: a standard allocation" });
  const read = () => ({
    ...(entity.read() ? { purpose: "balancing", entity: entity.read() } : { purpose: "standard" }),
    legs: amounts.map((one) => ({ contract: one.name, mw: one.read() })).filter((leg) => leg.mw),
  });
  return { element: h("div.fields.wide", entity.element, amounts.map((one) => one.element)), read };
}

function correct(row) {
  const how = forms.select(null, "Make it", [[{ as_activated: true }, "As activated"], [{}, "As I enter it"]], { wide: true });
  const entered = forms.when(how, ({ as_activated }) => !as_activated, byHand(row));
  const send = async (values) => {
    const { correction } = await command("correct", { request: row.request, ...values });
    toast(`Correction ${correction} is made.`);
  };
  const intro = [comparison(row), h("p.note", FEE)];
  forms.prompt(`Correct request ${row.request}`, [how, entered, reason()], "Correct", send, { intro });
}

function dismiss(row) {
  const intro = [comparison(row), h("p.note", "The request stands as it was sent. There is no fee.")];
  const send = (values) => command("dismiss_mismatch", { request: row.request, ...values });
  forms.prompt(`Dismiss the mismatch of request ${row.request}`, [reason()], "Dismiss", send, { intro });
}

const onActivation = (row) => row.state !== "cancelled" && button("Cancel…", () => cancel(row));

const onMismatch = (row) => [
  row.state !== "cancelled" && button("Correct…", () => correct(row)),
  row.state === "open" && button("Dismiss…", () => dismiss(row)),
];

export default {
  title: "Desk",
  order: 50,
  roles: ["desk"],
  scope: ["border", "day", "resolution"],
  render(page) {
    const book = new Book(page, withBalancingGates);
    const ticket = new Ticket(page, book, "desk");
    const contracts = ladder(page, book, { figures: ["offered"], pick: ticket.pick, picked: ticket.picked });
    ticket.onChange(contracts.draw);
    return columns(
      [
        mismatchesPanel(page, onMismatch),
        activationsPanel(page, onActivation),
        panel("Contracts", { note: "MW · gates of balancing requests" }, contracts),
      ],
      [panel("Activate", { tools: ticket.tools }, activateForm(ticket)), haltsPanel(page), noticesPanel(page, "Notices")],
    );
  },
};
