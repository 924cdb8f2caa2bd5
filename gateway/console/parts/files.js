// Files out and in: downloads for the chosen border and day, and uploads that are previewed first.

import { download, emit, hasRole, session, upload } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { arrow, fixed, mw } from "../lib/format.js";
import * as forms from "../lib/forms.js";
import { minute } from "../lib/time.js";
import { button, confirm, panel, table } from "../lib/ui.js";

const FORMATS = ["csv", "xlsx", "xml"];
const PUBLIC = { capacity: "Offered capacity", available: "Available capacity", allocated: "Allocated capacity" };
const OWN = { allocations: "Allocation results", rights: "Rights", programmes: "Programmes" };

export function downloadsPanel(page) {
  const kinds = { ...PUBLIC, ...(session.you && OWN), ...(hasRole("trader", "balancing", "sob") && { nomination: "Nomination" }) };
  const save = ([kind, title], format) => {
    const path = `v1/export/${kind}?${new URLSearchParams({ day: page.scope.day, format, ...page.way })}`;
    return button(format.toUpperCase(), () => download(path), { "aria-label": `${title} as ${format.toUpperCase()}` });
  };
  const line = (kind) => h("tr", h("th", { scope: "row" }, kind[1]), h("td.num", FORMATS.map((format) => save(kind, format))));
  return panel("Downloads", { note: page.scope.day }, h("table", h("tbody", Object.entries(kinds).map(line))));
}

function capacityPreview({ loaded, skipped, changes, more }) {
  const counted = (title, name) => [title, (row) => mw(row[name]), "num"];
  const short = loaded.filter((row) => row.short).map(arrow);
  const summary = [["Direction", arrow], counted("Quarter-hours", "quarters"), counted("New", "new"), counted("Changed", "changed")];
  const listed = [
    ["Direction", arrow],
    ["From", (row) => minute(row.start)],
    ["To", (row) => minute(row.end)],
    ["Now", (row) => fixed(row.before), "num"],
    ["Becomes", (row) => h("b", fixed(row.after)), "num"],
  ];
  return [
    table(summary, { rows: loaded }),
    short.length > 0 && h("p.message.warn", `Less would be offered than is already allocated: ${short.join(", ")}. Allocations stand.`),
    skipped.length > 0 && h("p.message", `Skipped, as this server does not run them: ${skipped.map(arrow).join(", ")}.`),
    table(listed, { rows: changes, empty: "Nothing would change." }),
    more && h("p.note", `These are the first ${changes.length} changes.`),
  ];
}

const quartersOf = (reply) => reply.quarters ?? reply.loaded.reduce((total, row) => total + row.quarters, 0);

const UPLOADS = { capacity: "Capacity", prices: "Intraday prices", earlier: "Earlier positions", nominations: "Nominations" };

/** `kinds` lists what may be uploaded. The server can preview only capacity. */
export function uploadPanel(kinds, title = "Upload") {
  const file = forms.file("file", "File");
  const holds = forms.select("kind", "It holds", kinds.map((kind) => [kind, UPLOADS[kind]]));
  holds.element.hidden = kinds.length === 1;
  const only = (some, field) => forms.when(holds, (kind) => some.includes(kind), field);
  const extra = (name, label) => forms.text(name, label, { optional: true });
  const fields = [
    file,
    holds,
    only(["capacity", "earlier", "nominations"], forms.direction({ optional: true, blank: "As the file says" })),
    only(["capacity"], extra("series", "Series")),
    only(["prices"], extra("zone", "Zone")),
    only(hasRole("operator") ? ["earlier", "nominations"] : [], extra("participant", "Participant's EIC")),
    only(["earlier"], extra("market", "Market")),
  ];
  const remarks = (reply) => reply.remarks.map((remark) => h("p.note", remark));
  const send = async ({ file: chosen, kind, ...options }) => {
    // Read once, so that what is loaded is what was previewed, even if the file is saved meanwhile.
    const content = await chosen.arrayBuffer();
    const post = (more) => upload(`v1/upload/${kind}?${new URLSearchParams({ ...options, ...more })}`, content);
    const preview = kind === "capacity" && (await post({ dry_run: true }));
    const body = preview
      ? [remarks(preview), capacityPreview(preview)]
      : h("p", `${UPLOADS[kind]} in the file replace those given before for the same quarter-hours.`);
    if (!(await confirm(`Load ${chosen.name}?`, body, "Load"))) return;
    const reply = await post().catch((error) => {
      throw error.code ? error : new Error("No answer came, so the file may or may not be loaded. Loading it again is safe.");
    });
    file.control.value = "";
    emit("changed");
    return [h("p.message.good", `Loaded ${mw(quartersOf(reply))} quarter-hours from ${chosen.name}.`), remarks(reply)];
  };
  return panel(title, { note: "XML, JSON, CSV, XLSX or a zip" }, forms.form(fields, "Review file", send));
}
