// Adding, changing and removing a FIX session, and the QuickFIX settings file for its client.

import { path, save, send } from "./api.js";
import { ask, field, filledIn, pair, whole } from "./dialogs.js";
import { h } from "./dom.js";
import { to } from "./route.js";

const CHOICES = {
  version: ["FIX.4.2", "FIX.4.4"],
  dialect: ["standard", "cboe", "cboe_strict"],
  role: ["broker", "market_maker", "drop_copy"],
  sequence_reset: ["on_request", "never", "logon", "daily"],
  cancel_on_disconnect: ["none", "day", "all"],
  routing: ["book_only", "route"],
  news: ["false", "true"],
};
const BY_DIALECT = ["sequence_reset", "cancel_on_disconnect", "routing"];
const DIALECTS_OWN = "the dialect's default";
const LISTS = ["copies", "allowed_addresses"];
const LIMITS = ["max_messages_per_second", "max_order_size", "max_open_orders"];

const written = (value) => [value ?? []].flat().join(", ");

function read([key, text]) {
  if (LISTS.includes(key)) return [key, text.split(/[\s,]+/).filter(Boolean)];
  if (text === "" || text === DIALECTS_OWN) return [key, null];
  return [key, LIMITS.includes(key) ? whole(text) : text];
}

function fieldsOf(settings, secretHint) {
  const options = (key) => (BY_DIALECT.includes(key) ? [DIALECTS_OWN, ...CHOICES[key]] : CHOICES[key]);
  const input = (label, key, more) => field(label, key, { value: written(settings[key]), options: options(key), ...more });
  const secret = { type: "password", autocomplete: "new-password", hint: secretHint };
  return [
    pair(input("Firm", "firm", { hint: "Empty: a firm of its own." }), input("Role", "role")),
    pair(input("Version", "version"), input("Dialect", "dialect")),
    pair(input("Password", "password", secret), input("API token", "api_token", secret)),
    h(
      "details",
      h("summary", "Policies and limits"),
      h(
        "div.stack",
        pair(input("Sequence reset", "sequence_reset"), input("Cancel on disconnect", "cancel_on_disconnect")),
        pair(input("Routing", "routing"), input("News (35=B)", "news")),
        pair(input("Messages a second", LIMITS[0]), input("Largest order", LIMITS[1])),
        pair(input("Open orders", LIMITS[2]), input("Allowed addresses", "allowed_addresses")),
        input("Copies", "copies", { hint: "For a drop copy: the CompIDs whose reports it gets." }),
      ),
    ),
  ];
}

export function askToAdd() {
  ask({
    title: "Add a session",
    fields: [field("CompID", "comp_id", { required: true }), fieldsOf({}, "Optional.")],
    confirm: "Add",
    async run(values) {
      const body = Object.fromEntries(Object.entries(filledIn(values)).map(read));
      const { comp_id, quickfix_settings } = await send("POST", "sessions", body);
      location.assign(to("sessions", { comp_id }));
      ask({
        title: `QuickFIX settings for ${comp_id}`,
        text: "The session can log on now. Give this file to its client.",
        fields: h("pre.file", quickfix_settings),
        confirm: "Download",
        run: () => save(new Blob([quickfix_settings]), `${comp_id}.cfg`),
      });
    },
  });
}

export function askToChange({ comp_id, settings }) {
  ask({
    title: `Change ${comp_id}`,
    fields: fieldsOf(settings, "Empty: as it is."),
    confirm: "Apply",
    async run(values) {
      const changed = Object.entries(values).filter(([key, text]) => text !== written(settings[key]));
      if (!changed.length) return "Nothing was changed.";
      await send("PATCH", path`sessions/${comp_id}`, Object.fromEntries(changed.map(read)));
      return `Changed ${comp_id}.`;
    },
  });
}

export function askToRemove({ comp_id }) {
  ask({
    title: `Remove ${comp_id}?`,
    text: "Its client is logged out, and its open orders are cancelled.",
    confirm: "Remove",
    danger: true,
    async run() {
      await send("DELETE", path`sessions/${comp_id}`);
      location.assign(to("sessions"));
      return `Removed ${comp_id}.`;
    },
  });
}
