// A series' state at a glance: its marks, its depth ladder and its running drill-throughs.

import { h } from "./dom.js";
import { clock, count } from "./format.js";
import { badge, empty } from "./parts.js";

export function marks(series) {
  const codes = new Set([...(series.status === "open" ? [] : [series.status]), ...series.flags]);
  return h("span.marks", [...codes].map(badge));
}

export function drills(series) {
  return series.drill_through.map((drill) =>
    h(
      "p.callout.busy",
      { key: drill.side },
      `${drill.orders} ${drill.side} ${drill.orders === 1 ? "order is" : "orders are"} drilling through at `,
      `${drill.price}: iteration ${drill.iteration}, buffer ${drill.buffer}, `,
      `next step at ${clock(drill.next_step_at)}.`,
    ),
  );
}

export function ladder(series) {
  const { bids, asks } = series.depth;
  if (!bids.length && !asks.length) return empty("The book is empty.");
  const largest = Math.max(...[...bids, ...asks].map((level) => level.size));

  function rung(side, level) {
    const drilling = series.drill_through.some((drill) => drill.side === side && drill.price === level.price);
    const orders = h("small", `${count(level.orders)} ${level.orders === 1 ? "order" : "orders"}`);
    const bar = h("progress", { value: level.size, max: largest, "aria-hidden": "true" });
    const size = h("td.size", bar, h("div", h("span", count(level.size)), orders));
    const cells = [size, h("td", drilling && badge("drilling"))];
    const [left, right] = side === "buy" ? cells : cells.reverse();
    return h(`tr.${side}`, { key: side + level.price }, left, h("td.price", level.price), right);
  }

  const width = bids.length && asks.length ? `${(asks[0].price - bids[0].price).toFixed(2)} wide` : null;
  return h(
    "table.ladder",
    { key: "ladder", "aria-label": "Depth" },
    h("thead", h("tr", ["Bids", "Price", "Offers"].map((title) => h("th", { scope: "col" }, title)))),
    h(
      "tbody",
      asks.map((level) => rung("sell", level)).reverse(),
      h("tr.spread", h("td", { colspan: 3 }, width ?? (bids.length ? "no offer" : "no bid"))),
      bids.map((level) => rung("buy", level)),
    ),
  );
}
