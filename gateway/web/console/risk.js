// The Risk view: each firm's controls, how much of them it has used, and its trips and lockouts.

import { get, send } from "./api.js";
import { ask, field, filledIn } from "./dialogs.js";
import { h } from "./dom.js";
import { clock, count, words } from "./format.js";
import { live } from "./live.js";
import { actions, badge, button, empty, facts, heading, operatorOnly, table } from "./parts.js";

const MEASURES = { volume: "Volume", notional: "Notional", count: "Executions", percent_of_quote: "% of quote" };
const UNDERLYINGS = { "*": "each", all: "all together" };

const COLUMNS = [
  ["Underlying", (row) => UNDERLYINGS[row.underlying ?? "all"] ?? row.underlying],
  ["EFID", (row) => row.efid || null],
  ["Window", (row) => (row.window_ms ? `${count(row.window_ms)} ms` : "the day")],
  ...Object.entries(MEASURES).map(([key, title]) => [title, (row) => (Number(row[key]) ? count(row[key]) : null), "number"]),
];

function askToReset(firm) {
  ask({
    title: `Reset ${firm}'s risk controls?`,
    text: "Its trips and lockouts are lifted, and its counters return to zero.",
    fields: field("Underlying", "underlying", { hint: "A class. Empty: all of them." }),
    confirm: "Reset",
    danger: true,
    async run(values) {
      await send("POST", "risk/reset", filledIn({ firm, ...values }));
      return `Reset ${firm}'s risk controls.`;
    },
  });
}

function card({ firm, settings, usage, blocks }) {
  const duplicates = settings.duplicate_orders && `${settings.duplicate_orders} in a row: ${words(settings.duplicate_action)}`;
  return h(
    "section.card.stack.risk",
    { key: firm },
    heading(
      h("span.code", firm),
      badge(blocks.length ? "blocked" : "trading"),
      actions(operatorOnly(button("Reset…", () => askToReset(firm)))),
    ),
    blocks.map((block) => h("p.callout.bad", `Since ${clock(block.since)} ET: ${block.text}`)),
    facts({
      "Largest notional of an order": Number(settings.max_notional) ? settings.max_notional : "off",
      "Duplicate orders": duplicates || "off",
      "Put-strike check": settings.put_strike_check ? "on" : "off",
    }),
    settings.limits.length > 0 && h("div", { key: "limits" }, h("h3", "Limits"), table(COLUMNS, settings.limits)),
    usage.length > 0 && h("div.usage", { key: "usage" }, h("h3", "Used"), table(COLUMNS, usage)),
  );
}

async function firms() {
  const { firms: found } = await get("risk");
  return found.length ? found.map(card) : h("section.card", empty("No risk controls are set, and nothing is locked out."));
}

export function riskView() {
  return { element: live("div.stack", firms) };
}
