// The Market view: a searchable page of series, beside the chosen one's book. The gateway does the searching.

import { get } from "./api.js";
import { book } from "./book.js";
import { h, render } from "./dom.js";
import { capital, contract, count, words } from "./format.js";
import { marks } from "./ladder.js";
import { live } from "./live.js";
import { actions, choice, empty, operatorOnly, table } from "./parts.js";
import { here, params, to } from "./route.js";

const PAGE = 50;
const TYPING_MS = 150;
const FLAGS = ["wide", "no_bid", "no_offer", "drilling", "halted"];

function pager(offset, shown, total) {
  const link = (label, start, possible) =>
    h("a.button", { href: here({ offset: start || null }), "aria-disabled": !possible && "true" }, label);
  const more = offset + PAGE < total;
  return h(
    "div.heading",
    h("span.muted", `${count(offset + 1)}–${count(offset + shown)} of ${count(total)} series`),
    total > PAGE &&
      actions(link("Previous", Math.max(offset - PAGE, 0), offset > 0), link("Next", offset + more * PAGE, more)),
  );
}

async function listing() {
  const { q, flag, series: chosen, offset: asked } = params();
  const offset = Number(asked) || 0;
  const { total, series } = await get("series", { q, flag, offset, limit: PAGE });
  if (!series.length) {
    if (total) location.replace(here({ offset: null }));
    if (q || flag) return empty("No series matches.");
    return empty("No series is listed. ", operatorOnly(h("a", { href: to("operator") }, "List one, or load a chain.")));
  }
  const name = (row) => choice(here({ series: row.series }), row.series === chosen, row.series);
  const size = (number) => (number ? count(number) : "");
  const columns = [
    ["Series", name, "code"],
    ["Contract", (row) => contract(row.series), "muted optional roomy"],
    ["Size", (row) => size(row.nbbo.bid_size), "number muted roomy"],
    ["NBB", (row) => row.nbbo.bid, "number buy"],
    ["NBO", (row) => row.nbbo.ask, "number sell"],
    ["Size", (row) => size(row.nbbo.ask_size), "number muted roomy"],
    ["Last", (row) => row.last_sale, "number roomy"],
    ["State", marks, "rest"],
  ];
  return [pager(offset, series.length, total), table(columns, series, (row) => row.series)];
}

export function marketView() {
  let typing = null;
  const search = h("input", {
    type: "search",
    "aria-label": "Search series",
    placeholder: "Part of a symbol, such as 0618C",
    spellcheck: "false",
    oninput() {
      clearTimeout(typing);
      typing = setTimeout(() => {
        typing = null;
        if (search.isConnected) location.replace(here({ q: search.value, offset: null }));
      }, TYPING_MS);
    },
  });
  const filters = h("div.chips", { role: "group", "aria-label": "Show only" });
  const list = h("section.card", h("div.toolbar", search, filters), live("div.series", listing));
  return {
    element: h("div.split", list, live("section.card.detail.book", book)),
    follow() {
      const { q = "", flag: chosen } = params();
      if (typing === null && search.value !== q) search.value = q;
      const chip = (flag) => choice(here({ flag, offset: null }), flag === chosen, capital(words(flag ?? "all")));
      render(filters, [undefined, ...FLAGS].map(chip));
    },
  };
}
