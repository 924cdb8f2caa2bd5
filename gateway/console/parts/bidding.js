// Sealed bids: one at a time or from a file, each confirmed before it is sent.

import { ask, command } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, euros, fixed, mw } from "../lib/format.js";
import * as forms from "../lib/forms.js";
import { HOUR, instantOf, minute } from "../lib/time.js";
import { button, confirm, panel, table } from "../lib/ui.js";

const MOST_FILE_BYTES = 750_000; // in base64, it must fit into one message

const isHourly = (auction) => auction.blocks[0].hour !== null;
const restated = ({ hour, mw, price }) => ({ ...(hour && { hour }), mw, price });
const standing = async ({ auction }) => (await ask("auction_bids", { auction })).bids;

function deliveryOf(auction, { hour, start, end }) {
  if (start) return `${minute(start)} to ${minute(end)}`;
  if (hour == null) return isHourly(auction) ? "Every hour" : "Whole period";
  return auction.blocks.find((block) => block.hour === hour)?.label ?? String(hour);
}

function hoursOf(auction, { hour, start, end }) {
  if (isHourly(auction) && start) return (instantOf(end) - instantOf(start)) / HOUR;
  return hour == null ? auction.hours : 1;
}

const bidColumns = (auction) => [
  ["Delivery", (bid) => deliveryOf(auction, bid)],
  ["MW", (bid) => mw(bid.mw), "num"],
  ["€/MWh", (bid) => fixed(bid.price), "num"],
];

function agreed(auction, bids, replaces) {
  const cents = bids.reduce((total, bid) => total + Math.round(bid.price * 100) * bid.mw * hoursOf(auction, bid), 0);
  const body = [
    table(bidColumns(auction), { rows: bids }),
    h("p", `A bid binds you once the gate closes. Won in full at your own price, this costs ${euros(cents / 100)}.`),
    replaces && h("p.message.warn", "This replaces all your earlier bids in this auction."),
  ];
  return confirm(`Bid in ${auction.auction}?`, body, "Submit");
}

async function submit(auction, fields) {
  const { submission, bids } = await command("auction_bid", { ...fields, auction: auction.auction });
  return h("p.message.good", `Acknowledged as submission ${submission}. You have ${count(bids, "bid")}.`);
}

function typedForm(auction) {
  const hours = auction.blocks.map(({ hour, label }) => [hour, label]);
  const fields = [
    isHourly(auction) && forms.select("hour", "Hour", hours, { optional: true, blank: "Every hour" }),
    forms.amount("mw", "MW"),
    forms.text("price", "Price, €/MWh"),
  ];
  return forms.form(fields.filter(Boolean), "Review bid", async (typed) => {
    if (!Number.isInteger(typed.mw) || typed.mw < 1) throw new Error("MW: a bid is for whole MW, at least 1");
    if (!/^\d+([.,]\d\d?)?$/.test(typed.price)) throw new Error("Price: give 0 or more, with at most two decimals");
    const bid = { ...typed, price: typed.price.replace(",", ".") };
    if (!(await agreed(auction, [bid], false))) return;
    // Under the ife rules a submission replaces, so the earlier bids go with the new one.
    const kept = auction.rules === "ife" ? (await standing(auction)).map(restated) : [];
    return submit(auction, { bids: [...kept, bid] }).catch((error) => {
      throw new Error(error.message.replace(/^bids\[\d+\]: /, ""));
    });
  });
}

async function base64(file) {
  if (file.size > MOST_FILE_BYTES) throw new Error(`A bid file has at most ${MOST_FILE_BYTES / 1000} kB here. The command line takes more.`);
  return btoa(Array.from(new Uint8Array(await file.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(""));
}

function fileForm(auction) {
  const fields = [
    forms.file("file", "Bid file", { hint: "CSV or XLSX with the columns mw, price and perhaps hour, or XML" }),
    auction.rules === "har" && forms.select("replace", "Earlier bids", [[false, "Keep"], [true, "Replace"]]),
  ];
  return forms.form(fields.filter(Boolean), "Review file", async ({ file, replace = true }) => {
    const { op, ...read } = await ask("auction_read_bids", { file: await base64(file) });
    if ((read.auction ?? auction.auction) !== auction.auction) throw new Error(`The file is for ${read.auction}.`);
    const submission = { replace, ...read };
    if (await agreed(auction, read.bids, submission.replace)) return submit(auction, submission);
  });
}

/** Pre-bids are taken in a daily auction under the harmonised rules. */
export const takesBids = ({ state, rules, horizon, fallback }) =>
  horizon !== "shadow" &&
  fallback !== "equal_share" &&
  (state === "open" || (state === "announced" && rules === "har" && horizon === "daily"));

export const bidPanels = (auction) => [
  panel("Bid", { note: "Sealed until the gate closes" }, typedForm(auction)),
  panel("Bid from a file", {}, fileForm(auction)),
];

/** Fill it with `.show(bids)`. */
export function ownBidsPanel(auction) {
  const withdraw = async (what, keep) => {
    if (!(await confirm(`Withdraw ${what}?`, h("p", `In ${auction.auction}.`), "Withdraw", "danger"))) return;
    await submit(auction, { bids: keep((await standing(auction)).map(restated)), replace: true });
  };
  const one = (bid) => {
    const what = `${mw(bid.mw)} MW at ${fixed(bid.price)}, ${deliveryOf(auction, bid).toLowerCase()}`;
    const same = (other) => JSON.stringify(other) === JSON.stringify(restated(bid));
    const others = (bids) => bids.filter((_, n) => n !== bids.findLastIndex(same));
    return button("Withdraw", () => withdraw(what, others), { kind: "link", "aria-label": `Withdraw ${what}` });
  };
  const outcome = [["Won", (bid) => mw(bid.won), "num"], ["Why", (bid) => bid.why, "text"]];
  const open = takesBids(auction);
  const list = table([...bidColumns(auction), ...(open ? [["", one, "num"]] : outcome)], { empty: "You have no bids here." });
  const all = button("Withdraw all", () => withdraw("all your bids", () => []));
  const show = (bids) => {
    all.hidden = !open || !bids.length;
    list.show(bids);
  };
  return Object.assign(panel("Your bids", { tools: all }, list), { show });
}
