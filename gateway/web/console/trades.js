// The latest trades, with busting and correcting.

import { Refusal, get, path, send } from "./api.js";
import { ask, field, pair, whole } from "./dialogs.js";
import { h } from "./dom.js";
import { clock, count, day } from "./format.js";
import { actions, badge, button, empty, heading, seriesLink, table, tabs } from "./parts.js";
import { params, to } from "./route.js";

const SHOWN = 100;
const ROLES = { added: "resting", removed: "incoming" };

function amendButtons({ trade_id: id, size, price }) {
  const correct = {
    title: `Correct trade ${id}`,
    text: "Both parties get a correction. The size can only be cut.",
    fields: pair(field("Price", "price", { value: price }), field("Size", "size", { value: size })),
    confirm: "Correct",
    async run(values) {
      if (whole(values.size) === 0) throw new Refusal("bad_request", "to undo the whole trade, bust it");
      const now = await send("POST", path`trades/${id}/correct`, { price: values.price, size: whole(values.size) });
      return `Trade ${id} is now ${count(now.size)} at ${now.price}.`;
    },
  };
  const bust = {
    title: `Bust trade ${id}?`,
    text: `${count(size)} at ${price}. Both parties are told, and the contracts do not return to the book.`,
    confirm: "Bust",
    danger: true,
    async run() {
      await send("POST", path`trades/${id}/bust`);
      return `Busted trade ${id}.`;
    },
  };
  return actions(
    button("Correct…", () => ask(correct)),
    button("Bust", () => ask(bust)),
  );
}

/** A firm is told of its own side alone. */
function party({ order_id: order, liquidity, firm, comp_id, house }) {
  const role = h("span.muted", ` ${ROLES[liquidity] ?? liquidity}`);
  if (!order) return h("span.party", "contra", role);
  const name = house ? "house" : [...new Set([firm, comp_id])].filter(Boolean).join(" · ");
  return h("span.party", `${name} `, house ? order : h("a", { href: to("story", { order }) }, order), role);
}

const COLUMNS = [
  ["Trade", (trade) => trade.trade_id, "code"],
  ["Time (ET)", (trade) => [h("span.muted", `${day(trade.time)} `), clock(trade.time)]],
  ["Series", (trade) => seriesLink(trade.series)],
  ["Size", (trade) => (trade.busted ? badge("busted") : count(trade.size)), "number"],
  ["Price", (trade) => trade.price, "number"],
  ["Parties and OrderIDs", (trade) => trade.parties.map(party)],
  ["Action", (trade) => !trade.busted && !trade.certification && amendButtons(trade), "end"],
];

export async function trades() {
  const { comp_id, trades: kind } = params();
  const { trades: latest } = await get("trades", { comp_id, certification: kind === "certification", limit: SHOWN });
  return [
    heading(
      "Trades",
      tabs("trades", { market: "Public market", certification: "In certification" }),
      latest.length === SHOWN && h("span.muted", `the latest ${SHOWN}`),
    ),
    latest.length ? table(COLUMNS, latest, (trade) => trade.trade_id) : empty("Nothing has traded."),
  ];
}
