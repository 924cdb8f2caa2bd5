// Explicit auctions: their timetable, bidding, and the results with the bid curve.

import { ask, hasRole, save } from "../lib/api.js";
import { fill, h, setText } from "../lib/dom.js";
import { arrow, euros, fixed, mw, words } from "../lib/format.js";
import { countdown, instantOf, minute, now } from "../lib/time.js";
import { badge, button, columns, facts, panel, table, toast } from "../lib/ui.js";
import { bidPanels, ownBidsPanel, takesBids } from "../parts/bidding.js";
import { bidCurve } from "../parts/curve.js";
import { addressOf, choose, readAddress } from "../parts/scope.js";

const stateBadge = ({ state }) => badge(state, { open: "good", withheld: "warn", cancelled: "bad" }[state]);
const period = ({ first_day, last_day }) => (first_day === last_day ? first_day : `${first_day} to ${last_day}`);
const product = ({ horizon, product }) => (product === "base" ? horizon : `${horizon} ${words(product)}`);
const isPublic = (auction) => auction.blocks[0].allocated !== null;

/** For a trader the next to close, and for anyone else the latest with results. */
function likeliest(auctions) {
  const open = auctions.find(({ state }) => state === "open");
  const cleared = auctions.findLast(({ state }) => state === "cleared" || state === "final");
  return ((hasRole("trader") && open) || cleared || open || auctions[0])?.auction;
}

/** Those that are open, then those to come, then the closed ones from the latest back. */
function inTurn(auctions) {
  const ahead = ["open", "announced"].flatMap((state) => auctions.filter((one) => one.state === state));
  return [...ahead, ...auctions.filter((one) => !ahead.includes(one)).reverse()];
}

function listTable() {
  const link = ({ auction, chosen }) => {
    const href = addressOf("auctions", { ...readAddress().given, auction });
    return h("a", { href, "aria-current": chosen && "true" }, chosen ? h("b", auction) : auction);
  };
  const listed = [
    ["Auction", link],
    ["Direction", arrow],
    ["Product", product],
    ["Delivery", period],
    ["Gate closure", (row) => minute(row.closes)],
    ["State", stateBadge],
  ];
  return table(listed, { empty: "No auctions are announced." });
}

const specification = (auction) =>
  facts({
    State: stateBadge(auction),
    Reason: auction.reason,
    Fallback: auction.fallback && words(auction.fallback),
    Product: `${arrow(auction)}, ${product(auction)}, ${mw(auction.hours)} hours`,
    Delivery: period(auction),
    Maintenance: auction.maintenance.length > 0 &&
      auction.maintenance.map((run) => h("p", `${mw(run.mw)} MW from ${minute(run.start)} to ${minute(run.end)}`)),
    Rules: { ife: "France-Spain", har: "Harmonised" }[auction.rules],
    Opens: minute(auction.opens),
    Closes: minute(auction.closes),
    "Public results": minute(auction.publishes),
    "Contest until": minute(auction.contest_until),
    Holders: auction.holders.join(", "),
    "You pay": auction.amount_due && h("b", euros(auction.amount_due)),
  });

function downloads({ auction, amount_due, blocks }) {
  const one = (format) =>
    button(format.toUpperCase(), async () => {
      const { name, content } = await ask("auction_export", { auction, format });
      save(new Blob([content]), name);
    });
  return [blocks[0].price !== null && one("csv"), amount_due && one("xml")];
}

function blocksPanel(auction, pick) {
  const figure = (title, name) => [title, (block) => mw(block[name]), "num"];
  const label = (block) => (pick ? button(block.label, () => pick(block), { kind: "link" }) : block.label);
  const shown = [
    ["Delivery", label],
    figure("Offered MW", "offered"),
    auction.blocks[0].price !== null && ["€/MWh", (block) => fixed(block.price), "num"],
    ...(isPublic(auction)
      ? [figure("Asked", "requested"), figure("Sold", "allocated"), figure("Bidders", "bidders"), figure("Winners", "winners")]
      : []),
    auction.amount_due && ["You won", (block) => h("b", mw(block.won)), "num"],
  ];
  const title = auction.blocks[0].price === null ? "Offer" : "Results";
  return panel(title, { tools: downloads(auction) }, table(shown.filter(Boolean), { rows: auction.blocks }));
}

function curvePanel(page, { auction, blocks }) {
  const curve = bidCurve(page);
  const options = blocks.map(({ label }, value) => h("option", { value }, label));
  const hour = h("select", { "aria-label": "Hour of the curve", onchange: () => load() }, options);
  const load = async () => {
    const chosen = blocks[hour.value];
    try {
      const reply = await ask("auction_curve", { auction, hour: chosen.hour });
      if (chosen === blocks[hour.value]) curve.show(reply);
    } catch (error) {
      toast(error.message, "bad");
    }
  };
  load();
  const element = panel("Bid curve", { note: "It names nobody", tools: blocks.length > 1 && hour }, curve);
  const pick = (block) => {
    hour.value = blocks.indexOf(block);
    load();
    element.scrollIntoView({ block: "nearest" });
  };
  return Object.assign(element, { pick: blocks.length > 1 && pick });
}

export default {
  title: "Auctions",
  order: 45,
  render(page) {
    const [list, main, about, entry, left] = [listTable(), h("div.stack"), h("div.stack"), h("div.stack"), h("span")];
    let [code, auction, own, entryKey] = [page.scope.auction, null, null, null];

    function draw() {
      const curve = isPublic(auction) && curvePanel(page, auction);
      own = hasRole("trader") && ownBidsPanel(auction);
      fill(about, panel(code, { note: left }, specification(auction)));
      fill(main, takesBids(auction) ? [own, blocksPanel(auction)] : [curve, blocksPanel(auction, curve?.pick), own]);
      // The forms stay, with whatever is typed in them, while the same bids can be made.
      const key = own && takesBids(auction) && auction.blocks.length;
      if (entryKey !== key) fill(entry, key && bidPanels(auction));
      entryKey = key;
    }

    const refresh = page.keep(async () => {
      const { auctions } = await ask("auction_list", { day: page.scope.delivers });
      code ??= likeliest(auctions);
      list.show(inTurn(auctions).map((row) => ({ ...row, chosen: row.auction === code })));
      if (!code) return;
      const found = await ask("auction_results", { auction: code });
      const changed = JSON.stringify(found) !== JSON.stringify(auction);
      auction = found;
      if (changed) draw();
      if (own) own.show((await ask("auction_bids", { auction: code })).bids);
    }, { beat: true });

    let before = now();
    page.on("tick", () => {
      const [opens, closes, publishes] = ["opens", "closes", "publishes"].map((key) => auction && instantOf(auction[key]));
      // A moment later, as our clock may be a little ahead of the server's.
      if ([opens, closes, publishes].some((at) => before - 1_500 < at && at <= now())) refresh();
      before = now();
      setText(left, auction?.state === "open" ? `closes in ${countdown(closes - now())}` : "");
    });

    const onchange = ({ target }) => /^(20|$)/.test(target.value) && choose({ delivers: target.value, auction: null });
    const day = h("label.row", h("span.note", "Delivering on"), h("input", { type: "date", value: page.scope.delivers, onchange }));
    return columns([panel("Timetable", { class: "low", tools: day }, list), main], [about, entry]);
  },
};
