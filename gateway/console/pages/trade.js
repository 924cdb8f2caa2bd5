// A trader's page: pick contracts, confirm a request, and see what came of it.

import { command, hasRole } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { arrow, fixed } from "../lib/format.js";
import * as forms from "../lib/forms.js";
import { delivery, when } from "../lib/time.js";
import { button, columns, confirm, panel, statusBadge, table } from "../lib/ui.js";
import { activationsPanel } from "../parts/activations.js";
import { Book } from "../parts/book.js";
import { explain } from "../parts/explain.js";
import { haltsPanel } from "../parts/halts.js";
import { historyPanel } from "../parts/history.js";
import { ladder } from "../parts/ladder.js";
import { noticesPanel } from "../parts/notices.js";
import { Positions } from "../parts/positions.js";
import { Ticket, requestType } from "../parts/ticket.js";

const OBLIGATION = "What you are allocated is an obligation to flow. It cannot be handed back.";

/** The fields for a request's purpose and entity, which only a balancing actor sees. */
function purposeFields({ draft }) {
  const choices = [hasRole("trader") && ["standard", "Standard"], hasRole("balancing") && ["balancing", "Balancing"]];
  const purpose = forms.select("purpose", "Purpose", choices.filter(Boolean), { value: draft.purpose });
  purpose.element.hidden = !hasRole("balancing");
  draft.purpose = purpose.read();
  if (!hasRole("balancing")) return [purpose];
  const entity = forms.entity({ value: draft.entity });
  purpose.control.addEventListener("change", () => (draft.purpose = purpose.read()));
  entity.control.addEventListener("change", () => (draft.entity = entity.control.value));
  return [purpose, forms.when(purpose, (chosen) => chosen === "balancing", entity)];
}

function outcome(request, result) {
  const rows = result.legs.map((leg, n) => ({ ...leg, asked: request.legs[n].mw }));
  const legs = table(
    [
      ["Delivery", (leg) => delivery(leg.contract, request.day)],
      ["Asked", (leg) => fixed(leg.asked), "num"],
      ["Allocated", (leg) => h("b", { class: leg.mw < leg.asked && "short" }, fixed(leg.mw)), "num"],
    ],
    { rows },
  );
  const why = h("div.foot", button("Why did I get this?", () => explain(result.seq), { kind: "link" }));
  return panel("Result", { note: `${arrow(request)} · ${when(result.ts)}`, tools: statusBadge(result.status) }, legs, why);
}

export default {
  title: "Trade",
  order: 40,
  roles: ["trader", "balancing"],
  scope: ["border", "day", "resolution"],
  render(page) {
    const book = new Book(page);
    const ticket = new Ticket(page, book, "trade");
    const positions = new Positions(page, book, () => contracts.draw());
    const extra = [[`Your net ${arrow(page.way)}`, positions.net]];
    const contracts = ladder(page, book, { figures: ["offered"], pick: ticket.pick, picked: ticket.picked, extra });
    ticket.onChange(contracts.draw);
    const last = h("div.outcome", { "aria-live": "polite" });

    const send = async (request) => {
      const about = { Type: request.type, Purpose: [request.purpose, request.entity].filter(Boolean).join(", ") };
      const body = [ticket.summary(request, about), h("p.message.warn", OBLIGATION)];
      if (!(await confirm("Send this request?", body, "Send request"))) return;
      fill(last);
      const result = await command("request", request);
      ticket.clear();
      // A balancing request without an activation earns a strike, so the next one is not by habit.
      if (hasRole("trader")) purpose.set("standard");
      fill(last, outcome({ ...request, day: book.day }, result));
      if (page.signal.aborted) explain(result.seq);
    };
    const [purpose, entity] = purposeFields(ticket);
    const form = forms.form([ticket, requestType(ticket), purpose, entity].filter(Boolean), "Review request", send);

    const answer = (activation) => {
      purpose.set("balancing");
      entity.set((ticket.draft.entity = activation.entity));
      ticket.take(activation, activation.missing.map((leg) => [leg.contract, leg.mw]));
      form.querySelector("footer button").focus();
    };
    const here = (row) => book.sides.some(({ way }) => arrow(way) === arrow(row));
    const onActivation = (row) => row.open && row.missing.length > 0 && here(row) && button("Fill the ticket", () => answer(row));
    return columns(
      [
        hasRole("balancing") && activationsPanel(page, onActivation),
        panel("Contracts", { note: `MW · Central European time${hasRole("balancing") ? " · gates of standard requests" : ""}` }, contracts),
        h("div.pair.roomy.after", historyPanel(page), positions.element),
      ],
      [panel("Request", { tools: ticket.tools }, form), last, haltsPanel(page), noticesPanel(page, "Notices")],
    );
  },
};
