// An auction's bid curve: demand from the highest price down, the offer, and the marginal price.

import { fill, h, svg } from "../lib/dom.js";
import { fixed, mw } from "../lib/format.js";
import { stepFor } from "./chart.js";

const HEIGHT = 260;
const MARGIN = { left: 52, right: 24, top: 24, bottom: 22 };
const HEADROOM = 6; // times the marginal price: one bid at any price must not flatten the rest

/** Each level with `total`, the MW that were asked at its price or above. */
function cumulated(levels) {
  let total = 0;
  return levels.map((level) => ({ ...level, total: (total += level.mw) }));
}

function axis(most) {
  const step = stepFor(most);
  const marks = Array.from({ length: Math.ceil(most / step) + 1 }, (_, n) => n * step);
  return { marks, end: marks.at(-1) };
}

const mwAxis = (offered, levels) => axis(Math.max(offered, levels.at(-1)?.total ?? 0, 10));

function plot({ offered, price, allocated }, levels, width) {
  const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const across = mwAxis(offered, levels);
  const up = axis(Math.max(Math.min(levels[0]?.price ?? 0, price * HEADROOM || Infinity), 0.1));
  const x = (value) => MARGIN.left + ((right - MARGIN.left) * value) / across.end;
  const y = (value) => bottom - (bottom - MARGIN.top) * Math.min(1, value / up.end);
  const stairs = (until) => {
    const within = levels.filter((level) => level.total - level.mw < until);
    const steps = within.map((level) => `V${y(level.price)}H${x(Math.min(level.total, until))}`);
    return `M${x(0)} ${y(levels[0]?.price ?? 0)}${steps.join("")}V${bottom}`;
  };
  const label = (text, atX, atY, anchor) => svg("text", { x: atX, y: atY, "text-anchor": anchor }, text);
  const offerAt = Math.min(Math.max(x(offered), MARGIN.left + 50), right - 30);
  return [
    up.marks.map((value) => [
      svg("path.rule", { d: `M${x(0)} ${Math.round(y(value)) + 0.5}H${right}` }),
      label(mw(value), x(0) - 6, y(value) + 4, "end"),
    ]),
    across.marks.map((value) => label(value ? mw(value) : "MW", x(value), HEIGHT - 5, "middle")),
    label("€/MWh", x(0) - 6, 11, "end"),
    svg("path.available", { d: `${stairs(allocated)}H${x(0)}Z` }),
    svg("path.edge", { d: stairs(Infinity) }),
    svg("path.offered", { d: `M${x(offered)} ${MARGIN.top - 6}V${bottom}` }),
    label(`Offer ${mw(offered)} MW`, offerAt, 11, "middle"),
    svg("path.now", { d: `M${x(0)} ${y(price)}H${right}` }),
    label(`Marginal price ${fixed(price)}`, right, y(price) - 6, "end"),
  ];
}

/** Fill it with `.show(curve)`, a reply to `auction_curve`. */
export function bidCurve(page) {
  const picture = svg("svg", { height: HEIGHT, role: "img" });
  const [summary, reading] = [h("b"), h("span.note")];
  const element = h("div.chart", h("figure.side-0", h("figcaption.row", summary, reading), picture));
  let [curve, levels, reach] = [null, [], 0];
  const draw = () => curve && picture.clientWidth && fill(picture, plot(curve, levels, picture.clientWidth));
  picture.addEventListener("pointermove", ({ clientX }) => {
    const { left, width } = picture.getBoundingClientRect();
    const at = (reach * (clientX - left - MARGIN.left)) / (width - MARGIN.left - MARGIN.right);
    const level = levels.find(({ total }) => total >= at);
    fill(reading, level && `${mw(level.mw)} MW at ${fixed(level.price)} · ${mw(level.total)} MW in all`);
  });
  picture.addEventListener("pointerleave", () => fill(reading));
  const observer = new ResizeObserver(draw);
  observer.observe(element);
  page.signal.addEventListener("abort", () => observer.disconnect());
  element.show = (shown) => {
    [curve, levels] = [shown, cumulated(shown.levels)];
    reach = mwAxis(curve.offered, levels).end;
    fill(summary, `${mw(curve.allocated)} of ${mw(curve.offered)} MW sold at ${fixed(curve.price)} €/MWh`);
    picture.ariaLabel = `Bid curve. ${summary.textContent}.`;
    draw();
  };
  return element;
}
