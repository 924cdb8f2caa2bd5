// The operators' register: admit participants, change their details, take measures, and manage tokens.

import { ask, command } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { words } from "../lib/format.js";
import * as forms from "../lib/forms.js";
import { inLocalTime, minute, when } from "../lib/time.js";
import { badge, button, columns, confirm, dialog, facts, panel, table, toast } from "../lib/ui.js";

const ROLES = ["trader", "balancing", "sob", "desk", "operator"];
const AGREEMENTS = ["rte", "amprion", "transnetbw"];
const TONES = { active: "good", suspended: "bad", suspended_from_balancing: "warn", void: "bad" };

const status = (who) => badge(words(who.status), TONES[who.status]);
const reason = () => forms.text("reason", "Reason", { wide: true, hint: "The participant is told." });
const ground = (...grounds) => forms.select("ground", "Ground", grounds.map((one) => [one, words(one)]), { wide: true });

function showToken(name, { token }) {
  if (!token) return toast(`The answer with the token of ${name} was lost on the way. Rotate that token.`, "warn");
  const shown = h("input.token", { readonly: true, value: token, "aria-label": "New token", onfocus: () => shown.select() });
  dialog(`Token for ${name}`, shown, h("p.message.warn", "Copy it now. It is shown this once, and the server keeps only its hash."));
}

const details = (who) => [
  forms.text("name", "Name", { value: who.name }),
  forms.checks("roles", "Roles", ROLES, { value: who.roles }),
  forms.checks("agreements", "Agreements", AGREEMENTS, { value: who.agreements }),
  forms.list("entities", "Entities", { value: who.entities?.join(", "), optional: true, hint: "A balancing actor's, with commas." }),
  forms.integer("rate_limit", "Requests a second", { value: who.rate_limit, optional: true, hint: "0 is no limit." }),
];

function register(registered) {
  const fields = [forms.text("eic", "EIC code"), ...details({ roles: ["trader"] })];
  forms.prompt("Register a participant", fields, "Register", async (values) => {
    const reply = await command("register", values);
    registered(reply.eic);
    showToken(values.name, reply);
  });
}

function edit(who) {
  forms.prompt(`Edit ${who.name}`, details(who), "Save", async (values) => {
    // Only what was changed is sent, since the participant is told of each field.
    const text = (value) => JSON.stringify([value].flat().sort());
    const changes = Object.entries({ entities: [], ...values }).filter(([name, value]) => text(value) !== text(who[name]));
    if (changes.length) await command("update_participant", { participant: who.eic, ...Object.fromEntries(changes) });
  });
}

/** A button that asks for a measure's fields and its reason, and then takes it. */
function measure(who, verb, op, fields = () => [], { note, kind } = {}) {
  const send = (values) => command(op, { participant: who.eic, ...values });
  const intro = note && h("p.note", note);
  return button(`${verb}…`, () => forms.prompt(`${verb}: ${who.name}`, [...fields(), reason()], verb, send, { intro, kind }));
}

const suspensionText = ({ ground, begins, ends }) => `${words(ground)}, from ${minute(begins)}${ends ? ` to ${minute(ends)}` : ""}`;

function actions(who) {
  if (who.status === "withdrawn") return null;
  const time = (name, label) => forms.localTime(name, label, { optional: true });
  const suspension = () => [ground("breach", "disturbance", "own_request"), time("begins", "Begins"), time("ends", "Ends")];
  const which = () => [forms.select("suspension", "Suspension", who.suspensions.map((one) => [one.suspension, suspensionText(one)]), { wide: true })];
  return h(
    "div.row",
    button("Edit…", () => edit(who)),
    measure(who, "Warn", "warn", () => [forms.localTime("remedy_by", "To be put right by")]),
    measure(who, "Suspend", "suspend", suspension, { note: "A breach needs a warning first, and a disturbance an end.", kind: "danger" }),
    who.suspensions.length > 0 && measure(who, "Lift", "lift", which),
    who.status === "void" && measure(who, "Renew", "renew"),
    measure(who, "Withdraw", "withdraw", () => [ground("own_request", "bankruptcy", "authority")], {
      note: "This ends the participation for good. Its allocations stand.",
      kind: "danger",
    }),
  );
}

