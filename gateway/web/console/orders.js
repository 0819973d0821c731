// The Orders view: open, closed or rejected orders, above the latest trades.

import { get, path, send } from "./api.js";
import { act, ask } from "./dialogs.js";
import { h } from "./dom.js";
import { count, words } from "./format.js";
import { live } from "./live.js";
import { actions, badge, button, empty, heading, seriesLink, table, tabs } from "./parts.js";
import { here, params, storyOf } from "./route.js";
import { askForOrder, askToFill } from "./ticket.js";
import { trades } from "./trades.js";

const SHOWN = 100;

/** A quote and the house's order have no story to link to. */
export function clOrdId(order) {
  return order.order_type === "quote" || order.house ? order.cl_ord_id : h("a", { href: storyOf(order) }, order.cl_ord_id);
}

export function owner(order) {
  return order.house ? "house" : order.comp_id;
}

export function side(order) {
  return order.side && h(`span.${order.side}`, order.side);
}

export function cancelButton(order) {
  return button("Cancel", () =>
    ask({
      title: `Cancel order ${order.order_id}?`,
      text: [h("span.code", order.cl_ord_id), ` in ${order.series}.`, !order.house && ` ${order.comp_id} gets an unsolicited cancel.`],
      confirm: "Cancel the order",
      danger: true,
      async run() {
        await send("POST", path`orders/${order.order_id}/cancel`);
        return `Cancelled order ${order.order_id}.`;
      },
    }),
  );
}

function orderActions(order) {
  return actions(!order.house && button("Fill…", () => askToFill(order)), cancelButton(order));
}

const PARAMETERS = [
  ["ClOrdID", clOrdId, "code client"],
  ["Client", (order) => (order.house ? owner(order) : h("a", { href: here({ comp_id: order.comp_id }) }, order.comp_id))],
  ["Series", (order) => order.series && seriesLink(order.series)],
  ["Side", side],
  ["Type", (order) => order.order_type && `${words(order.order_type)}, ${words(order.time_in_force)}`],
  ["Quantity", (order) => order.quantity && count(order.quantity), "number"],
  ["Limit", (order) => order.price, "number"],
  ["Stop", (order) => order.stop_price, "number"],
];
const FILLED = ["Filled", (order) => count(order.cum_qty), "number"];
const COLUMNS = {
  open: [
    ["Displayed", (order) => order.displayed_price, "number"],
    FILLED,
    ["Open", (order) => count(order.leaves_qty), "number"],
    ["State", (order) => badge(order.state === "stopped" ? "awaits_election" : order.state)],
    ["Action", orderActions, "end"],
  ],
  closed: [FILLED, ["Average", (order) => order.avg_price, "number"], ["State", (order) => badge(order.status)]],
  rejected: [["Reason", (order) => order.text, "wrap"]],
};

async function orders() {
  const { comp_id, series, status = "open" } = params();
  const { orders: found } = await get("orders", { comp_id, series, status, limit: SHOWN });
  const filter = (name, value) =>
    value && h("a.button", { href: here({ [name]: null }), title: "Remove this filter" }, `${value} ×`);
  return [
    heading(
      "Orders",
      tabs("status", { open: "Open", closed: "Closed", rejected: "Rejected" }),
      filter("comp_id", comp_id),
      filter("series", series),
      found.length === SHOWN && h("span.muted", `the latest ${SHOWN}`),
      actions(button("Order…", () => act(() => askForOrder(series)))),
    ),
    found.length
      ? table([...PARAMETERS, ...COLUMNS[status]], found, (order) => order.order_id)
      : empty(`No ${status} orders.`),
  ];
}

export function ordersView() {
  return { element: h("div.halves", live("section.card.orders", orders), live("section.card.trades", trades)) };
}
