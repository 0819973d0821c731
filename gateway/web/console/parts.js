// The small pieces that the views share.

import { h } from "./dom.js";
import { words } from "./format.js";
import { here, params, to } from "./route.js";

const COLUMNS_ON_A_PHONE = 4;
const TONES = {
  good: "open filled passed done logged_on certified trading",
  warn: "wide applied queuing partially_filled dropped garbled repeated held faults",
  bad: "halted rejected refused failed busted blocked",
  busy: "drilling running current new",
};

export function badge(code) {
  const tone = Object.keys(TONES).find((name) => TONES[name].split(" ").includes(code)) ?? "plain";
  return h(`span.badge.${tone}`, words(code));
}

/** `kind` is "primary" or "danger". */
export function button(label, onclick, kind) {
  return h("button", { type: "button", class: kind, key: label, onclick }, label);
}

/** Hidden from a firm, whose token the gateway would refuse. */
export function operatorOnly(...children) {
  return h("span.operator-only", children);
}

export function heading(title, ...beside) {
  return h("div.heading", h("h2", title), beside);
}

export function actions(...buttons) {
  return h("div.actions", buttons);
}

export function empty(...text) {
  return h("p.empty", text);
}

export function seriesLink(series) {
  return h("a.code", { href: to("market", { series }) }, series);
}

/** A link that picks one of a list. */
export function choice(href, chosen, ...label) {
  return h("a.choice", { href, "aria-current": chosen && "true" }, label);
}

/** Links that set one value in the address. `labels` has each value's label, and the first is the default. */
export function tabs(name, labels) {
  const [usual] = Object.keys(labels);
  const tab = ([value, label]) =>
    choice(here({ [name]: value === usual ? null : value }), value === (params()[name] ?? usual), label);
  return h("div.chips", { role: "group" }, Object.entries(labels).map(tab));
}

export function facts(values) {
  return h(
    "dl.facts",
    Object.entries(values).map(([name, value]) => h("div", { key: name }, h("dt", name), h("dd", value ?? "–"))),
  );
}

/**
 * A column is `[title, cell(row), class]`. `keyOf` names a row from one poll to the next.
 * On a phone, "roomy" columns are left out. If too many remain, each row becomes a block of labelled values.
 */
export function table(columns, rows, keyOf) {
  const cells = (row) =>
    columns.map(([title, cell, kind = ""]) => {
      const content = cell(row) ?? null;
      return h("td", { class: content === null ? `${kind} absent` : kind, "data-title": title }, content ?? "–");
    });
  const crowded = columns.filter(([, , kind]) => !kind?.includes("roomy")).length > COLUMNS_ON_A_PHONE;
  return h(
    "div.scroll",
    h(
      crowded ? "table.crowded" : "table",
      h("thead", h("tr", columns.map(([title, , kind]) => h("th", { class: kind, scope: "col" }, title)))),
      h("tbody", rows.map((row) => h("tr", { key: keyOf?.(row) }, cells(row)))),
    ),
  );
}
