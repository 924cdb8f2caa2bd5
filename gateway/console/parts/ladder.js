// The book as a table: a row for each contract, both directions side by side. Cells change in place.

import { fill, flash, h, setText } from "../lib/dom.js";
import { arrow, count, fixed } from "../lib/format.js";
import { MINUTE, countdown, now, timeOf } from "../lib/time.js";
import { button } from "../lib/ui.js";

const SOON = 15 * MINUTE;
const STATES = { halted: "halted", not_published: "unpublished", unknown_border: "implicit only" };
const title = (name) => name[0].toUpperCase() + name.slice(1);

function gate({ state, opens, closes }) {
  if (state === "gate_closed") return "closed";
  return now() < opens ? `opens in ${countdown(opens - now())}` : countdown(closes - now());
}

/** Up and down, left and right among the buttons, of which only one is a stop for Tab. */
function moveFocus(event, lines) {
  const move = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
  const n = lines.findIndex((line) => line.element.contains(event.target));
  if (!move || n < 0) return;
  const s = lines[n].sides.findIndex((side) => side.holder === event.target);
  lines[n + move[0]]?.sides[s + move[1]]?.holder.focus();
  event.preventDefault();
}

/**
 * `figures` are the columns before Available. `pick(side, n, event)` makes those cells buttons, and
 * `picked(side, row)` says which are pressed. `extra` is more columns: `[title, n => text]`.
 */
export function ladder(page, book, { figures, pick, picked, extra = [] }) {
  const body = h("tbody", { onkeydown: (event) => moveFocus(event, lines) });
  const minor = (name) => (name === "offered" ? "num minor-2" : "num minor");
  const head = h(
    "thead",
    h(
      "tr",
      h("th", { scope: "col" }, "Delivery"),
      h("th.num", { scope: "col" }, "Gate"),
      book.sides.map(({ way }, s) => [
        figures.map((name, n) => h("th", { scope: "col", class: `${minor(name)} ${n ? "" : "first"}` }, title(name))),
        h(`th.num.way.side-${s}`, { scope: "col" }, h("span.minor-2", "Available "), h("b", arrow(way))),
      ]),
      extra.map(([text], n) => h("th.num", { scope: "col", class: n ? "minor" : "first minor-2" }, text)),
    ),
  );
  const folded = h("caption", { hidden: true });
  const element = h("div.scroll.ladder", { tabindex: pick ? null : 0 }, h("table", folded, head, body));
  let lines = [];

  function makeSide(side, s, n) {
    const [amount, state, bar] = [h("span.amount"), h("span.state"), h("span.bar")];
    const onfocus = () => lines.forEach((l) => l.sides.forEach((o) => (o.holder.tabIndex = o.holder === holder ? 0 : -1)));
    const holder = pick
      ? h("button.level", { tabindex: -1, onclick: (event) => pick(side, n, event), onfocus })
      : h("div.level");
    const cells = figures.map((name, at) => h("td", { class: `${minor(name)} ${at ? "" : "first"}` }));
    const last = h(`td.num.way.side-${s}`, fill(holder, bar, state, amount));
    return { cells, last, holder, amount, state, bar };
  }

  function makeLine({ label }, n) {
    const sides = book.sides.map((side, s) => makeSide(side, s, n));
    const [clock, more] = [h("td.num.gate"), extra.map((_, at) => h("td.num", { class: at ? "minor" : "first minor-2" }))];
    const cells = sides.map(({ cells, last }) => [cells, last]);
    return { element: h("tr", h("th", { scope: "row" }, label), clock, cells, more), clock, sides, more };
  }

  function drawSide(shown, side, row, peak) {
    figures.forEach((name, at) => setText(shown.cells[at], fixed(row[name])));
    const had = shown.amount.textContent;
    if (setText(shown.amount, fixed(row.available)) && had) flash(shown.last);
    setText(shown.state, STATES[row.state] ?? "");
    shown.holder.dataset.state = row.state;
    shown.amount.classList.toggle("short", row.available !== null && row.available <= 0);
    shown.bar.style.width = `${(100 * Math.max(0, row.available ?? 0)) / peak}%`;
    if (!pick) return;
    shown.holder.ariaLabel = `${arrow(side.way)} ${row.label}: ${fixed(row.available)} MW`;
    shown.holder.ariaPressed = picked(side, row);
  }

  function drawGates() {
    lines.forEach((line, n) => {
      const row = book.row(book.sides[0], n);
      setText(line.clock, gate(row));
      line.clock.title = `Gate closure ${timeOf(row.closes).slice(0, 5)}`;
      line.clock.classList.toggle("soon", row.state !== "gate_closed" && row.closes - now() < SOON);
      line.element.classList.toggle("closed", row.state === "gate_closed");
    });
  }

  /** Put away all but the last of the closed contracts. It is done once: no row may move from under a click. */
  function fold(firstOpen) {
    const old = lines.slice(0, Math.max(0, firstOpen - Math.max(2, 4 / book.width)));
    const hide = (hidden) => {
      folded.hidden = !hidden;
      for (const line of old) line.element.hidden = hidden;
    };
    const unfold = () => {
      hide(false);
      old[0].sides[0].holder.focus();
    };
    fill(folded, button(`Show ${count(old.length, "earlier contract")}`, unfold, { kind: "link" }));
    hide(old.length > 0);
  }

  element.draw = () => {
    const [fresh, peak] = [!lines.length, book.peak];
    if (fresh) lines = book.sides[0].contracts.map(makeLine);
    if (fresh) fill(body, lines.map((line) => line.element));
    lines.forEach((line, n) => {
      book.sides.forEach((side, s) => drawSide(line.sides[s], side, book.row(side, n), peak));
      extra.forEach(([, text], at) => setText(line.more[at], text(n)));
    });
    drawGates();
    if (!fresh || !lines.length) return;
    const first = lines.find((line) => !line.element.classList.contains("closed")) ?? lines[0];
    if (pick) {
      first.sides[0].holder.tabIndex = 0;
      fold(lines.indexOf(first));
    } else element.scrollTop = first.element.offsetTop - head.offsetHeight - 2 * first.element.offsetHeight;
  };
  book.onChange(element.draw);
  page.on("tick", drawGates);
  return element;
}
