// One's own results, newest first.

import { ask } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { arrow, fixed } from "../lib/format.js";
import { delivery, when } from "../lib/time.js";
import { button, panel, statusBadge, table } from "../lib/ui.js";
import { explain } from "./explain.js";

const WANTED = 50; // results that one look back tries to find
const KEPT = 1_000;
const FIRST_SPAN = 500; // of `seq`
const LOOKS = 6;

function got({ legs }) {
  const amounts = legs.map((leg) => leg.mw);
  const [least, most] = [Math.min(...amounts), Math.max(...amounts)];
  return least === most ? fixed(least) : `${fixed(least)} … ${fixed(most)}`;
}

/**
 * `allocations` reads forwards, and a program may have millions of results. So this looks back in
 * spans of `seq` that grow while they are sparse and shrink when one overflows a page.
 */
class Results {
  rows = [];
  span = FIRST_SPAN;

  async catchUp() {
    const { seq } = await ask("status");
    if (this.newest !== undefined) {
      const { results, next, more } = await ask("allocations", { after: this.newest });
      if (!more) {
        this.newest = next;
        this.rows.unshift(...results.reverse());
        this.oldest = this.rows.splice(KEPT)[0]?.seq ?? this.oldest;
        return;
      }
    }
    Object.assign(this, { rows: [], newest: seq, oldest: seq, span: FIRST_SPAN });
    await this.lookBack();
  }

  async lookBack() {
    const enough = this.rows.length + WANTED;
    for (let look = 0; look < LOOKS && this.oldest && this.rows.length < enough; look++) {
      const upTo = this.oldest;
      const after = Math.max(0, upTo - this.span);
      const { results, next, more } = await ask("allocations", { after });
      if (upTo !== this.oldest) return;
      if (more && next < upTo) {
        this.span = Math.ceil(this.span / 8);
        continue;
      }
      this.rows.push(...results.filter((result) => result.seq <= upTo).reverse());
      Object.assign(this, { oldest: after, span: this.span * 4 });
    }
  }
}

export function historyPanel(page) {
  const results = new Results();
  const legs = ({ legs }) => delivery(legs[0].contract, page.scope.day) + (legs[1] ? ` +${legs.length - 1}` : "");
  const list = table(
    [
      ["Received", (row) => when(row.ts), "minor-2"],
      ["Direction", arrow, "minor-2"],
      ["Delivery", (row) => [legs(row), h("div.note.narrow", arrow(row))]],
      ["Type", (row) => [row.type, row.purpose === "balancing" && h("div.note", "balancing")], "minor"],
      ["MW", got, "num"],
      ["Result", (row) => statusBadge(row.status)],
      ["", (row) => button("Why?", () => explain(row.seq)), "actions"],
    ],
    { empty: "No recent requests." },
  );
  const draw = () => {
    list.show(results.rows);
    earlier.hidden = !results.oldest;
  };
  const earlier = button("Earlier", () => results.lookBack().then(draw), { hidden: true });
  page.keep(() => results.catchUp().then(draw), { beat: true });
  return panel("History", { note: "every border and day", tools: earlier, class: "low" }, list);
}
