// The Operator view: the classes and what can be done to them, and how the gateway stands.

import { get, path } from "./api.js";
import { act } from "./dialogs.js";
import { h } from "./dom.js";
import { count, words } from "./format.js";
import { haltButtons } from "./halts.js";
import { askForChain, askToList } from "./listing.js";
import { live } from "./live.js";
import { askForParameters } from "./parameters.js";
import { actions, badge, button, empty, facts, heading, table } from "./parts.js";
import { to } from "./route.js";

function classActions({ class: name }) {
  return actions(
    haltButtons(path`classes/${name}`, `class ${name}`),
    button("Parameters…", () => act(() => askForParameters(name))),
  );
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
    heading("Classes", actions(button("List a series…", () => askToList()), button("Load a chain…", askForChain))),
    rows.length ? table(COLUMNS, rows, (row) => row.class) : empty("No class is defined."),
  ];
}

async function gateway() {
  const { fix, mqtt, ...status } = await get("status");
  return [
    heading("Gateway"),
    facts({
      Venue: status.venue,
      Hours: words(status.hours),
      Clock: status.clock.mode,
      Series: count(status.series),
      "Open orders": count(status.open_orders),
      FIX: `${fix.comp_id} at ${fix.host}:${fix.port}`,
      MQTT: `${mqtt.host}:${mqtt.port}, ${mqtt.connected ? "connected" : "not connected"}`,
      "MQTT lag": `${count(mqtt.lag_commits)} commits`,
    }),
  ];
}

export function operatorView() {
  return { element: h("div.stack", live("section.card", gateway), live("section.card.classes", classes)) };
}
