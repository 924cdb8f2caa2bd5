// The bar that chooses a border, a day and a resolution. The choice lives in the address.

import { session } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { addDays, today } from "../lib/time.js";
import { segments } from "../lib/ui.js";

const RESOLUTIONS = { PT60M: "Hour", PT30M: "30 min", PT15M: "15 min" };
const WEEKDAY = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", weekday: "short", day: "numeric", month: "short" });
const isDay = (text) => /^(199[6-9]|20\d\d)-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text);

/** Each border once, in its first direction. */
const borders = () =>
  session.directions.filter(
    (way, n) => !session.directions.slice(0, n).some((w) => w.from === way.to && w.to === way.from),
  );

export function readAddress() {
  const [name, query] = location.hash.replace(/^#\/?/, "").split("?");
  return { name, given: Object.fromEntries(new URLSearchParams(query)) };
}

export function addressOf(name, given) {
  const query = new URLSearchParams(Object.entries(given).filter(([, value]) => value));
  return `#/${name}${query.size ? `?${query}` : ""}`;
}

/** Change part of the address, which draws the page again. */
export function choose(changes) {
  const { name, given } = readAddress();
  location.hash = addressOf(name, { ...given, ...changes });
}

/** What the address names, with a default for whatever it lacks or gets wrong. */
export function scopeOf(given) {
  const named = borders().find((way) => way.from === given.from && way.to === given.to);
  const { from, to } = named ?? borders().find((way) => way.explicit) ?? borders()[0] ?? {};
  const resolution = Object.hasOwn(RESOLUTIONS, given.resolution) ? given.resolution : "PT60M";
  return { ...given, from, to, resolution, day: isDay(given.day) ? given.day : today() };
}

const CONTROLS = {
  border(scope) {
    const ways = borders();
    const onchange = ({ target }) => choose({ from: ways[target.value].from, to: ways[target.value].to });
    const option = ({ from, to }, value) =>
      h("option", { value, selected: from === scope.from && to === scope.to }, `${from} ⇄ ${to}`);
    return h("select", { "aria-label": "Border", onchange }, ways.map(option));
  },
  day({ day }) {
    const step = (label, text, to) =>
      h("button", { "aria-label": label, onclick: () => choose({ day: to }) }, text);
    const onchange = ({ target }) => isDay(target.value) && choose({ day: target.value });
    return h(
      "div.joined",
      step("Day before", "‹", addDays(day, -1)),
      h("input", { type: "date", value: day, "aria-label": "Delivery day", onchange }),
      step("Day after", "›", addDays(day, 1)),
      step("Today", "Today", null),
    );
  },
  // The browser writes the date in its own language's order, which may be 01/12 for 12 January.
  weekday: ({ day }) => h("span.note.minor-2", WEEKDAY.format(new Date(day))),
  resolution: (scope) =>
    segments("Resolution", RESOLUTIONS, scope.resolution, (resolution) => choose({ resolution })),
};

/** Bring the bar up to date. The control that is in use stays, so that it keeps the focus. */
export function showScope(bar, names, scope) {
  const active = document.activeElement;
  const controls = [...names, ...(names.includes("day") ? ["weekday"] : [])].map((name) => {
    const old = bar.querySelector(`[data-control=${name}]`);
    if (old?.contains(active) && active.tagName !== "BUTTON" && active.value !== "") {
      const shows = name === "border" ? active.selectedOptions[0].text : active.value;
      if ([`${scope.from} ⇄ ${scope.to}`, scope[name]].includes(shows)) return old;
    }
    const control = CONTROLS[name](scope);
    control.dataset.control = name;
    return control;
  });
  for (const old of [...bar.children]) if (!controls.includes(old)) old.remove();
  controls.forEach((one, n) => bar.children[n] === one || bar.insertBefore(one, bar.children[n] ?? null));
  if (!active.isConnected) [...bar.querySelectorAll("button")].find((b) => b.ariaLabel === active.ariaLabel)?.focus();
}
