// The chosen series: its prices, depth and open orders, and what an operator can do to it.

import { get, path, send } from "./api.js";
import { act, ask, field, pair, whole } from "./dialogs.js";
import { h } from "./dom.js";
import { contract, count, quote } from "./format.js";
import { haltButtons } from "./halts.js";
import { drills, ladder, marks } from "./ladder.js";
import { askToList } from "./listing.js";
import { clOrdId, owner, side } from "./orders.js";
import { actions, button, empty, facts, heading, operatorOnly, table } from "./parts.js";
import { params, to } from "./route.js";
import { askForOrder } from "./ticket.js";

const ORDERS_SHOWN = 10;

function askForAway({ series, away }) {
  const quoted = (name, label) =>
    pair(
      field(label, name, { value: away[name], inputmode: "decimal" }),
      field(`${label} size`, `${name}_size`, { value: away[`${name}_size`] || null, inputmode: "numeric" }),
    );
  ask({
    title: `Away market in ${series}`,
    text: "The other exchanges' best quote. An empty price clears its side, and an empty size is 1.",
    fields: [quoted("bid", "Bid"), quoted("ask", "Offer"), field("Last sale", "last_sale", { hint: "Empty: no new sale." })],
    confirm: "Set",
    async run(values) {
      const body = values.last_sale ? { last_sale: values.last_sale } : {};
      for (const name of ["bid", "ask"]) {
        body[name] = values[name] || null;
        body[`${name}_size`] = values[name] ? whole(values[`${name}_size`] || "1") : 0;
      }
      return `The away market is ${quote((await send("PUT", path`series/${series}/away`, body)).away)}.`;
    },
  });
}

export async function book() {
  const { series: name } = params();
  if (!name) return empty("Choose a series to see its book.");
  const route = path`series/${name}`;
  const [series, { orders }] = await Promise.all([get(route), get("orders", { series: name, limit: ORDERS_SHOWN })]);
  const columns = [
    ["ClOrdID", clOrdId, "code client"],
    ["Client", owner],
    ["Side", side],
    ["Open", (order) => count(order.leaves_qty), "number"],
    ["Displayed", (order) => order.displayed_price, "number"],
  ];
  return h(
    "div.stack",
    { key: name },
    heading(h("span.code", series.series), marks(series)),
    h("p.muted", `${series.class} ${contract(series.series)} · ${series.session.toUpperCase()} · ${series.status}`),
    facts({ NBBO: quote(series.nbbo), Away: quote(series.away), "Last sale": series.last_sale }),
    actions(
      button("Order…", () => act(() => askForOrder(series.series))),
      operatorOnly(
        haltButtons(route, series.series),
        button("Away quote…", () => askForAway(series)),
        button("House quotes…", () => askToList(series.series)),
      ),
    ),
    drills(series),
    ladder(series),
    orders.length > 0 && [
      heading("Latest open orders", h("a", { href: to("orders", { series: series.series }) }, "All")),
      table(columns, orders, (order) => order.order_id),
    ],
  );
}
