// Reading what was copied from a spreadsheet into legs.

import { parseMw } from "./format.js";
import { labelOf } from "./time.js";

// Taking one of these for a heading would move every amount below it to the contract before.
const NO_VALUE = /^(#.*|nan|n\/?a|n\/e|null|none|err:.*)$/i;
const NOTHING = /^[-–—]?$/; // an accounting format shows zero as a dash

const plain = (label) => label.replace(/\s/g, "").replace(/[–—]/g, "-").replace(/(^|-)(\d:)/g, "$10$2").toUpperCase();

/** The contract that a first cell names: by its label, or by its start if only one starts then. */
function named(cell, contracts) {
  const wanted = plain(cell).replace(/-00:00$/, "-24:00").replace(/^(\d\d:\d\d):00$/, "$1");
  const found = contracts.filter((one) => [one, labelOf(one), labelOf(one).slice(0, 5)].includes(wanted));
  if (found.length === 1) return found[0];
  const shown = `“${cell.trim().slice(0, 30)}”`;
  if (found.length) throw new Error(`${shown} comes twice on this day: write ${found.map(labelOf).join(" or ")}`);
  throw new Error(`${shown} is not a contract of this day and length, such as ${labelOf(contracts.at(-2))}`);
}

/**
 * One column is MW, for `contracts` in order from `first` on. Two columns are a contract and MW.
 * An empty cell or 0 leaves its contract out, and a heading above the figures is skipped.
 */
export function readColumn(text, contracts, first) {
  const rows = text.trimEnd().split(/\r\n|\r|\n/).map((line, n) => ({ line: n + 1, cells: line.split(/[\t;]/) }));
  const top = rows[0].cells.at(-1).trim();
  if (/^[^\d#]*\p{L}/u.test(top) && !NO_VALUE.test(top)) rows.shift();
  const paired = rows.some(({ cells }) => cells.length > 1);
  if (!paired && !contracts.includes(first)) throw new Error("first pick the contract at which the column starts");
  const legs = new Map();
  rows.forEach(({ line, cells }, n) => {
    try {
      if (cells.length > 2) throw new Error("copy one column of MW, or two with the contract first");
      const amount = (cells[paired ? 1 : 0] ?? "").trim();
      if (paired && cells.length === 1 && cells[0].trim()) named(cells[0], contracts);
      const mw = !NOTHING.test(amount) && parseMw(amount);
      if (!mw) return;
      if (mw < 0) throw new Error("an amount is above zero: ask for the other direction in a request of its own");
      const contract = paired ? named(cells[0], contracts) : contracts[contracts.indexOf(first) + n];
      if (!contract) throw new Error("this is beyond the day's last contract");
      if (legs.has(contract)) throw new Error(`${labelOf(contract)} is given twice`);
      legs.set(contract, mw);
    } catch (error) {
      throw new Error(`line ${line}: ${error.message}`);
    }
  });
  if (!legs.size) throw new Error("there is no amount above zero");
  return legs;
}
