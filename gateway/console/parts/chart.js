// Offered and available capacity over a day: one plot for each direction, on the same scale.

import { fill, h, svg } from "../lib/dom.js";
import { arrow, mw } from "../lib/format.js";
import { QUARTER, contractsOf, labelOf, now } from "../lib/time.js";

const HEIGHT = 150;
const MARGIN = { left: 46, right: 12, top: 8, bottom: 20 };

/** A round step that cuts a span into about three. */
export function stepFor(span) {
  const power = 10 ** Math.floor(Math.log10(span / 3));
  return power * [1, 2, 2.5, 5, 10].find((factor) => factor * power >= span / 5);
}

/** A staircase through each run of published quarters. With `floor` it is closed into an area. */
function stairs(quarters, figure, x, y, floor) {
  let path = "";
  quarters.forEach((quarter, n) => {
    const level = y(quarter[figure]);
    if (quarters[n - 1]) path += `V${level}`;
    else path += floor ? `M${x(n)} ${floor}V${level}` : `M${x(n)} ${level}`;
    path += `H${x(n + 1)}`;
    if (floor && !quarters[n + 1]) path += `V${floor}Z`;
  });
  return path;
}

function plot(book, side, labels, width) {
  const lowest = Math.min(0, ...book.sides.flatMap((s) => s.quarters.filter(Boolean).flatMap((q) => [q.available, q.offered])));
  const step = stepFor(Math.max(book.peak - lowest, 4));
  const top = Math.ceil(book.peak / step) * step;
  const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const x = (n) => Math.round(MARGIN.left + ((right - MARGIN.left) * n) / labels.length);
  const y = (value) => MARGIN.top + ((bottom - MARGIN.top) * (top - value)) / (top - lowest);
  const band = (kind, first, end) =>
    svg(`rect.${kind}`, { x: x(first), width: x(end) - x(first), y: MARGIN.top, height: bottom - MARGIN.top });

  const marks = [];
  for (let value = Math.ceil(lowest / step) * step; value <= top; value += step) {
    marks.push(svg("path.rule", { d: `M${MARGIN.left} ${Math.round(y(value)) + 0.5}H${right}` }));
    marks.push(svg("text", { x: MARGIN.left - 6, y: y(value) + 4, "text-anchor": "end" }, mw(value)));
  }
  labels.forEach((label, n) => {
    if (label.slice(3, 5) !== "00" || Number(label.slice(0, 2)) % (width < 420 ? 6 : 3)) return;
    marks.push(svg("text", { x: x(n), y: HEIGHT - 5, "text-anchor": "middle" }, label.slice(0, 5)));
  });
  const shut = book.rows(side).map(({ state }, n) => {
    const kind = { gate_closed: "closed", halted: "halted" }[state];
    return kind && band(kind, n * book.width, (n + 1) * book.width);
  });
  const present = (now() - book.start) / QUARTER;
  return [
    marks,
    svg("path.available", { d: stairs(side.quarters, "available", x, y, y(0)) }),
    svg("path.edge", { d: stairs(side.quarters, "available", x, y) }),
    svg("path.offered", { d: stairs(side.quarters, "offered", x, y) }),
    shut,
    present >= 0 && present < labels.length && svg("path.now", { d: `M${x(present)} 0V${bottom}` }),
    !side.quarters.length &&
      svg("text", { x: width / 2, y: HEIGHT / 2 - 8, "text-anchor": "middle" }, "Not yet published"),
  ];
}

function figure(page, book, side, n) {
  const labels = contractsOf(book.day).map(labelOf);
  const name = `Offered and available capacity, ${arrow(side.way)}. The table has the figures.`;
  const picture = svg("svg", { height: HEIGHT, role: "img", "aria-label": name });
  const reading = h("span.note");
  const draw = () => picture.clientWidth && fill(picture, plot(book, side, labels, picture.clientWidth));
  picture.addEventListener("pointermove", ({ clientX }) => {
    const { left, width } = picture.getBoundingClientRect();
    const share = (clientX - left - MARGIN.left) / (width - MARGIN.left - MARGIN.right);
    const at = Math.floor(share * labels.length);
    const quarter = side.quarters[at];
    fill(reading, quarter && `${labels[at]} · ${mw(quarter.available)} available · ${mw(quarter.offered)} offered`);
  });
  picture.addEventListener("pointerleave", () => fill(reading));
  const element = h(`figure.side-${n}`, h("figcaption", h("b", arrow(side.way)), reading), picture);
  const observer = new ResizeObserver(draw);
  observer.observe(element);
  page.signal.addEventListener("abort", () => observer.disconnect());
  book.onChange(draw);
  return element;
}

export const chart = (page, book) => h("div.chart", book.sides.map((side, n) => figure(page, book, side, n)));

export const legend = () =>
  h("div.legend", ["available", "offered", "halted", "now"].map((name) => h(`span.${name}`, name)));
