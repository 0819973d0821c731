// Playing the other side: an order of the house's or of a session's, and a fill of a client's order.

import { get, path, send } from "./api.js";
import { ask, field, filledIn, pair, whole } from "./dialogs.js";
import { count, words } from "./format.js";

const HOUSE = "the house";
const TIMES_IN_FORCE = ["day", "gtc", "ioc", "fok", "at_open", "at_close"];

function outcome(order) {
  const filled = order.cum_qty ? `, ${count(order.cum_qty)} at ${order.avg_price}` : "";
  return `Order ${order.order_id} is ${words(order.status)}${filled}.`;
}

export async function askForOrder(series) {
  const [{ firm }, { sessions }] = await Promise.all([get("status"), get("sessions")]);
  const traders = sessions.filter((session) => session.role !== "drop_copy").map((session) => session.comp_id);
  ask({
    title: "Order ticket",
    text: "The order is subject to the same protections as a client's. A session gets the reports of an order in its name.",
    fields: [
      field("Series", "series", { value: series, required: true, placeholder: "XYZ270618C00100000" }),
      pair(
        field("Side", "side", { options: ["buy", "sell"] }),
        field("Quantity", "quantity", { required: true, inputmode: "numeric" }),
      ),
      pair(
        field("Price", "price", { inputmode: "decimal", hint: "Empty: a market order." }),
        field("Time in force", "time_in_force", { options: TIMES_IN_FORCE }),
      ),
      field("Enter as", "comp_id", { options: firm ? traders : [HOUSE, ...traders] }),
    ],
    confirm: "Send",
    async run({ quantity, comp_id, ...rest }) {
      const body = filledIn({ ...rest, quantity: whole(quantity), comp_id: comp_id === HOUSE ? "" : comp_id });
      return outcome(await send("POST", "orders", body));
    },
  });
}

export function askToFill(order) {
  ask({
    title: `Fill order ${order.order_id}`,
    text: `The house takes the other side of this order alone, and ${order.comp_id} gets the fill.`,
    fields: pair(
      field("Quantity", "quantity", { value: order.leaves_qty, inputmode: "numeric" }),
      field("Price", "price", { value: order.displayed_price ?? order.price, inputmode: "decimal" }),
    ),
    confirm: "Fill",
    async run({ quantity, price }) {
      const body = filledIn({ quantity: whole(quantity), price });
      return outcome(await send("POST", path`orders/${order.order_id}/fill`, body));
    },
  });
}
