// Amounts and names, to and from people's text.

const MOST_MW = 100_000;
const grouped = (digits) =>
  new Intl.NumberFormat("en-GB", { minimumFractionDigits: digits, maximumFractionDigits: 2 });
const [PLAIN, FIXED] = [grouped(0), grouped(2)];

// Groups are set off by a space, since a comma is the decimal mark of half our readers.
const written = (format, value) =>
  value == null ? "–" : format.format(Number(value) || 0).replaceAll(",", "\u202f").replace("-", "−");

export const mw = (value) => written(PLAIN, value);
export const fixed = (value) => written(FIXED, value);
export const euros = (value) => (value == null ? "–" : `${fixed(value)} €`);
export const arrow = (way) => `${way.from} → ${way.to}`;
export const reversed = (way) => ({ from: way.to, to: way.from });
export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;
export const words = (code) => String(code).replaceAll("_", " ");
export const sum = (values) => values.reduce((total, n) => total + Math.round(n * 100), 0) / 100;

/** A typed or pasted amount. What could be read in two ways, such as `1,500`, is refused. */
export function parseMw(text) {
  const bare = text.replace(/\s*MW\s*$/i, "").trim().replace("−", "-");
  const forms = [
    /^([+-]?\d+)(?:[.,](\d{1,2}))?$/,
    /^([+-]?0|[+-]?\d{4,})[.,](\d\d)0+$/,
    /^([+-]?\d+)[.,](\d\d)00+$/,
    /^([+-]?\d{1,3}(?:[ \u00a0\u202f'’]\d{3})+)(?:[.,](\d{1,2}))?$/,
    /^([+-]?\d{1,3}(?:,\d{3})+)\.(\d{1,2})$/,
    /^([+-]?\d{1,3}(?:\.\d{3})+),(\d{1,2})$/,
  ];
  const found = forms.map((form) => form.exec(bare)).find(Boolean);
  const shown = `“${text.trim().slice(0, 30)}”`;
  if (!found && /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/.test(bare)) {
    throw new Error(`${shown} could be thousands or decimals: leave out the thousands mark`);
  }
  if (!found) throw new Error(`${shown} is not an amount with at most two decimals`);
  const value = Number(`${found[1].replace(/[^\d-]/g, "")}.${found[2] ?? 0}`);
  if (Math.abs(value) > MOST_MW) throw new Error(`${shown} is over ${mw(MOST_MW)} MW`);
  return value;
}
