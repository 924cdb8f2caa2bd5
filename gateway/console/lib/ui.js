// Panels, tables, buttons and dialogs.

import { fill, h } from "./dom.js";

/** A titled box. `tools` stand at the right of its title. */
export function panel(title, { tools, note, class: extra } = {}, ...body) {
  const head = h("header", h("h2", title), note && h("span.note", note), h("div.tools", tools));
  return h("section.panel", { "aria-label": title, class: extra }, head, body);
}

/** A wide column and a narrow one, which stack on a small screen. */
export const columns = (main, side) => h("div.columns", h("div.stack", main), h("div.stack", side));

/** `tone` is good, warn, bad, or nothing. */
export const badge = (text, tone) => h("span.badge", { class: tone }, text);

export const statusBadge = (status) => badge(status, { full: "good", partial: "warn", none: "bad" }[status]);

/** Pairs of a name and a value. Those without a value are left out. */
export function facts(pairs) {
  const given = Object.entries(pairs).filter(([, value]) => value || value === 0);
  return h("dl.facts", given.map(([name, value]) => [h("dt", name), h("dd", value)]));
}

/** A button that cannot be pressed twice while `act` runs, and that shows what `act` throws. */
export function button(label, act, { kind, ...attributes } = {}) {
  const onclick = async () => {
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    try {
      await act();
    } catch (error) {
      toast(error.message, "bad");
    } finally {
      element.ariaBusy = null;
    }
  };
  const element = h("button", { type: "button", class: kind, onclick, ...attributes }, label);
  return element;
}

/**
 * Columns are `[title, row => text or element, class]`; the class `num` aligns figures.
 * Fill it with `.show(rows)`. Rows that are unchanged keep their elements, and so the focus.
 */
export function table(columns, { empty = "None.", rows } = {}) {
  const body = h("tbody");
  const head = h("tr", columns.map(([title, , kind]) => h("th", { class: kind, scope: "col" }, title)));
  const element = h("div.scroll", h("table", h("thead", head), body));
  const line = (row) => h("tr", columns.map(([, cell, kind]) => h("td", { class: kind }, [cell(row)])));
  let drawn = new Map();
  element.show = (rows) => {
    const next = new Map();
    for (const row of rows) {
      let key = JSON.stringify(row);
      while (next.has(key)) key += "+";
      next.set(key, drawn.get(key) ?? line(row));
    }
    const kept = new Set(next.values());
    for (const old of [...body.children]) if (!kept.has(old)) old.remove();
    [...kept].forEach((tr, n) => body.children[n] === tr || body.insertBefore(tr, body.children[n] ?? null));
    if (!rows.length) fill(body, h("tr", h("td.empty", { colspan: columns.length }, empty)));
    drawn = next;
    return element;
  };
  return rows ? element.show(rows) : element;
}

/** A modal dialog. It is removed when it closes. */
export function dialog(title, ...body) {
  const close = h("button.quiet", { "aria-label": "Close", onclick: () => element.close() }, "✕");
  const element = h(
    "dialog",
    { "aria-label": title, onclose: () => element.remove() },
    h("header", h("h2", title), close),
    h("div.body", body),
  );
  document.body.append(element);
  element.showModal();
  element.querySelector(".body :is([autofocus], input, select, textarea)")?.focus();
  return element;
}

/** Resolves to whether the user agreed. The focus starts on Cancel, so a stray Enter binds nobody. */
export function confirm(title, body, verb = "Confirm", kind = "primary") {
  return new Promise((resolve) => {
    const answer = (value) => () => element.close(value);
    const cancel = h("button", { onclick: answer("") }, "Cancel");
    const agree = h("button", { class: kind, onclick: answer("yes") }, verb);
    const element = dialog(title, body, h("footer", cancel, agree));
    element.addEventListener("close", () => resolve(element.returnValue === "yes"));
    cancel.focus();
  });
}

export const toasts = h("div.toasts", { role: "status" });

export function toast(text, tone = "good") {
  const element = h("p.toast", { class: tone, onclick: () => element.remove() }, text);
  toasts.append(element);
  setTimeout(() => element.remove(), tone === "good" ? 5_000 : 15_000);
}

/** One of a few: `options` maps each value to its label. */
export function segments(label, options, chosen, choose) {
  const name = `choice-${++groups}`;
  const one = ([value, text]) => {
    const attributes = { type: "radio", name, value, checked: value === chosen };
    return h("label", h("input", { ...attributes, onchange: () => choose(value) }), h("span", text));
  };
  return h("div.segments", { role: "radiogroup", "aria-label": label }, Object.entries(options).map(one));
}

let groups = 0;
