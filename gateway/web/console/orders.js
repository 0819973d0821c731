// The Orders view: clients' open orders above the latest trades.

import { get, path, send } from "./api.js";
import { ask } from "./dialogs.js";
import { h } from "./dom.js";
import { count, words } from "./format.js";
import { live } from "./live.js";
import { badge, button, empty, heading, seriesLink, table } from "./parts.js";
import { here, params, storyOf } from "./route.js";
import { trades } from "./trades.js";

const SHOWN = 100;

/** A quote has no story to link to. */
export function clOrdId(order) {
  return order.order_type === "quote" ? order.cl_ord_id : h("a", { href: storyOf(order) }, order.cl_ord_id);
}

export function side(order) {
  return h(`span.${order.side}`, order.side);
}

export function cancelButton(order) {
  return button("Cancel", () =>
    ask({
      title: `Cancel order ${order.order_id}?`,
      text: [h("span.code", order.cl_ord_id), ` in ${order.series}. ${order.comp_id} gets an unsolicited cancel.`],
      confirm: "Cancel the order",
      danger: true,
      async run() {
        await send("POST", path`orders/${order.order_id}/cancel`);
        return `Cancelled order ${order.order_id}.`;
      },
    }),
  );
}

const COLUMNS = [
  ["ClOrdID", clOrdId, "code client"],
  ["Client", (order) => h("a", { href: here({ comp_id: order.comp_id }) }, order.comp_id)],
  ["Series", (order) => seriesLink(order.series)],
  ["Side", side],
  ["Type", (order) => `${words(order.order_type)}, ${words(order.time_in_force)}`],
  ["Limit", (order) => order.price, "number"],
  ["Stop", (order) => order.stop_price, "number"],
  ["Displayed", (order) => order.displayed_price, "number"],
  ["Filled", (order) => count(order.cum_qty), "number"],
  ["Open", (order) => count(order.leaves_qty), "number"],
  ["State", (order) => badge(order.state === "stopped" ? "awaits_election" : order.state)],
  ["Action", cancelButton, "end"],
];

async function openOrders() {
  const { comp_id, series } = params();
  const { orders } = await get("orders", { comp_id, series, limit: SHOWN });
  const filter = (name, value) =>
    value && h("a.button", { href: here({ [name]: null }), title: "Remove this filter" }, `${value} ×`);
  const note = orders.length === SHOWN && h("span.muted", `the latest ${SHOWN}`);
  return [
    heading("Open orders and quotes", filter("comp_id", comp_id), filter("series", series), note),
    orders.length ? table(COLUMNS, orders, (order) => order.order_id) : empty("No open orders."),
  ];
}

export function ordersView() {
  return { element: h("div.halves", live("section.card.orders", openOrders), live("section.card.trades", trades)) };
}