function tokensPanel(who, tokens) {
  const participant = who.eic;
  const mint = (op, more) => async (values) => showToken(who.name, await command(op, { participant, ...more, ...values }));
  const issue = () => forms.prompt("Issue a token", [forms.text("name", "Name")], "Issue", mint("issue_token"));
  const rotate = (name) => {
    const grace = forms.integer("grace_seconds", "Seconds for which the old one still works", { value: 0 });
    forms.prompt(`Rotate the token ${name}`, [grace], "Rotate", mint("rotate_token", { name }));
  };
  const revoke = async (name) => {
    const body = h("p", `It stops working for ${who.name} at once, on open connections too.`);
    if (await confirm(`Revoke the token ${name}?`, body, "Revoke", "danger")) await command("revoke_token", { participant, name });
  };
  const about = (row) => [h("div", row.name), h("div.note", row.expires ? `ends ${when(row.expires)}` : `issued ${when(row.issued)}`)];
  const buttons = ({ name, expires }) => [!expires && button("Rotate…", () => rotate(name)), button("Revoke…", () => revoke(name))];
  return panel("Tokens", { tools: button("Issue…", issue) }, table([["Name", about, "text"], ["", buttons, "num"]], { rows: tokens }));
}

function record(who, tokens) {
  const about = facts({
    Name: h("b", who.name),
    EIC: h("code", who.eic),
    Roles: who.roles.join(", "),
    Agreements: who.agreements.join(", ") || "none",
    Entities: who.entities.join(", "),
    "Rate limit": who.rate_limit ? `${who.rate_limit} a second` : "none",
    Suspended: who.suspensions.map(suspensionText).join("; "),
  });
  const item = (row) =>
    h("li", h("div.note", h("time", when(row.ts)), `${words(row.kind)} · Article ${row.article}`), h("p", inLocalTime(row.reason)));
  const measures = who.measures.length ? who.measures.map(item).reverse() : h("li.empty", "No warning, strike or suspension.");
  return [
    panel("Participant", { tools: status(who) }, h("div.padded", about, actions(who))),
    tokensPanel(who, tokens),
    panel("Measures", {}, h("ol.notices.scroll", { tabindex: 0 }, measures)),
  ];
}

export default {
  title: "Participants",
  order: 70,
  roles: ["operator"],
  render(page) {
    let [everyone, chosen, drawn] = [[], null, null];
    const side = h("div.stack", panel("Participant", {}, h("p.empty", "Choose one to see its record.")));
    const filter = h("input", { type: "search", placeholder: "Filter", "aria-label": "Filter", oninput: () => draw() });
    const list = table(
      [
        ["Name", (who) => button(who.name, () => choose(who.eic).then(() => side.scrollIntoView({ block: "nearest" })), { kind: "link" }), "text"],
        ["EIC", (who) => h("code", who.eic), "minor-2"],
        ["Roles", (who) => who.roles.join(", ")],
        ["Agreements", (who) => who.agreements.join(", "), "minor"],
        ["Strikes", (who) => who.strikes || "", "num minor-2"],
        ["Status", status],
      ],
      { empty: "Nobody." },
    );
    const draw = () => {
      const wanted = filter.value.trim().toLowerCase();
      const text = (who) => [who.name, who.eic, words(who.status), ...who.roles, ...who.entities].join("\n").toLowerCase();
      list.show(everyone.filter((who) => text(who).includes(wanted)));
    };
    const drawRecord = async () => {
      const participant = chosen;
      if (!participant) return;
      const [who, { tokens }] = await Promise.all(["participant", "tokens"].map((op) => ask(op, { participant })));
      if (participant === chosen && drawn !== (drawn = JSON.stringify([who, tokens]))) fill(side, record(who, tokens));
    };
    const choose = (eic) => {
      chosen = eic;
      return drawRecord();
    };
    const load = async () => {
      everyone = (await ask("participants")).participants.sort((a, b) => a.name.localeCompare(b.name));
      draw();
      await drawRecord();
    };
    page.keep(load, { beat: true });
    const tools = [filter, button("Register…", () => register((eic) => (chosen = eic)), { kind: "primary" })];
    return columns(panel("Register", { tools, class: "tall" }, list), side);
  },
};
