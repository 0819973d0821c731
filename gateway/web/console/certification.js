// The Certification view: a session's standing and checklist, beside the chosen test.

import { download, get, path, send } from "./api.js";
import { attempt, awaitsAnotherPass } from "./attempt.js";
import { act, ask } from "./dialogs.js";
import { h } from "./dom.js";
import { live } from "./live.js";
import { actions, badge, button, choice, empty, heading } from "./parts.js";
import { here, params, to } from "./route.js";

const FILES = ["symbols.csv", "report.html", "report.json", "junit.xml"];

let revealed = null;

function askToReset(comp_id) {
  ask({
    title: `Forget all of ${comp_id}'s results?`,
    text: "Each test goes back to not run. This cannot be undone.",
    confirm: "Forget them",
    danger: true,
    async run() {
      await send("POST", path`certification/sessions/${comp_id}/reset`);
      return `Forgot ${comp_id}'s results.`;
    },
  });
}

function tally(label, { passed, failed, total }) {
  const text = `${passed} of ${total} ${label} passed${failed ? `, ${failed} failed` : ""}`;
  return h("label.tally", text, h("progress", { value: passed, max: total || 1 }));
}

function standing(checklist) {
  const { comp_id } = checklist;
  const report = (file) =>
    button(file, () => act(() => download(path`certification/sessions/${comp_id}/${file}`, file)));
  return h(
    "section.card.standing",
    heading(
      h("span.code", comp_id),
      badge(checklist.certified ? "certified" : "not_certified"),
      badge(checklist.logged_on ? "logged_on" : "logged_off"),
    ),
    tally("mandatory", checklist.mandatory),
    tally("optional", checklist.optional),
    actions(FILES.map(report), button("Reset…", () => askToReset(comp_id))),
  );
}

function groups(tests, chosen) {
  const row = (test) =>
    h(
      "li",
      { key: test.id },
      choice(
        here({ test: test.id }),
        test.id === chosen,
        h("span.code", test.id),
        h("span", test.title, !test.mandatory && h("span.muted", " · optional")),
        badge(test.status),
      ),
    );
  return [...Map.groupBy(tests, (test) => test.group)].map(([group, members]) => [
    h("h3", { key: group }, group),
    h("ul", { key: group }, members.map(row)),
  ]);
}

/** Only when the choice changes, so that a poll leaves the user's scrolling alone. */
function reveal(id) {
  if (id === revealed) return;
  revealed = id;
  requestAnimationFrame(() => document.querySelector(".checklist [aria-current]")?.scrollIntoView({ block: "nearest" }));
}

async function draw() {
  const address = location.hash;
  const { comp_id, test: chosen } = params();
  const { sessions } = await get("sessions");
  const chip = (session) =>
    choice(to("certification", { comp_id: session.comp_id }), session.comp_id === comp_id, session.comp_id);
  const picker = h("div.chips", { role: "group", "aria-label": "Session" }, sessions.map(chip));
  if (!sessions.some((session) => session.comp_id === comp_id)) {
    return [picker, empty("Choose the session that your client logs on to.")];
  }
  const route = path`certification/sessions/${comp_id}`;
  const checklist = await get(route);
  const { tests, running } = checklist;
  const toTake = (test) => ["not_run", "failed"].includes(test.status) || test.seed_chosen || awaitsAnotherPass(test);
  const shown = [chosen, running].map((id) => tests.find((test) => test.id === id)).find(Boolean);
  const { id } = shown ?? tests.find(toTake) ?? tests[0];
  // Once in the address, the test stays on show when it ends.
  if (id !== chosen && location.hash === address) {
    history.replaceState(null, "", here({ test: id }));
  }
  const next = tests.slice(tests.findIndex((test) => test.id === id) + 1).find(toTake);
  const result = await get(route + path`/tests/${id}`);
  reveal(id);
  return [
    picker,
    standing(checklist),
    h(
      "div.split.narrow",
      h("section.card.checklist", groups(tests, id)),
      h("section.card.detail.attempt", attempt(checklist, result, next)),
    ),
  ];
}

export function certificationView() {
  return { element: live("div.stack", draw) };
}
