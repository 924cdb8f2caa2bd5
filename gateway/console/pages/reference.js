// The interface for people to read, drawn from the two documents that the server offers to programs.

import { address, fetchJson } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { mw } from "../lib/format.js";
import { badge, panel, table } from "../lib/ui.js";

/** Docstrings mark code with backticks. */
const prose = (text = "") => text.split("`").map((part, n) => (n % 2 ? h("code", part) : part));

function typeOf(schema) {
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(" or ");
  if (schema.const) return JSON.stringify(schema.const);
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(" | ");
  return schema.items ? `list of ${typeOf(schema.items)}` : (schema.type ?? "any");
}

function remarks(schema) {
  const all = { ...schema.anyOf?.[0], ...schema };
  const span = (least, most, unit) => {
    if (most > 1e15) most = undefined;
    const [from, to] = [least !== undefined && mw(least), most !== undefined && mw(most)];
    return (from || to) && `${from && to ? `${from} to ${to}` : from ? `At least ${from}` : `At most ${to}`}${unit}.`;
  };
  return [
    all.description,
    span(all.minimum, all.maximum, ""),
    span(undefined, all.maxLength, " characters"),
    span(all.minItems, all.maxItems, " in the list"),
    all.examples && `Such as \`${all.examples[0]}\`.`,
    "default" in all && `By default \`${JSON.stringify(all.default)}\`.`,
  ].filter(Boolean).join(" ");
}

/** An object's fields, each followed by its own. */
function rowsOf(schema, prefix = "") {
  return Object.entries(schema.properties ?? {}).flatMap(([key, field]) => {
    const [name, plain] = [prefix + key, field.anyOf?.[0] ?? field];
    const row = { name, type: typeOf(field), optional: !schema.required.includes(key), remarks: remarks(field) };
    return [row, ...rowsOf(plain.items ?? plain, plain.items ? `${name}[].` : `${name}.`)];
  });
}

const fields = (title, schema) =>
  table(
    [
      [title, (row) => [h("code", row.name), row.optional && h("i.note", " optional")]],
      ["Type", (row) => row.type, "text"],
      ["", (row) => prose(row.remarks), "text note"],
    ],
    { rows: rowsOf(schema) },
  );

/** One line that opens. Its tables are made only then. */
function entry(name, { description = "", "x-roles": roles }, details) {
  const [summary, ...rest] = description.split("\n\n");
  const who = roles && (roles.length ? roles : ["anyone"]).map((role) => badge(role));
  const ontoggle = () =>
    element.children.length > 1 || element.append(h("div.padded", rest.map((text) => h("p", prose(text))), details()));
  const element = h("details", { ontoggle }, h("summary", h("code", name), h("span", prose(summary)), h("span.row", who)));
  return element;
}

function sections(openapi, { $defs }) {
  const named = (suffix) =>
    Object.entries($defs).flatMap(([key, schema]) => (key.endsWith(suffix) ? [[key.slice(0, -suffix.length), schema]] : []));
  const operation = ([name, schema]) => {
    const methods = Object.keys(openapi.paths[`/v1/${name}`] ?? {}).map((method) => method.toUpperCase());
    const where = methods.length ? `WebSocket, or \`${methods.join("` or `")} /v1/${name}\`` : "WebSocket only";
    return entry(name, schema, () => [h("p", prose(where)), h("div.pair", fields("Message", schema), fields("Reply", $defs[`${name}.reply`]))]);
  };
  const feed = ([name, schema]) =>
    entry(name, schema, () => [h("p", prose(`\`subscribe\` may name \`${schema["x-takes"].join("`, `")}\`.`)), fields("Field", schema)]);
  const others = Object.entries(openapi.paths).flatMap(([path, methods]) =>
    Object.entries(methods)
      .filter(([, { tags }]) => tags.includes("other"))
      .map(([method, { parameters = [], description }]) => {
        const properties = Object.fromEntries(parameters.map(({ name, schema }) => [name, schema]));
        const required = parameters.filter((one) => one.required).map((one) => one.name);
        const details = () => (parameters.length ? fields("Parameter", { properties, required }) : h("p.note", "No parameters."));
        return entry(`${method.toUpperCase()} ${path}`, { description }, details);
      }),
  );
  const statuses = Object.entries(openapi.components.responses.error["x-codes"]);
  const codes = () => table([["Code", ([code]) => h("code", code)], ["HTTP status", ([, status]) => status]], { rows: statuses });
  const messages = named(".message");
  return {
    Commands: messages.filter(([, schema]) => schema["x-writes"]).map(operation),
    Queries: messages.filter(([, schema]) => !schema["x-writes"]).map(operation),
    Feeds: [...named(".feed").map(feed), entry("heartbeat", $defs.heartbeat, () => fields("Field", $defs.heartbeat))],
    "Other paths": others,
    Errors: [entry("error", $defs.error, () => h("div.pair", fields("Field", $defs.error), codes()))],
  };
}

export default {
  title: "Reference",
  order: 90,
  render() {
    const list = h("div.stack.reference");
    const oninput = ({ target }) => {
      const wanted = target.value.trim().toLowerCase();
      for (const one of list.querySelectorAll("details")) one.hidden = !one.firstChild.textContent.toLowerCase().includes(wanted);
    };
    Promise.all(["v1/openapi.json", "v1/messages.json"].map(fetchJson)).then(
      (documents) => fill(list, Object.entries(sections(...documents)).map(([title, entries]) => panel(title, {}, entries))),
      (error) => fill(list, h("p.message.bad", error.message)),
    );
    const tools = [
      h("a", { href: address("v1/openapi.json") }, "OpenAPI"),
      h("a", { href: address("v1/messages.json") }, "JSON Schema"),
      h("input", { type: "search", placeholder: "Filter", "aria-label": "Filter", oninput }),
    ];
    const about =
      "Each operation is a JSON message on the WebSocket at `/v1/ws`, or the body of `POST /v1/OP`. " +
      "Send your token as `Authorization: Bearer TOKEN`, or in a `login` message. " +
      "A command that is sent again under the same `id` gets the same reply and counts once.";
    return [panel("Version 1", { tools }, h("p", prose(about))), list];
  },
};
