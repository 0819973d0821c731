// The small pieces that the views share.

import { h } from "./dom.js";
import { words } from "./format.js";
import { to } from "./route.js";

const TONES = {
  good: "open filled passed done logged_on certified",
  warn: "wide applied queuing partially_filled dropped garbled repeated held",
  bad: "halted rejected refused failed busted",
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

export function facts(values) {
  return h(
    "dl.facts",
    Object.entries(values).map(([name, value]) => h("div", { key: name }, h("dt", name), h("dd", value ?? "–"))),
  );
}

/** A column is `[title, cell(row), class]`. `keyOf` names a row from one poll to the next. */
export function table(columns, rows, keyOf) {
  const cells = (row) => columns.map(([, cell, kind]) => h("td", { class: kind }, cell(row) ?? "–"));
  return h(
    "div.scroll",
    h(
      "table",
      h("thead", h("tr", columns.map(([title, , kind]) => h("th", { class: kind, scope: "col" }, title)))),
      h("tbody", rows.map((row) => h("tr", { key: keyOf?.(row) }, cells(row)))),
    ),
  );
}
