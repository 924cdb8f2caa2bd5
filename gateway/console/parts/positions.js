// One's own positions on a border and day, kept current (Article 10.2b).

import { arrow, fixed, reversed } from "../lib/format.js";
import { QUARTER, instantOf } from "../lib/time.js";
import { panel, table } from "../lib/ui.js";

const FIGURES = ["forward", "reverse", "earlier", "net"];

/** Quarter-hours in a row that hold the same, as one line. */
function runs(quarters) {
  const lines = [];
  quarters.forEach((quarter, n) => {
    if (!FIGURES.some((name) => quarter[name])) return;
    const same = quarters[n - 1] && FIGURES.every((name) => quarters[n - 1][name] === quarter[name]);
    // A label of the repeated hour ends in A or B, and is only right within that hour.
    if (same && quarters[n - 1].label.slice(11) === quarter.label.slice(11)) {
      lines.at(-1).label = lines.at(-1).label.slice(0, 6) + quarter.label.slice(6);
    } else lines.push({ ...quarter });
  });
  return lines;
}

export class Positions {
  #quarters = [];

  constructor(page, book, changed) {
    this.book = book;
    const figure = (title, name) => [title, (row) => fixed(row[name]), "num"];
    const list = table(
      [
        ["Delivery", (row) => row.label],
        figure(arrow(page.way), "forward"),
        figure(arrow(reversed(page.way)), "reverse"),
        figure("Earlier", "earlier"),
        figure("Net", "net"),
      ],
      { empty: "None on this day.", rows: [] },
    );
    this.element = panel("Positions", { note: `MW · net is ${arrow(page.way)}, with earlier markets`, class: "low" }, list);
    page.watch("positions", { ...page.way, day: book.day }, ({ op, contracts }) => {
      if (op === "snapshot") this.#quarters = [];
      for (const row of contracts) this.#quarters[(instantOf(row.contract) - book.start) / QUARTER] = row;
      list.show(runs(this.#quarters));
      changed();
    });
  }

  /** The net position in the book's contract `n`: a range, where its quarter-hours differ. */
  net = (n) => {
    const { width } = this.book;
    const nets = Array.from({ length: width }, (_, q) => this.#quarters[n * width + q]?.net ?? 0);
    const [least, most] = [Math.min(...nets), Math.max(...nets)];
    if (least !== most) return `${fixed(least)} … ${fixed(most)}`;
    return least ? fixed(least) : "";
  };
}
