// "Why did I get this?": a request's place in the queue, what limited it, and what had used the capacity.

import { ask } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { arrow, count, fixed } from "../lib/format.js";
import { dayOf, delivery, instantOf, timeOf, twinOf, when } from "../lib/time.js";
import { dialog, facts, statusBadge, table } from "../lib/ui.js";

/** To the microsecond, which is what decides the order. */
const exactly = (ts) => `${dayOf(instantOf(ts))} ${timeOf(instantOf(ts))}.${String(ts % 1e6).padStart(6, "0")}${twinOf(instantOf(ts))}`;

function quarter(row, open) {
  const sum =
    `${fixed(row.offered)} offered − ${fixed(row.allocated)} allocated + ` +
    `${fixed(row.freed)} freed by the other direction = ${fixed(row.available)} MW`;
  const uses = table(
    [
      ["Seq", (use) => use.seq, "num"],
      ["Received", (use) => when(use.ts)],
      ["Who", (use) => use.name, "text"],
      ["Cause", (use) => use.cause],
      ["Took, MW", (use) => fixed(use.mw), "num"],
    ],
    { rows: row.uses, empty: "Nothing had been allocated." },
  );
  return h(
    "details",
    { open },
    h("summary", h("b", `${arrow(row)} ${row.label}`), ` · ${count(row.ahead, "request")} came first`),
    h("div.stack", h("p", sum), uses, row.older_uses > 0 && h("p.note", `And ${row.older_uses} before these.`)),
  );
}

function explanation(found) {
  const legs = table(
    [
      ["Delivery", (leg) => delivery(leg.contract, dayOf(instantOf(found.ts)))],
      ["Asked", (leg) => fixed(leg.asked), "num"],
      ["Available", (leg) => fixed(leg.available), "num"],
      ["Allocated", (leg) => h("b", fixed(leg.mw)), "num"],
      ["Why", (leg) => leg.why, "text"],
    ],
    { rows: found.legs },
  );
  const head = {
    Request: [`${arrow(found)}, ${found.type}, ${found.purpose} `, statusBadge(found.status)],
    From: found.name,
    Id: h("code", found.request),
    Received: `${exactly(found.ts)}, number ${found.seq} in the queue`,
  };
  // Unfolded is the first quarter-hour that cut the request short.
  const limit = found.legs.filter((leg) => leg.mw < leg.asked).flatMap((leg) => leg.limits)[0] ?? found.quarters[0];
  const quarters = found.quarters.map((row) => quarter(row, row.contract === limit.contract && row.from === limit.from));
  return [facts(head), legs, quarters.length > 0 && h("h3", "What had used the capacity"), quarters];
}

export async function explain(seq) {
  const body = h("div.stack", h("p.note", "Reading the journal…"));
  dialog("Why this result", body).classList.add("broad");
  try {
    fill(body, explanation(await ask("explain", { seq })));
  } catch (error) {
    fill(body, h("p.message.bad", { role: "alert" }, error.message));
  }
}
