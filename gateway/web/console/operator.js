// The Operator view: the classes and what can be done to them, and how the gateway stands.

import { get, path, send } from "./api.js";
import { act, ask, field } from "./dialogs.js";
import { h } from "./dom.js";
import { clearAllButton } from "./faults.js";
import { count, words } from "./format.js";
import { haltButtons } from "./halts.js";
import { askForChain, askToList } from "./listing.js";
import { live } from "./live.js";
import { askForParameters } from "./parameters.js";
import { actions, badge, button, empty, facts, heading, operatorOnly, table } from "./parts.js";
import { resetButton } from "./reset.js";
import { to } from "./route.js";

function classActions({ class: name }) {
  const parameters = button("Parameters…", () => act(() => askForParameters(name)));
  return actions(operatorOnly(haltButtons(path`classes/${name}`, `class ${name}`), parameters));
}

const COLUMNS = [
  ["Class", (row) => h("a", { href: to("market", { q: row.class }) }, row.class), "code"],
  ["Roots", (row) => row.roots.join(", ")],
  ["Series", (row) => count(row.series), "number"],
  ["Trading day", (row) => row.day],
  ["Session", (row) => row.session.toUpperCase()],
  ["State", (row) => badge(row.halted ? "halted" : row.phase)],
  ["Action", classActions, "end"],
];

async function classes() {
  const { classes: rows } = await get("classes");
  return [
    heading(
      "Classes",
      actions(operatorOnly(button("List a series…", () => askToList()), button("Load a chain…", askForChain))),
    ),
    rows.length ? table(COLUMNS, rows, (row) => row.class) : empty("No class is defined."),
  ];
}

function askForLog(log) {
  ask({
    title: "The log",
    text: "A change lasts until the gateway stops.",
    fields: [
      field("Level", "level", { options: ["debug", "info", "warning", "error"], value: log.level }),
      field("Lines about orders", "orders", { options: ["all", "notable", "none"], value: log.orders }),
      field("Write each session's wire log", "wire", { type: "checkbox", checked: log.wire }),
      field("Put each FIX message in the log", "fix_messages", { type: "checkbox", checked: log.fix_messages }),
    ],
    confirm: "Apply",
    async run({ level, orders, wire, fix_messages }) {
      await send("PATCH", "log", { level, orders, wire: Boolean(wire), fix_messages: Boolean(fix_messages) });
      return "Changed the log.";
    },
  });
}

async function gateway() {
  const { fix, mqtt, log, ...status } = await get("status");
  if (status.firm) return empty("This view needs the operator's token.");
  const troubles = [
    mqtt.journal_damaged && `The journal is damaged: ${mqtt.journal_damaged}`,
    mqtt.accounts_fault && `MQTT accounts could not be updated: ${mqtt.accounts_fault}`,
    mqtt.connected && !mqtt.away_subscribed && "The gateway is not subscribed to the away market's topic.",
    log.dropped_lines > 0 && `${count(log.dropped_lines)} log lines were dropped, since nothing was reading the log.`,
  ];
  return [
    heading("Gateway", actions(button("Log…", () => askForLog(log)), clearAllButton(), resetButton())),
    troubles.map((text) => text && h("p.callout.bad", text)),
    facts({
      Venue: status.venue,
      Hours: words(status.hours),
      Clock: status.clock.mode,
      Series: count(status.series),
      "Open orders": count(status.open_orders),
      FIX: `${fix.comp_id} at ${fix.host}:${fix.port}`,
      MQTT: `${mqtt.host}:${mqtt.port}, ${mqtt.connected ? "connected" : "not connected"}`,
      "MQTT lag": `${count(mqtt.lag_commits)} commits`,
      "Log level": log.level,
      "Wire log": log.wire ? "on" : "off",
    }),
  ];
}

export function operatorView() {
  return { element: h("div.stack", live("section.card.stack.gateway", gateway), live("section.card.classes", classes)) };
}
