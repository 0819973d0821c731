// The Sessions view: each FIX client and the refused logons, beside the chosen one's decoded messages.

import { download, get, path, send } from "./api.js";
import { act, ask, field, pair, whole } from "./dialogs.js";
import { h } from "./dom.js";
import { faultButtons, faultsInForce } from "./faults.js";
import { clock, count, day, words } from "./format.js";
import { live, refresh } from "./live.js";
import { message } from "./messages.js";
import { actions, badge, button, choice, empty, facts, heading, operatorOnly, table } from "./parts.js";
import { resetButton } from "./reset.js";
import { params, to } from "./route.js";
import { askToAdd, askToChange, askToRemove } from "./session-form.js";

const SHOWN = 100;
const LOGONS_SHOWN = 10;
const TYPING_MS = 300;

const state = (session) => badge(session.logged_on ? "logged_on" : "logged_off");

function askForNumbers(session) {
  ask({
    title: `Sequence numbers of ${session.comp_id}`,
    text: "The client must be logged off.",
    fields: pair(
      field("Next inbound MsgSeqNum", "next_in", { value: session.next_in, inputmode: "numeric" }),
      field("Next outbound MsgSeqNum", "next_out", { value: session.next_out, inputmode: "numeric" }),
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
    ["Firm", (session) => session.firm],
    ["State", (session) => h("span.marks", state(session), Object.keys(session.faults).length > 0 && badge("faults"))],
    ["Version", (session) => session.version, "optional roomy"],
    ["Role", (session) => words(session.role), "roomy"],
  ];
  return [
    heading(
      "FIX sessions",
      h("span.muted", `to ${fix.comp_id}, port ${fix.port}`),
      actions(operatorOnly(button("Add…", askToAdd))),
    ),
    table(columns, sessions, (session) => session.comp_id),
  ];
}

async function refusedLogons() {
  const { comp_id } = params();
  const { logons } = await get("refused-logons", { limit: LOGONS_SHOWN });
  const entry = (logon) =>
    h(
      logon.comp_id === comp_id ? "li.callout.bad" : "li.callout",
      { key: logon.time },
      h("div", h("span.code", logon.comp_id ?? "no CompID"), " ", h("strong", logon.reason)),
      h("div", logon.text),
      h("small", `${day(logon.time)} ${clock(logon.time)} ET, from ${logon.peer}`),
    );
  return [heading("Refused logons"), logons.length ? h("ul.stack", logons.map(entry)) : empty("None since the gateway started.")];
}

function downloadButton(label, comp_id, file, name) {
  return button(label, () => act(() => download(path`sessions/${comp_id}/${file}`, name)));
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
        operatorOnly(
          button("Change…", () => askToChange(session)),
          button("Remove", () => askToRemove(session)),
        ),
      ),
    ),
    facts({
      Firm: session.firm,
      Address: session.peer,
      Dialect: session.dialect,
      "Next inbound MsgSeqNum": session.next_in,
      "Next outbound MsgSeqNum": session.next_out,
      "Open orders": h("a", { href: to("orders", { comp_id }) }, count(session.open_orders)),
    }),
    actions(
      session.logged_on && button("Log out", () => askToLogOut(session)),
      button("Sequence numbers…", () => askForNumbers(session)),
      faultButtons(session),
      resetButton(session.firm),
      downloadButton("QuickFIX settings", comp_id, "quickfix.cfg", `${comp_id}.cfg`),
      downloadButton("Download messages", comp_id, "messages.log", `${comp_id}.log`),
    ),
    faultsInForce(session),
  ];
}

export function sessionsView() {
  let typing = null;
  const search = h("input", {
    type: "search",
    "aria-label": "Search messages",
    placeholder: "Search, such as 35=8 11=order-7",
    spellcheck: "false",
    oninput() {
      clearTimeout(typing);
      typing = setTimeout(() => refresh(log), TYPING_MS);
    },
  });
  const heartbeats = h("input", { type: "checkbox", checked: true, onchange: () => refresh(log) });
  const paused = h("input", { type: "checkbox", onchange: () => refresh(log) });
  const tools = h("div.toolbar", search, h("label", heartbeats, " Heartbeats"), h("label", paused, " Pause"));
  let latest = {};

  // A message that is being read must not slide off the end of a busy session's list.
  const log = live("div.messages", async () => {
    const { comp_id } = params();
    if (!comp_id) return null;
    const q = search.value.trim();
    let shown = latest;
    if (shown.comp_id !== comp_id || shown.q !== q || !paused.checked) {
      shown = latest = { comp_id, q, ...(await get(path`sessions/${comp_id}/messages`, { q, limit: SHOWN })) };
    }
    const wanted = shown.messages.filter((each) => heartbeats.checked || each.msg_type !== "0").reverse();
    return wanted.length ? wanted.map((each) => message(each, comp_id)) : empty(q ? "No message matches." : "No messages.");
  });
  log.addEventListener("click", (event) => {
    if (event.target.closest("details:not([open])")) paused.checked = true;
  });

  const lists = h("div.stack", live("section.card.sessions", list), live("section.card.logons", refusedLogons));
  const detail = h("section.card.detail.stack", live("div.stack", details), tools, log);
  return {
    element: h("div.split.narrow", lists, detail),
    follow() {
      tools.hidden = !params().comp_id;
      paused.checked = false;
    },
  };
}
