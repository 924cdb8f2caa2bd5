// A border's day in both directions, kept current: figures from the feed, states from `capacity`.

import { ask } from "../lib/api.js";
import { reversed } from "../lib/format.js";
import { QUARTER, instantOf, minutesOf, now, startOf } from "../lib/time.js";

const FIGURES = ["initial", "offered", "allocated", "available"];
const DRAW_GAP_MILLISECONDS = 100;

export class Book {
  /** For each direction: `way`, `quarters` (figures, with gaps) and `contracts` (as `capacity` has them). */
  sides;
  #listeners = [];
  #drawing = null;

  /** `amend(reply, way)` may change each reply to `capacity`. */
  constructor(page, amend = (reply) => reply) {
    const { day, resolution } = page.scope;
    this.day = day;
    this.start = startOf(day);
    this.width = minutesOf(resolution) / 15;
    this.sides = [page.way, reversed(page.way)].map((way) => ({ way, quarters: [], contracts: [] }));

    const refresh = page.keep(async () => {
      const asked = now();
      const read = async ({ way }) => amend(await ask("capacity", { ...way, day, resolution }), way);
      (await Promise.all(this.sides.map(read))).forEach((reply, n) => this.#takeStates(this.sides[n], reply));
      const gates = this.sides.flatMap((side) => side.contracts.flatMap((c) => [c.opens, c.closes]));
      // Planned halts begin and end on a minute, and no feed says so.
      const minute = Math.ceil(asked / 60_000) * 60_000;
      this.due = Math.min(minute, ...gates.filter((gate) => gate >= asked));
      this.#changed();
    });
    page.on("tick", () => now() > this.due && refresh());
    page.watch("capacity", this.sides.map(({ way }) => ({ ...way, day })), (message) => {
      for (const row of message.contracts) {
        const side = this.sides.find(({ way }) => way.from === row.from);
        const n = (instantOf(row.contract) - this.start) / QUARTER;
        if (!side.quarters[n] && message.op === "update") refresh();
        side.quarters[n] = row;
      }
      this.#changed();
    });
  }

  #takeStates(side, reply) {
    const opens = instantOf(reply.gate_opens);
    side.contracts = reply.contracts.map((row, n) => ({ ...row, opens, closes: instantOf(reply.gates_close[n]) }));
  }

  /** Contract `n` of a side. It has the least that any of its quarters has (Appendix 3). */
  row(side, n) {
    const row = { ...side.contracts[n] };
    const quarters = side.quarters.slice(n * this.width, (n + 1) * this.width).filter(Boolean);
    if (quarters.length === this.width) {
      for (const name of FIGURES) row[name] = Math.min(...quarters.map((quarter) => quarter[name]));
    }
    if (now() > row.closes) row.state = "gate_closed";
    return row;
  }

  rows(side) {
    return side.contracts.map((_, n) => this.row(side, n));
  }

  /** The largest figure of the day, to which charts and bars are drawn. */
  get peak() {
    const quarters = this.sides.flatMap((side) => side.quarters.filter(Boolean));
    return Math.max(1, ...quarters.flatMap((quarter) => [quarter.offered, quarter.available]));
  }

  onChange(listener) {
    this.#listeners.push(listener);
  }

  #changed() {
    this.#drawing ??= setTimeout(() => {
      this.#drawing = null;
      if (this.sides[0].contracts.length) for (const listener of this.#listeners) listener();
    }, DRAW_GAP_MILLISECONDS);
  }
}
