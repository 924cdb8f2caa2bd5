// The ticket: one direction and its legs, picked in the ladder or pasted. Traders and the desk fill one in.

import { session } from "../lib/api.js";
import { fill, h, setText } from "../lib/dom.js";
import { arrow, count, fixed, mw, parseMw } from "../lib/format.js";
import * as forms from "../lib/forms.js";
import { readColumn } from "../lib/paste.js";
import { contractsOf, delivery, instantOf, minutesOf } from "../lib/time.js";
import { button, facts, segments, table, toast } from "../lib/ui.js";

const SHUT = {
  gate_closed: "gate closed",
  gate_not_open: "gate not open",
  halted: "halted",
  not_published: "unpublished",
};

// A draft, with its type and purpose, outlives a change of day or resolution, since a request may
// mix them; but not a sign-out.
let draft = null;

const energy = (legs) => legs.reduce((total, leg) => total + (leg.mw * minutesOf(leg.contract)) / 60, 0);

export class Ticket {
  #anchor = null;
  #listeners = [];
  #lines = new Map();
  #body = h("tbody");
  #heading = h("b.direction");
  #each = h("input.num", { inputmode: "decimal" });
  #hint = h("p.note", "Click contracts in the table, with Shift for a range, or paste a column.");

  /** `name` tells the drafts of different pages apart. */
  constructor(page, book, name) {
    Object.assign(this, { page, book });
    const owner = [name, session.token, arrow(page.way)].join();
    if (draft?.owner !== owner) draft = { owner, side: 0, legs: new Map(), each: "", type: "IOC" };
    this.draft = draft;
    this.#each.value = draft.each;
    this.#each.addEventListener("input", () => {
      this.draft.each = this.#each.value;
      for (const contract of this.draft.legs.keys()) this.draft.legs.set(contract, this.#each.value);
      this.#draw();
    });
    this.#each.addEventListener("paste", (event) => this.#pasted(event, this.#contracts[0]));
    const head = h("tr", h("th", "Delivery"), h("th.num", "Available"), h("th.num", "MW"), h("th"));
    this.table = h("div.scroll.boxed", h("table", h("thead", head), this.#body));
    this.element = h("div.ticket.wide", h("div.row", this.#heading, h("label.note", "MW for each", this.#each)), this.#hint, this.table);
    this.tools = [button("Paste…", () => this.#askForColumn()), button("Clear", () => this.clear())];
    book.onChange(() => this.#drawAvailable());
    this.#draw();
  }

  get way() {
    return this.book.sides[this.draft.side].way;
  }

  get #contracts() {
    return [...this.draft.legs.keys()].sort((a, b) => instantOf(a) - instantOf(b));
  }

  onChange(listener) {
    this.#listeners.push(listener);
  }

  picked = (side, row) => side.way === this.way && this.draft.legs.has(row.contract);

  /** A click in the other direction starts a new ticket, since a request has only one. */
  pick = (side, n, { shiftKey }) => {
    const { legs } = this.draft;
    if (side.way !== this.way) this.#turnTo(side.way);
    const from = shiftKey ? (this.#anchor ?? n) : n;
    const range = side.contracts.slice(Math.min(from, n), Math.max(from, n) + 1).map((row) => row.contract);
    if (from === n && legs.has(range[0])) legs.delete(range[0]);
    else for (const contract of range) legs.set(contract, legs.get(contract) ?? this.#each.value);
    this.#anchor = n;
    this.#draw();
  };

  clear() {
    this.#turnTo(this.way);
    this.#each.value = this.draft.each = "";
    this.#draw();
  }

  /** As a field of a form: gives `from`, `to` and `legs`. */
  read = () => {
    if (!this.draft.legs.size) throw new Error("Pick at least one contract.");
    const leg = (contract) => {
      try {
        const text = this.draft.legs.get(contract);
        const amount = text.trim() && parseMw(text);
        if (!(amount > 0)) throw new Error("give an amount above zero");
        return { contract, mw: amount };
      } catch (error) {
        this.#lines.get(contract).input.focus();
        throw new Error(`${delivery(contract, this.book.day)}: ${error.message}`);
      }
    };
    return { ...this.way, legs: this.#contracts.map(leg) };
  };

  /** What is about to be sent, to be confirmed. */
  summary({ legs }, more) {
    const total = `${mw(energy(legs))} MWh in ${count(legs.length, "contract")}`;
    const columns = [
      ["Delivery", (leg) => delivery(leg.contract)],
      ["Available", (leg) => this.#available(leg.contract), "num"],
      ["MW", (leg) => h("b", fixed(leg.mw)), "num"],
    ];
    return [facts({ Direction: h("b", arrow(this.way)), ...more, Total: total }), table(columns, { rows: legs })];
  }

  #turnTo(way) {
    this.draft.side = this.book.sides.findIndex((side) => side.way.from === way.from);
    this.draft.legs.clear();
    this.#anchor = null;
  }

  #available(contract) {
    const side = this.book.sides[this.draft.side];
    const n = side.contracts.findIndex((row) => row.contract === contract);
    if (n < 0) return "";
    const row = this.book.row(side, n);
    // The book shows the standard gate, and that of a balancing request closes later.
    const later = row.state === "gate_closed" && this.draft.purpose === "balancing";
    return (!later && SHUT[row.state]) || fixed(row.available);
  }

  /** Replace the ticket. `legs` are pairs of a contract and MW. */
  take(way, legs) {
    this.#turnTo(way);
    for (const [contract, amount] of legs) this.draft.legs.set(contract, String(amount));
    this.#draw();
  }

  #askForColumn() {
    const { day, resolution } = this.page.scope;
    const ways = this.book.sides.map(({ way }) => [way, arrow(way)]);
    const hint = "One column of MW, or two with the contract first. An empty cell or 0 leaves a contract out.";
    const column = forms.lines("column", "Column", { hint });
    const fields = [
      forms.select("way", "Direction", ways, { value: this.way }),
      forms.contract("first", "First contract", this.page.scope, { value: this.#contracts[0] }),
      column,
    ];
    // The text is read untrimmed: an empty first cell still stands for a contract.
    forms.prompt("Paste a column", fields, "Fill the ticket", ({ way, first }) =>
      this.take(way, readColumn(column.control.value, contractsOf(day, resolution), first)),
    );
    column.control.focus();
  }

  /** A column that is pasted into an amount runs on from that contract. */
  #pasted(event, first) {
    const text = event.clipboardData.getData("text");
    if (!/[\t\r\n]/.test(text.trimEnd())) return;
    event.preventDefault();
    const contracts = contractsOf(this.page.scope.day, this.page.scope.resolution);
    try {
      const before = [...this.draft.legs].filter(([contract]) => first && instantOf(contract) < instantOf(first));
      this.take(this.way, [...before, ...readColumn(text, contracts, first)]);
    } catch (error) {
      toast(`Nothing was pasted: ${error.message}`, "bad");
    }
  }

  #line(contract) {
    const label = delivery(contract, this.book.day);
    const input = h("input.num", {
      "aria-label": `MW for ${label}`,
      inputmode: "decimal",
      oninput: () => this.draft.legs.set(contract, input.value),
      onpaste: (event) => this.#pasted(event, contract),
    });
    const remove = () => {
      this.draft.legs.delete(contract);
      this.#draw();
      this.#each.focus();
    };
    const available = h("td.num.note");
    const cross = button("✕", remove, { kind: "quiet", "aria-label": `Remove ${label}` });
    return { input, available, element: h("tr", h("td", label), available, h("td.num", input), h("td", cross)) };
  }

  #drawAvailable() {
    for (const [contract, line] of this.#lines) setText(line.available, this.#available(contract));
  }

  #draw() {
    this.#lines = new Map(this.#contracts.map((contract) => [contract, this.#line(contract)]));
    for (const [contract, { input }] of this.#lines) input.value = this.draft.legs.get(contract);
    fill(this.#body, [...this.#lines.values()].map((line) => line.element));
    setText(this.#heading, arrow(this.way));
    this.#heading.className = `direction side-${this.draft.side}`;
    this.table.hidden = !this.#lines.size;
    this.#hint.hidden = !this.table.hidden;
    this.#drawAvailable();
    for (const listener of this.#listeners) listener();
  }
}

const TYPES = {
  IOC: "Immediate or cancel: each contract gets as much as is left.",
  AON: "All or nothing: every contract in full, or none at all.",
  ACE: "All contracts equal: each gets the same, the most that fits in all.",
};

/** A field for the type of a request, which says what the chosen one means. */
export function requestType({ draft }) {
  const meaning = h("small", TYPES[draft.type]);
  const names = Object.fromEntries(Object.keys(TYPES).map((name) => [name, name]));
  const control = segments("Type", names, draft.type, (name) => setText(meaning, TYPES[(draft.type = name)]));
  return { name: "type", element: h("div.field.wide", control, meaning), read: () => draft.type };
}
