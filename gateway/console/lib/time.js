// The server's clock, and Central European time. The browser's own clock and zone count for nothing.
// An instant here is milliseconds since 1970.

export const MINUTE = 60_000;
export const QUARTER = 15 * MINUTE;
export const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

const LOCAL = new Intl.DateTimeFormat("en-GB", {
  timeZone: "Europe/Paris",
  hourCycle: "h23",
  year: "numeric",
  ...Object.fromEntries(["month", "day", "hour", "minute", "second"].map((u) => [u, "2-digit"])),
});

let ahead = 0;

export function setClock(instant) {
  ahead = instant - performance.now();
}

export const now = () => ahead + performance.now();

/** From the wire: microseconds, an ISO time, or a contract (its start). */
export const instantOf = (value) =>
  typeof value === "number" ? value / 1000 : Date.parse(value.split("/")[0]);

export const wireTime = (instant) => `${new Date(instant).toISOString().slice(0, 16)}Z`;

export const minutesOf = (contractOrLength) => Number(/PT(\d+)M$/.exec(contractOrLength)[1]);

/** As `2027-01-12T14:00:00`. */
function wall(instant) {
  const p = Object.fromEntries(LOCAL.formatToParts(instant).map((x) => [x.type, x.value]));
  return `${p.year}-${p.month}-${p.day}T${p.hour}:${p.minute}:${p.second}`;
}

const offset = (instant) => Math.round((Date.parse(`${wall(instant)}Z`) - instant) / HOUR);

export const dayOf = (instant) => wall(instant).slice(0, 10);
export const timeOf = (instant) => wall(instant).slice(11);
export const zoneOf = (instant) => (offset(instant) === 2 ? "CEST" : "CET");
export const today = () => dayOf(now());

export const addDays = (day, days) =>
  new Date(Date.parse(day) + days * DAY).toISOString().slice(0, 10);

/** The instants at which clocks show `2027-01-12T14:00`: none in spring's gap, two in autumn. */
export function instantsAt(text) {
  const asIfUtc = Date.parse(`${text}Z`);
  return [2, 1].map((hours) => asIfUtc - hours * HOUR).filter((at) => wall(at).startsWith(text));
}

export const startOf = (day) => instantsAt(`${day}T00:00`)[0];

export function contractsOf(day, resolution = "PT15M") {
  const [step, end] = [minutesOf(resolution) * MINUTE, startOf(addDays(day, 1))];
  const contracts = [];
  for (let at = startOf(day); at < end; at += step) contracts.push(`${wireTime(at)}/${resolution}`);
  return contracts;
}

/** A contract's local times as the rules write them, such as `02:00-03:00A` (Article 20). */
export function labelOf(contract) {
  const start = instantOf(contract);
  const length = minutesOf(contract) * MINUTE;
  const short = (instant) => timeOf(instant).slice(0, 5);
  const twins = instantsAt(wall(start));
  if (twins.length === 2) {
    return `${short(start)}-${short(twins[1] + length)}${start === twins[0] ? "A" : "B"}`;
  }
  const end = start + length;
  return `${short(start)}-${dayOf(end) === dayOf(start) ? short(end) : "24:00"}`;
}

/** A contract's label, with its day unless that is `day`. */
export function delivery(contract, day) {
  const own = dayOf(instantOf(contract));
  return own === day ? labelOf(contract) : `${own} ${labelOf(contract)}`;
}

/** A or B in the hour that clocks show twice, and nothing at any other time. */
export function twinOf(instant) {
  if (!timeOf(instant).startsWith("02") || instantsAt(wall(instant)).length < 2) return "";
  return offset(instant) === 2 ? "A" : "B";
}

/** A time from the wire for people: with its day unless that is today, and then with seconds. */
export function when(value, seconds = true) {
  if (value == null) return "";
  const at = instantOf(value);
  const day = dayOf(at) === today() ? "" : `${dayOf(at)} `;
  return day + timeOf(at).slice(0, seconds && !day ? 8 : 5) + twinOf(at);
}

/** The same, to the minute. */
export const minute = (value) => when(value, false);

const WIRE_TIME = /\b\d{4}-\d\d-\d\dT\d\d:\d\d(?::\d\d(?:\.\d+)?)?Z(?:\/PT(?:15|30|60)M)?/g;

/** The server writes UTC in its sentences, and everything around them is Central European. */
export const inLocalTime = (text) =>
  text.replace(WIRE_TIME, (found) => {
    const at = instantOf(found);
    if (Number.isNaN(at)) return found;
    if (found.includes("/")) return delivery(found, today());
    const day = dayOf(at) === today() ? "" : `${dayOf(at)} `;
    return `${day}${timeOf(at).replace(/:00$/, "")} ${zoneOf(at)}`;
  });

export function countdown(milliseconds) {
  const seconds = Math.max(0, Math.floor(milliseconds / 1000));
  const two = (n) => String(Math.floor(n)).padStart(2, "0");
  if (seconds < 3600) return `${Math.floor(seconds / 60)}m ${two(seconds % 60)}s`;
  if (seconds < 48 * 3600) return `${Math.floor(seconds / 3600)}h ${two((seconds / 60) % 60)}m`;
  return `${Math.floor(seconds / 86400)} days`;
}
