// One FIX message: a line that says what it is, which opens to its decoded fields.

import { h } from "./dom.js";
import { clock, words } from "./format.js";
import { table } from "./parts.js";
import { to } from "./route.js";

const GIST = ["11", "117", "112", "150", "54", "38", "40", "44", "32", "31", "7", "16", "36", "58"];
const ABOUT_AN_ORDER = ["D", "F", "G", "H", "8", "9"];

const meaningOf = (field) => field.meaning && words(field.meaning).toLowerCase();

export function direction(fromClient) {
  return h(fromClient ? "span.direction.in" : "span.direction.out", fromClient ? "client →" : "← gateway");
}

export function message({ time, direction: way, msg_type: type, name, raw, fields }, comp_id) {
  const find = (tag) => fields.find((field) => field.tag === tag);
  const gist = GIST.map(find)
    .filter((field) => field && !(["31", "32"].includes(field.tag) && !Number(field.value)))
    .map((field) => meaningOf(field) || (["11", "58"].includes(field.tag) ? field.value : `${field.name} ${field.value}`));
  const value = (field) =>
    field.tag === "11" && ABOUT_AN_ORDER.includes(type)
      ? h("a", { href: to("story", { cl_ord_id: field.value, comp_id }) }, field.value)
      : field.value;
  const columns = [
    ["Tag", (field) => field.tag, "number muted"],
    ["Name", (field) => field.name],
    ["Value", value, "code client"],
    ["Meaning", (field) => meaningOf(field) ?? "", "muted rest"],
  ];
  return h(
    "details.message",
    { key: `${time} ${raw}` },
    h(
      "summary",
      h("time.muted", { datetime: time }, clock(time)),
      direction(way === "in"),
      h("span.number.muted", find("34")?.value),
      h("strong", name ?? `35=${type}`),
      h("span.gist", gist.join(" · ")),
    ),
    table(columns, fields),
    h("p.raw", raw),
  );
}
