// The header's venue, market time and caller, with the controls of a manual clock.

import { caller } from "./access.js";
import { Refusal, get, send } from "./api.js";
import { act, ask, field, pair } from "./dialogs.js";
import { h } from "./dom.js";
import { clock, day } from "./format.js";
import { live } from "./live.js";
import { actions, button } from "./parts.js";

const UNITS = { milliseconds: 1, seconds: 1_000, minutes: 60_000, hours: 3_600_000, days: 86_400_000 };

const advance = (ms) => send("POST", "clock/advance", { ms });

function askHowFar() {
  ask({
    title: "Advance the clock",
    text: "Each timer on the way fires at its own time. Market time never goes back.",
    fields: pair(
      field("Amount", "amount", { required: true, inputmode: "decimal" }),
      field("Unit", "unit", { options: Object.keys(UNITS), value: "seconds" }),
    ),
    confirm: "Advance",
    async run({ amount, unit }) {
      if (!/^\d*\.?\d+$/.test(amount)) throw new Refusal("bad_request", "the amount should be a number such as 1.5");
      const { now } = await advance(Math.round(amount * UNITS[unit]));
      return `It is now ${clock(now)} ET on ${day(now)}.`;
    },
  });
}

export function marketClock() {
  return live("div.clock", async () => {
    const status = await get("status");
    const { now, mode } = status.clock;
    const manual = mode === "manual";
    return [
      !status.mqtt.connected && h("span.badge.bad", { key: "mqtt" }, "MQTT down"),
      h("span.muted", `${status.venue} · ${day(now)}`),
      h("time.code", { datetime: now }, `${manual ? clock(now) : clock(now).slice(0, 8)} ET`),
      manual &&
        !status.firm &&
        actions(
          button("+0.5 s", () => act(() => advance(500))),
          button("+1 s", () => act(() => advance(1_000))),
          button("Advance…", askHowFar),
        ),
      caller(status),
    ];
  });
}
