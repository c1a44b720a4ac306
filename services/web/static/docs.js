// The OpenAPI document as a page on which each route can be tried.

import { el, fill } from "./dom.js";
import { oneAtATime } from "./gestures.js";
import { get, request } from "./live.js";

const MOST_SHOWN = 20000;
const api = await get("openapi.json");

const nameOf = (schema) => schema.$ref?.split("/").pop();
const resolve = (schema) => api.components?.schemas?.[nameOf(schema)] ?? schema;
const withCode = (text) => text.split("`").map((part, index) => (index % 2 ? el("code", {}, part) : part));
const paragraphs = (text = "") => text.split("\n\n").filter(Boolean).map((each) => el("p", {}, withCode(each)));

function typeOf(schema) {
  if (schema.$ref) return nameOf(schema);
  if (schema.enum) return schema.enum.map((each) => JSON.stringify(each)).join(" | ");
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(" | ");
  if (schema.prefixItems) return `[${schema.prefixItems.map(typeOf).join(", ")}]`;
  if (schema.items) return `list of ${typeOf(schema.items)}`;
  if (schema.additionalProperties instanceof Object) return `map of ${typeOf(schema.additionalProperties)}`;
  return schema.type ?? "any";
}

/** The named schemas that a schema uses, at any depth. */
function namesIn(schema, found = new Set()) {
  if (!(schema instanceof Object) || found.has(nameOf(schema))) return found;
  if (schema.$ref) found.add(nameOf(schema));
  for (const inner of Object.values(resolve(schema))) namesIn(inner, found);
  return found;
}

function describe(heading, schema) {
  const table = (name) => {
    const named = api.components.schemas[name];
    const rows = Object.entries(named.properties ?? {}).map(([field, each]) =>
      el("tr", {}, el("td", {}, el("code", {}, field)), el("td", {}, typeOf(each)), el("td", {}, withCode(each.description ?? ""))));
    return [el("h4", {}, name), paragraphs(named.description), rows.length ? el("div", { class: "scroll" }, el("table", {}, rows)) : typeOf(named)];
  };
  return schema && [el("h3", {}, `${heading}: ${typeOf(schema)}`), [...namesIn(schema)].map(table)];
}

function example(given) {
  const schema = resolve(given);
  if (schema.examples) return schema.examples[0];
  if (schema.anyOf) return example(schema.anyOf[0]);
  if (schema.properties) return Object.fromEntries((schema.required ?? []).map((name) => [name, example(schema.properties[name])]));
  return schema.enum?.[0] ?? { string: "", boolean: true, array: [], object: {} }[schema.type] ?? 0;
}

async function textOf(response) {
  if (response.status === 204) return "Done.";
  const isJson = response.headers.get("Content-Type")?.includes("json");
  return isJson ? JSON.stringify(await response.json(), null, 2) : `${(await response.blob()).size} bytes`;
}

function trial(path, method, parameters, bodySchema) {
  const inputs = parameters.map((each) => el("input", { required: each.required, placeholder: each.schema.default }));
  const body = bodySchema && el("textarea", { rows: 5, spellcheck: "false" }, JSON.stringify(example(bodySchema), null, 2));
  const output = el("pre", { hidden: true, tabindex: 0 });
  async function ask() {
    const query = new URLSearchParams();
    let address = path.slice(1);
    parameters.forEach(({ name, in: place }, index) => {
      const { value } = inputs[index];
      if (place === "path") address = address.replace(`{${name}}`, encodeURIComponent(value));
      else if (value) query.set(name, value);
    });
    const options = method === "GET" ? {} : { method, headers: { "Content-Type": "application/json" }, body: body?.value };
    output.hidden = false;
    fill(output, "…");
    try {
      const response = await request(`${address}?${query}`, options);
      const text = await textOf(response);
      fill(output, `${response.status}\n${text.slice(0, MOST_SHOWN)}`, text.length > MOST_SHOWN && "\n…");
    } catch (error) {
      fill(output, `${error.status ?? "No answer"}\n${error.message}`);
    }
  }
  return el("form", { class: "stack", onsubmit: oneAtATime(ask) },
    parameters.map((each, index) =>
      el("label", {}, el("span", {}, el("code", {}, each.name), " ", withCode(each.description ?? typeOf(each.schema))), inputs[index])),
    body && el("label", {}, "Body", body), el("div", {}, el("button", { class: "primary" }, "Send")), output);
}

function route(path, method, operation) {
  const json = (part) => part?.content?.["application/json"]?.schema;
  return el("details", { class: "card" },
    el("summary", {}, el("span", { class: `tag ${method === "GET" ? "" : "warn"}` }, method), " ", el("code", {}, path), " ",
      el("span", { class: "muted" }, operation.summary.toLowerCase())),
    paragraphs(operation.description),
    trial(path, method, operation.parameters ?? [], json(operation.requestBody)),
    describe("Body", json(operation.requestBody)), describe("Answer", json(operation.responses[200])));
}

fill(document.querySelector("main"),
  el("div", {}, el("h2", {}, api.info.title), paragraphs(api.info.description)),
  Object.entries(api.paths).map(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => route(path, method.toUpperCase(), operation))));
