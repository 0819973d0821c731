// The API's reference page, drawn from openapi.json.

import { h, render } from "./dom.js";
import { capital } from "./format.js";
import { empty, table } from "./parts.js";
import { offerThemes } from "./theme.js";

const main = document.querySelector("main");
const nameOf = (reference) => reference.split("/").at(-1);

/** The descriptions are Markdown, of which they use paragraphs and `code`. */
function prose(text = "") {
  const spans = (paragraph) => paragraph.split("`").map((part, index) => (index % 2 ? h("code", part) : part));
  return text ? text.split("\n\n").map((paragraph) => h("p", spans(paragraph))) : null;
}

function typeOf(schema) {
  const either = (types) => types.map((type, index) => [index > 0 && " or ", type]);
  if (schema.$ref) return h("a", { href: `#${nameOf(schema.$ref)}` }, nameOf(schema.$ref));
  if (schema.anyOf) return either(schema.anyOf.map(typeOf));
  if (schema.enum) return either(schema.enum.map((value) => h("code", value)));
  if ("const" in schema) return h("code", schema.const);
  if (schema.type === "array") return ["list of ", typeOf(schema.items)];
  const bounds = [
    ["from", schema.minimum ?? schema.ge],
    ["above", schema.exclusiveMinimum],
    ["to", schema.maximum ?? schema.le],
  ].map(([word, bound]) => bound !== undefined && ` ${word} ${bound.toLocaleString("en-US")}`);
  const example = schema.examples && [" (such as ", h("code", JSON.stringify(schema.examples[0])), ")"];
  return [schema.format ?? schema.type ?? "any", bounds, example];
}

function keys(title, rows) {
  const presence = ({ required, schema }) => {
    if (required) return "required";
    const plain = ["number", "boolean", "string"].includes(typeof schema.default) && schema.default !== "";
    return plain ? `default ${schema.default}` : "optional";
  };
  const columns = [
    [title, (row) => [h("code", row.name), row.in && h("span.muted", ` ${row.in}`)]],
    ["Type", (row) => typeOf(row.schema), "wrap"],
    ["Presence", presence, "muted"],
  ];
  if (rows.some((row) => row.schema.description)) {
    columns.push(["Meaning", (row) => prose(row.schema.description) ?? "", "wrap"]);
  }
  return rows.length > 0 && table(columns, rows);
}

function properties({ properties = {}, required = [] }) {
  return Object.entries(properties).map(([name, schema]) => ({ name, schema, required: required.includes(name) }));
}

function operation({ method, route, operationId, description, parameters = [], requestBody, responses }, schemas) {
  const [mediaType, body] = Object.entries(requestBody?.content ?? {})[0] ?? [];
  const reference = body && (body.schema.anyOf?.[0] ?? body.schema).$ref;
  const answer = (responses[200] ?? responses[201])?.content?.["application/json"]?.schema;
  return h(
    "article.card.stack",
    { id: operationId },
    h("h3", h(`span.badge.${method === "get" ? "good" : "warn"}`, method.toUpperCase()), " ", h("code", route)),
    prose(description),
    keys("Parameter", parameters),
    body && h("p", `Body (${mediaType}): `, typeOf(body.schema)),
    reference && keys("Key", properties(schemas[nameOf(reference)])),
    (answer?.$ref || answer?.items) && h("p", "Answer: ", typeOf(answer)),
  );
}

function page({ info, paths, components: { schemas } }) {
  const operations = Object.entries(paths).flatMap(([route, methods]) =>
    Object.entries(methods).map(([method, details]) => ({ route, method, ...details })),
  );
  const areas = [...Map.groupBy(operations, (each) => capital(each.tags?.[0] ?? "other"))];
  const entry = ({ operationId, method, route }) =>
    h("a", { href: `#${operationId}` }, h("span.muted", method.toUpperCase()), route);
  // FastAPI lists its own form of refusal, which the gateway replaces.
  const shapes = Object.entries(schemas).filter(([name]) => !name.endsWith("ValidationError"));
  return [
    h("nav.contents", { "aria-label": "Routes" }, areas.map(([area, members]) => [h("h3", area), members.map(entry)])),
    h(
      "div.stack",
      h("h1", `${info.title} ${info.version}: the HTTP API`),
      prose(info.description),
      prose("If `http.token` is set, `/api` and `/metrics` need the header `Authorization: Bearer TOKEN`. A firm's `api_token` reaches what is that firm's own."),
      areas.map(([area, members]) => [h("h2", area), members.map((each) => operation(each, schemas))]),
      h("h2", "Shapes"),
      shapes.map(([name, schema]) =>
        h("article.card.stack", { id: name }, h("h3", name), prose(schema.description), keys("Key", properties(schema))),
      ),
    ),
  ];
}

offerThemes();
const description = await fetch("openapi.json")
  .then((response) => (response.ok ? response.json() : null))
  .catch(() => null);
render(main, description ? page(description) : empty("The gateway did not send openapi.json."));
document.getElementById(location.hash.slice(1))?.scrollIntoView();
