// Injecting faults into a session, showing those in force, and clearing them.

import { get, path, send } from "./api.js";
import { act, ask, field, pair, whole } from "./dialogs.js";
import { h } from "./dom.js";
import { capital } from "./format.js";
import { actions, button } from "./parts.js";

const STRIKES = ["drop", "duplicate", "garble"];
const NUMBERS = { delay_ms: "Delay (ms)", jitter_ms: "Jitter (ms)", reject_next: "Reject the next N orders", seed: "Seed" };
const HOLDS = { hold_pending: "Hold requests in pending states", hold_reports: "Hold all messages to the client" };

const route = (comp_id) => path`sessions/${comp_id}/faults`;

/** Only what was edited is sent, since a count may have run down while the form was open. */
function changesIn(values, plan) {
  const changes = {};
  for (const key of Object.keys(NUMBERS)) {
    if (values[key] !== String(plan[key])) changes[key] = whole(values[key] || "0");
  }
  for (const key of Object.keys(HOLDS)) changes[key] = Boolean(values[key]);
  for (const key of STRIKES) {
    const [next, share] = [values[`${key}.next`], values[`${key}.share`]];
    if (next !== String(plan[key].next) || share !== String(plan[key].share)) {
      changes[key] = { next: whole(next || "0"), share: share || 0 };
    }
  }
  return changes;
}

async function askForFaults(comp_id) {
  const plan = await get(route(comp_id));
  const number = (key) => field(NUMBERS[key], key, { value: plan[key], inputmode: "numeric" });
  const strike = (key) =>
    pair(
      field(`${capital(key)} the next N`, `${key}.next`, { value: plan[key].next, inputmode: "numeric" }),
      field(`${capital(key)} a share, 0 to 1`, `${key}.share`, { value: plan[key].share, inputmode: "decimal" }),
    );
  ask({
    title: `Faults for ${comp_id}`,
    text: "Reports are dropped, duplicated or garbled: the next N, and then a seeded share of the rest.",
    fields: [
      pair(number("delay_ms"), number("jitter_ms")),
      STRIKES.map(strike),
      pair(number("reject_next"), number("seed")),
      Object.entries(HOLDS).map(([key, label]) => field(label, key, { type: "checkbox", checked: plan[key] })),
    ],
    confirm: "Apply",
    async run(values) {
      await send("PUT", route(comp_id), changesIn(values, plan));
      return `Set ${comp_id}'s faults.`;
    },
  });
}

function askToDisconnect(comp_id) {
  ask({
    title: `Disconnect ${comp_id}?`,
    text: "The connection drops with no Logout.",
    confirm: "Disconnect",
    danger: true,
    async run() {
      await send("PUT", route(comp_id), { disconnect: true });
      return `Disconnected ${comp_id}.`;
    },
  });
}

export function faultButtons({ comp_id, logged_on }) {
  return [
    logged_on && button("Disconnect", () => askToDisconnect(comp_id)),
    button("Faults…", () => act(() => askForFaults(comp_id))),
  ];
}

function written([key, value]) {
  if (value?.constructor !== Object) return value === true ? key : `${key} ${value}`;
  return Object.entries(value).map(([part, amount]) => `${key}.${part} ${amount}`);
}

export function faultsInForce({ comp_id, faults }) {
  const texts = Object.entries(faults).flatMap(written);
  const clear = () => act(() => send("DELETE", route(comp_id)).then(() => `Cleared ${comp_id}'s faults.`));
  return texts.length > 0 && h("div.callout.warn.heading.faults", `Faults: ${texts.join(", ")}`, actions(button("Clear", clear)));
}

export function clearAllButton() {
  return button("Clear all faults", () => act(() => send("DELETE", "faults").then(() => "Cleared all faults.")));
}
