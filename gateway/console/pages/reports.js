// Reports and files: a participant's own, and for an operator everyone's.

import { hasRole, save } from "../lib/api.js";
import { csv } from "../lib/csv.js";
import { fill, h } from "../lib/dom.js";
import { arrow, euros, mw, sum } from "../lib/format.js";
import * as forms from "../lib/forms.js";
import { now, timeOf } from "../lib/time.js";
import { button, columns, panel, table } from "../lib/ui.js";
import { explain } from "../parts/explain.js";
import { downloadsPanel, uploadPanel } from "../parts/files.js";
import { KINDS, REPORTS } from "../parts/reports.js";
import { addressOf, readAddress } from "../parts/scope.js";

const SHOWN = 1_000;

const valueOf = (field, row) => (typeof field === "function" ? field(row) : row[field]);

function reportPanel(page, name, report) {
  const { scope, way } = page;
  const period = report.covers === "month" ? scope.day.slice(0, 7) : scope.day;
  const note = [report.covers === "border" && arrow(way), period].filter(Boolean).join(" · ");
  const shown = report.columns.map(([title, field, kind = "plain"]) => {
    const { show, class: look } = KINDS[kind];
    return [title, (row) => show(valueOf(field, row), period), look];
  });
  const [body, tools] = [h("div", h("p.empty", "Reading…")), h("div.tools")];

  function saveRows(rows) {
    const line = (row) => report.columns.map(([, field, kind]) => (KINDS[kind]?.save ?? KINDS.plain.show)(valueOf(field, row)));
    const stem = [name, report.covers === "border" && `${way.from}-${way.to}`, period].filter(Boolean).join("_");
    save(csv([report.columns.map(([title]) => title), ...rows.map(line)]), `${stem}.csv`);
  }

  async function load() {
    const again = button("Refresh", load);
    try {
      const rows = await report.read(scope, way);
      const cut = rows.length > SHOWN && ` These are the first ${mw(SHOWN)} of ${mw(rows.length)} rows; the file has all.`;
      const total = report.total && h("b", `Total ${euros(sum(rows.map((row) => row[report.total])))}`);
      fill(
        body,
        table(shown, { rows: rows.slice(0, SHOWN), empty: report.empty ?? "Nothing to report." }),
        h("div.foot", h("span.note", `${report.about} Read at ${timeOf(now())}.`, cut), total),
      );
      fill(tools, again, button("Save as CSV", () => saveRows(rows)));
    } catch (error) {
      fill(body, h("div.padded", h("p.message.bad", { role: "alert" }, error.message)));
      fill(tools, again);
    }
  }
  load();
  return panel(report.title, { note, tools, class: "tall" }, body);
}

function explainPanel() {
  const seq = forms.integer("seq", "Its seq", { hint: "The request's number in the queue." });
  return panel("Explain a request", {}, forms.form([seq], "Explain", (values) => void explain(values.seq), { kind: null }));
}

export default {
  title: "Reports",
  order: 80,
  roles: ["trader", "balancing", "sob", "desk", "operator"],
  scope: ["border", "day"],
  render(page) {
    const allowed = Object.entries(REPORTS).filter(([, { roles }]) => !roles || hasRole(...roles));
    const [name, report] = allowed.find(([one]) => one === page.scope.report) ?? allowed[0];
    const tab = ([one, { title }]) => {
      const href = addressOf("reports", { ...readAddress().given, report: one });
      return h("a", { href, "aria-current": one === name && "page" }, title);
    };
    const tabs = h("nav.tabs", { "aria-label": "Reports" }, allowed.map(tab));
    if (page.scope.report) queueMicrotask(() => document.activeElement === document.body && tabs.querySelector("[aria-current]").focus());
    const holder = hasRole("trader", "balancing", "sob");
    return columns(
      [tabs, reportPanel(page, name, report)],
      [downloadsPanel(page), holder && uploadPanel(["nominations"], "Nominate"), (holder || hasRole("operator")) && explainPanel()],
    );
  },
};
