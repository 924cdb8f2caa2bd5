// The halts in force and planned, of the daily ones only the next. An operator can end them here.

import { ask, command, hasRole } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { arrow } from "../lib/format.js";
import { instantOf, minute, now } from "../lib/time.js";
import { badge, button, confirm, panel, toast } from "../lib/ui.js";

const span = (start, end) => [start && `from ${minute(start)}`, end && `to ${minute(end)}`].filter(Boolean).join(" ");
const reach = ({ directions }) => directions.map(arrow).join(", ") || "Every border";

function item(halt) {
  const planned = halt.state === "planned";
  const verb = planned ? "Call off" : "Resume";
  const end = async () => {
    const what = h("p", `${reach(halt)}: ${halt.reason}`);
    if (!(await confirm(`${verb} halt ${halt.halt}?`, what, verb))) return;
    await command("resume", { halt: halt.halt });
    toast(`Halt ${halt.halt} is over.`);
  };
  const delivery = span(halt.start, halt.end);
  const times = [delivery && `Delivery ${delivery}`, `In force ${span(halt.begins, halt.ends)}`];
  return h(
    "li",
    h(
      "div.row",
      planned ? badge(halt.recurring ? "daily" : "planned", "warn") : badge("halted", "bad"),
      h("b", reach(halt)),
      hasRole("operator") && halt.halt && h("span.tools", button(verb, end)),
    ),
    h("p", halt.reason),
    times.filter(Boolean).map((text) => h("div.note", text)),
  );
}

export function haltsPanel(page, tools) {
  const list = h("ol.notices.scroll", { tabindex: 0 });
  let [drawn, due] = [null, Infinity];
  const refresh = page.keep(async () => {
    const { halts } = await ask("halts");
    const turns = halts.map((halt) => (halt.state === "planned" ? halt.begins : halt.ends));
    due = Math.min(...turns.filter(Boolean).map(instantOf));
    if (drawn === (drawn = JSON.stringify(halts))) return;
    const next = halts.find((halt) => halt.recurring && halt.state === "planned");
    const shown = halts.filter((halt) => !halt.recurring || halt.state !== "planned" || halt === next);
    fill(list, shown.length ? shown.map(item) : h("li.empty", "None in force or planned."));
  });
  page.on("tick", () => now() > due && refresh());
  return panel("Halts", { tools, class: tools && "urgent" }, list);
}
