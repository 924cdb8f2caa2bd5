// Hub-to-hub capacity: the most that a flow between any two zones would get now.

import { fill, flash, h, setText } from "../lib/dom.js";
import { mw } from "../lib/format.js";
import { HOUR, contractsOf, instantOf, labelOf, now } from "../lib/time.js";
import { panel } from "../lib/ui.js";
import { choose } from "../parts/scope.js";

function matrix(pairs) {
  const zones = [...new Set(pairs.flatMap(({ from, to }) => [from, to]))].sort();
  const cells = new Map();
  const cell = (from, to) => {
    if (from === to) return h("td.self");
    cells.set(`${from} ${to}`, h("td.num", { title: `${from} → ${to}` }));
    return cells.get(`${from} ${to}`);
  };
  const head = h("tr", h("th", "from ↓ to →"), zones.map((zone) => h("th.num", { scope: "col" }, zone)));
  const body = zones.map((from) => h("tr", h("th", { scope: "row" }, from), zones.map((to) => cell(from, to))));
  return { cells, element: h("table", h("thead", head), h("tbody", body)) };
}

export default {
  title: "Hub to hub",
  order: 20,
  scope: ["day", "resolution"],
  render(page) {
    const contracts = contractsOf(page.scope.day, page.scope.resolution);
    const contract =
      contracts.find((one) => one === page.scope.contract) ??
      contracts.find((one) => instantOf(one) >= Math.ceil(now() / HOUR + 1) * HOUR) ??
      contracts.at(-1);
    const holder = h("div.scroll.matrix", { tabindex: 0 }, h("p.empty", "Working it out…"));
    let [shown, peak] = [null, 1];
    page.watch("hub_to_hub", { contract }, ({ op, pairs }) => {
      if (op === "snapshot") {
        shown = matrix(pairs);
        peak = Math.max(1, ...pairs.map((pair) => pair.mw));
        fill(holder, shown.element);
      }
      for (const pair of pairs) {
        const cell = shown.cells.get(`${pair.from} ${pair.to}`);
        if (!cell) continue;
        if (setText(cell, mw(pair.mw)) && op === "update") flash(cell);
        cell.classList.toggle("note", !pair.mw);
        cell.style.setProperty("--share", Math.min(1, pair.mw / peak));
      }
    });
    const options = contracts.map((value) => h("option", { value, selected: value === contract }, labelOf(value)));
    const onchange = ({ target }) => choose({ contract: target.value });
    const tools = h("select", { "aria-label": "Contract", onchange }, options);
    return panel("Between zones", { note: "MW that one flow would get now, over every route", tools }, holder);
  },
};
