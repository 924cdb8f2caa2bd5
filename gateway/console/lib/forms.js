// Forms. A field is `{name, element, read}`, and `read` gives its value as the wire wants it.

import { ask, session } from "./api.js";
import { fill, h } from "./dom.js";
import { arrow, parseMw, reversed } from "./format.js";
import { contractsOf, instantOf, instantsAt, labelOf, now, wireTime } from "./time.js";
import { dialog } from "./ui.js";

/** Every field takes the options `value`, `optional`, `hint` and `wide`. Left empty, it is not sent. */
function field(name, label, control, parse, { optional, hint, wide } = {}) {
  control.required = !optional;
  control.ariaLabel = label;
  const title = h("span", label, optional && h("i", " optional"));
  const element = h("label.field", { class: wide && "wide" }, title, control, hint && h("small", hint));
  const read = () => {
    try {
      return control.value.trim() === "" ? undefined : parse(control.value.trim());
    } catch (error) {
      control.focus();
      throw new Error(`${label}: ${error.message}`);
    }
  };
  return { name, element, control, read };
}

const input = (type, parse, attributes) => (name, label, options = {}) => {
  const control = h("input", { type, autocomplete: "off", value: options.value, ...attributes });
  return field(name, label, control, parse, options);
};

export const text = input("text", String);
export const secret = input("password", String);
export const integer = input("number", Number, { min: 0 });
export const amount = input("text", parseMw, { inputmode: "decimal" });
export const list = input("text", (value) => value.split(/\s*[,;]\s*/).filter(Boolean));

/** A Central European time. For one that clocks show twice in October, it asks which is meant. */
export function localTime(name, label, options) {
  const which = h(
    "select",
    { "aria-label": `${label}, which of the two`, hidden: true },
    h("option", { value: "" }, "This time comes twice…"),
    h("option", { value: 0 }, "A: the first, in summer time"),
    h("option", { value: 1 }, "B: the second, in winter time"),
  );
  const parse = (value) => {
    const instants = instantsAt(value);
    if (!instants.length) throw new Error("clocks skip that time");
    if (instants.length > 1 && !which.value) throw new Error("clocks show that time twice: choose A or B");
    return wireTime(instants.length > 1 ? instants[which.value] : instants[0]);
  };
  const one = input("datetime-local", parse, { max: "2099-12-31T23:59" })(name, label, options);
  one.control.addEventListener("input", ({ target }) => {
    which.hidden = !target.validity.valid || !target.value || instantsAt(target.value).length < 2;
  });
  one.control.after(which);
  return one;
}

export function lines(name, label, options = {}) {
  const control = h("textarea", { rows: 3 }, options.value);
  return field(name, label, control, options.parse ?? String, { wide: true, ...options });
}

/** `choices` is a list of values, or of `[value, label]`. An optional one starts with `blank`. */
export function select(name, label, choices, options = {}) {
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
  const control = h(
    "select",
    options.optional && h("option", { value: "" }, options.blank ?? ""),
    pairs.map(([value, text], n) => h("option", { value: n, selected: same(value, options.value) }, text)),
  );
  const set = (wanted) => {
    control.value = pairs.findIndex(([value]) => same(value, wanted));
    control.dispatchEvent(new Event("change"));
  };
  return { ...field(name, label, control, (n) => pairs[n][0], options), set };
}

/** One of the balancing entities that the caller may name. The list is read again on each approach. */
export function entity(options = {}) {
  const blank = h("option", { value: "" }, options.blank ?? "Choose…");
  const control = h("select", blank);
  let drawn;
  const draw = (rows) => {
    const chosen = control.value;
    const option = (row) => h("option", { value: row.entity }, [row.entity, row.name].filter(Boolean).join(" · "));
    if (drawn === (drawn = JSON.stringify(rows))) return;
    fill(control, blank, rows.map(option));
    control.value = rows.some((row) => row.entity === chosen) ? chosen : "";
  };
  // Where the server does not answer, the bar says so, and the last list stays.
  const load = () => ask("entities").then(({ entities }) => draw(entities), () => {});
  const set = (code) => {
    if (![...control.options].some(({ value }) => value === code)) draw([{ entity: code }]);
    control.value = code;
    load();
  };
  control.addEventListener("focus", load);
  set(options.value ?? "");
  return { ...field("entity", "Entity", control, String, options), set };
}

/** Gives `from` and `to`: any direction, or one of the two of `border`. */
export function direction(options = {}) {
  const { border, explicit } = options;
  const ways = border ? [border, reversed(border)] : session.directions.filter((way) => way.explicit || !explicit);
  return select(null, "Direction", ways.map(({ from, to }) => [{ from, to }, arrow({ from, to })]), options);
}

/** One of a day's contracts: by default the next to be delivered. */
export function contract(name, label, { day, resolution }, options) {
  const contracts = contractsOf(day, resolution);
  const value = contracts.find((one) => instantOf(one) > now());
  return select(name, label, contracts.map((one) => [one, labelOf(one)]), { value, ...options });
}

export function checks(name, label, choices, { value = [] } = {}) {
  const boxes = choices.map((c) => h("input", { type: "checkbox", value: c, checked: value.includes(c) }));
  const element = h("fieldset.wide", h("legend", label), boxes.map((box) => h("label", box, box.value)));
  return { name, element, read: () => boxes.filter((box) => box.checked).map((box) => box.value) };
}

export function file(name, label, options = {}) {
  const control = h("input", { type: "file" });
  return field(name, label, control, () => control.files[0], { wide: true, ...options });
}

/** A field that shows, and counts, only while the value of `chooser` passes `test`. */
export function when(chooser, test, one) {
  const update = () => {
    one.element.hidden = !test(chooser.read());
    if (one.control) one.control.disabled = one.element.hidden; // or the browser would still require it
  };
  chooser.control.addEventListener("change", update);
  update();
  return { ...one, read: () => (one.element.hidden ? undefined : one.read()) };
}

/** `submit(values)` may return something to show beneath. What it throws is shown there too. */
export function form(fields, verb, submit, { kind = "primary" } = {}) {
  const send = h("button", { class: kind }, verb);
  const outcome = h("div.outcome", { "aria-live": "polite" });
  const onsubmit = async (event) => {
    event.preventDefault();
    if (send.ariaBusy) return;
    send.ariaBusy = "true";
    fill(outcome);
    try {
      const values = {};
      for (const { name, read } of fields) {
        const value = read();
        if (value !== undefined) Object.assign(values, name ? { [name]: value } : value);
      }
      fill(outcome, await submit(values));
    } catch (error) {
      fill(outcome, h("p.message.bad", { role: "alert" }, error.message));
    } finally {
      send.ariaBusy = null;
    }
  };
  const grid = h("div.fields", fields.map((one) => one.element));
  return h("form", { onsubmit }, grid, h("footer", send), outcome);
}

/** A form in a dialog, which closes when `submit` has succeeded, unless that returns false. */
export function prompt(title, fields, verb, submit, { intro, kind } = {}) {
  const run = async (values) => void ((await submit(values)) === false || element.close());
  const element = dialog(title, intro, form(fields, verb, run, { kind }));
  return element;
}
