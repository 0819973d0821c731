// The Sessions view: each FIX client, beside the chosen one's decoded messages.

import { get, path, send } from "./api.js";
import { ask, field, whole } from "./dialogs.js";
import { h } from "./dom.js";
import { count, words } from "./format.js";
import { live, refresh } from "./live.js";
import { message } from "./messages.js";
import { actions, badge, button, choice, empty, facts, heading, table } from "./parts.js";
import { params, to } from "./route.js";

const SHOWN = 100;

const state = (session) => badge(session.logged_on ? "logged_on" : "logged_off");

function askForNumbers(session) {
  ask({
    title: `Sequence numbers of ${session.comp_id}`,
    text: "The client must be logged off.",
    fields: h(
      "div.pair",
      field("Next from the client", "next_in", { value: session.next_in, inputmode: "numeric" }),
      field("Next to the client", "next_out", { value: session.next_out, inputmode: "numeric" }),
    ),
    confirm: "Set",
    async run(values) {
      const changed = Object.entries(values).filter(([name, text]) => text !== String(session[name]));
      const body = Object.fromEntries(changed.map(([name, text]) => [name, whole(text)]));
      const now = await send("PUT", path`sessions/${session.comp_id}/sequence`, body);
      return `${now.comp_id} sends ${now.next_in} next, and receives ${now.next_out}.`;
    },
  });
}

function askToLogOut({ comp_id }) {
  ask({
    title: `Log ${comp_id} out?`,
    text: "The gateway sends a Logout. The client may log on again.",
    confirm: "Log out",
    danger: true,
    async run() {
      await send("POST", path`sessions/${comp_id}/logout`);
      return `Sent ${comp_id} a Logout.`;
    },
  });
}

async function list() {
  const [{ sessions }, { fix }] = await Promise.all([get("sessions"), get("status")]);
  const name = ({ comp_id }) => choice(to("sessions", { comp_id }), comp_id === params().comp_id, comp_id);
  const columns = [
    ["CompID", name, "code"],
    ["State", state],
    ["Version", (session) => session.version],
    ["Role", (session) => words(session.role)],
  ];
  return [
    heading("FIX sessions", h("span.muted", `to ${fix.comp_id}, port ${fix.port}`)),
    table(columns, sessions, (session) => session.comp_id),
  ];
}

async function details() {
  const { comp_id } = params();
  if (!comp_id) return empty("Choose a session to see its messages.");
  const session = await get(path`sessions/${comp_id}`);
  return [
    heading(
      h("span.code", comp_id),
      state(session),
      actions(
        button("Sequence numbers…", () => askForNumbers(session)),
        session.logged_on && button("Log out", () => askToLogOut(session)),
      ),
    ),
    facts({
      Address: session.peer,
      Dialect: session.dialect,
      "Next from the client": session.next_in,
      "Next to the client": session.next_out,
      "Open orders": h("a", { href: to("orders", { comp_id }) }, count(session.open_orders)),
    }),
  ];
}

export function sessionsView() {
  const heartbeats = h("input", { type: "checkbox", checked: true, onchange: () => refresh(log) });
  const held = h("input", { type: "checkbox", onchange: () => refresh(log) });
  const tools = h("div.toolbar", h("label", heartbeats, " Heartbeats"), h("label", held, " Hold the list still"));
  let latest = {};

  // A message that is being read must not slide off the end of a busy session's list.
  const log = live("div.messages", async () => {
    const { comp_id } = params();
    if (!comp_id) return null;
    let shown = latest;
    if (shown.comp_id !== comp_id || !held.checked) {
      shown = latest = { comp_id, ...(await get(path`sessions/${comp_id}/messages`, { limit: SHOWN })) };
    }
    const wanted = shown.messages.filter((each) => heartbeats.checked || each.msg_type !== "0").reverse();
    return wanted.length ? wanted.map((each) => message(each, comp_id)) : empty("No messages since the gateway started.");
  });
  log.addEventListener("click", (event) => {
    if (event.target.closest("details:not([open])")) held.checked = true;
  });

  const detail = h("section.card.detail.stack", live("div.stack", details), tools, log);
  return {
    element: h("div.split.narrow", live("section.card.sessions", list), detail),
    follow() {
      tools.hidden = !params().comp_id;
      held.checked = false;
    },
  };
}
