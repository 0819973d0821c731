// One FIX message: a line that says what it is, which opens to its decoded fields.

import { h } from "./dom.js";
import { clock } from "./format.js";
import { table } from "./parts.js";
import { to } from "./route.js";

const NAMED_IN_GIST = ["112", "7", "16", "36", "132", "133"];
const ABOUT_AN_ORDER = ["D", "F", "G", "H", "8", "9"];

function gist(find) {
  const value = (tag) => find(tag)?.value;
  const meaning = (tag) => find(tag)?.meaning ?? value(tag);
  const order = [meaning("54"), value("38"), value("44") ? `at ${value("44")}` : meaning("40")];
  const parts = [
    value("11") ?? value("117"),
    order.filter(Boolean).join(" "),
    [meaning("150"), value("32") > 0 && `${value("32")} at ${value("31")}`].filter(Boolean).join(" "),
    ...NAMED_IN_GIST.map(find).map((field) => field && `${field.name} ${field.value}`),
    value("58"),
  ];
  return parts.filter(Boolean).join(" · ");
}

export function direction(fromClient) {
  return h(fromClient ? "span.direction.in" : "span.direction.out", fromClient ? "client →" : "← gateway");
}

export function message({ time, direction: way, msg_type: type, name, raw, fields }, comp_id) {
  const find = (tag) => fields.find((field) => field.tag === tag);
  const value = (field) =>
    field.tag === "11" && ABOUT_AN_ORDER.includes(type)
      ? h("a", { href: to("story", { cl_ord_id: field.value, comp_id }) }, field.value)
      : field.value;
  const columns = [
    ["Tag", (field) => field.tag, "number muted"],
    ["Name", (field) => field.name],
    ["Value", value, "code client"],
    ["Meaning", (field) => field.meaning ?? "", "muted rest"],
  ];
  return h(
    "details.message",
    { key: `${time} ${raw}` },
    h(
      "summary",
      h("time.muted", { datetime: time, title: "Real time, Eastern" }, clock(time)),
      direction(way === "in"),
      h("span.number.muted", find("34")?.value),
      h("strong", name ?? `35=${type}`),
      h("span.gist", gist(find)),
    ),
    table(columns, fields),
    h("p.raw", raw),
  );
}
