// One certification test: taking it, what to send next, why it failed, and what went over the wire.

import { path, send } from "./api.js";
import { act } from "./dialogs.js";
import { h } from "./dom.js";
import { clock, count, day, sentence } from "./format.js";
import { direction } from "./messages.js";
import { actions, badge, button, facts, heading, table } from "./parts.js";
import { here } from "./route.js";

/** One button serves to start, stop and retake, so that it keeps the keyboard's focus throughout. */
function control({ comp_id, running }, test) {
  if (test.status === "not_applicable") return null;
  if (running && running !== test.id) return h("a.button", { href: here({ test: running }) }, `${running} is running`);
  const [label, action] = running ? ["Stop", "stop"] : [test.attempt ? "Retake" : "Start", "start"];
  const route = path`certification/sessions/${comp_id}/tests/${test.id}/${action}`;
  const element = button(label, () => act(() => send("POST", route)), running ? null : "primary");
  return Object.assign(element, { key: "control" });
}

function prompt({ step, say, series, msg_type, automatic, fields }) {
  const columns = [
    ["Tag", (field) => field.tag, "number"],
    ["Name", (field) => field.name],
    ["Expected", (field) => [field.words, field.note && h("div.muted", field.note)], "rest wrap"],
  ];
  return h(
    "div.callout.busy.stack.prompt",
    { key: "prompt" },
    h("p", h("strong", `Step ${step}. `), say),
    h(
      "p",
      `Waiting for 35=${msg_type}. `,
      automatic ? "A FIX engine sends this by itself." : ["The test's series is ", h("span.code.series", series), "."],
    ),
    fields.length > 0 && table(columns, fields),
  );
}

function failure({ step, text, tag, expected, received }) {
  return h(
    "div.callout.bad.stack.failure",
    { key: "failure" },
    h("p", h("strong", `Failed at step ${step}. `), sentence(text)),
    tag !== null && facts({ Tag: tag, Expected: expected, Received: received ?? "nothing" }),
  );
}

function steps(test) {
  const item = (step) =>
    h(
      `li.${step.status}`,
      h("span.muted", `${step.number}. ${step.actor}`),
      h("span", step.say),
      step.status !== "pending" && badge(step.status),
    );
  return [h("h3", "Steps"), h("ol.script", test.steps.map(item))];
}

function log({ messages, messages_left_out: leftOut }) {
  const columns = [
    ["Step", (each) => each.step, "number muted"],
    ["Time (ET)", (each) => [h("div.muted", clock(each.time)), direction(each.direction === "from_client")]],
    ["Message", (each) => [each.fault && badge(each.fault), h("div.raw", each.text)], "rest wrap"],
  ];
  return [
    h("h3", "Messages", leftOut > 0 && ` (${count(leftOut)} left out)`),
    h("div.log", { key: "log" }, table(columns, messages)),
  ];
}

function warnings(found) {
  const columns = [
    ["Tag", (each) => each.tag, "number"],
    ["Messages", (each) => each.count, "number"],
    ["Warning", (each) => [each.text, h("div.raw", each.message)], "rest wrap"],
  ];
  return [h("h3", "What would go wrong in production"), h("div.warnings", { key: "warnings" }, table(columns, found))];
}

function refusal({ time, reason, text }) {
  return h("p.callout.bad.refusal", `A Logon was refused at ${clock(time).slice(0, 8)}. ${reason}: ${text}`);
}

export const awaitsAnotherPass = (test) => test.passes_in_a_row > 0 && test.passes_in_a_row < test.passes_needed;

function passed(test) {
  let remark = test.seed_chosen ? " Its seed was chosen, so it does not count." : "";
  if (awaitsAnotherPass(test)) {
    remark = ` After ${test.misreads} wrong answers, it counts at ${test.passes_needed} passes in a row. Take it again.`;
  }
  return h("p.callout.good", `Passed at attempt ${test.attempt}.${remark}`);
}

function earlier(attempts) {
  const columns = [
    ["Attempt", (each) => each.attempt, "number"],
    ["Started (ET)", (each) => each.started && `${day(each.started)} ${clock(each.started).slice(0, 8)}`],
    ["Result", (each) => badge(each.status)],
    ["Failure", (each) => each.failure?.text ?? "", "rest wrap"],
  ];
  return [h("h3", "Earlier attempts"), h("div.earlier", { key: "earlier" }, table(columns, attempts.toReversed()))];
}

export function attempt(checklist, test, next) {
  const onward = next && h("a.button", { href: here({ test: next.id }) }, "Next test");
  return h(
    "div.stack",
    heading(`${test.id} ${test.title}`, badge(test.status), actions(control(checklist, test), onward)),
    h("p.muted", `${test.mandatory ? "Mandatory" : "Optional"}. ${test.purpose}`),
    test.notes.map((note) => h("p.muted", note)),
    h(
      "div.stack.outcome",
      { key: "outcome", "aria-live": "polite" },
      test.applies_to && h("p.callout", `This test is only ${test.applies_to}.`),
      test.refused_logons.slice(-3).map(refusal),
      test.prompt && prompt(test.prompt),
      test.failure && failure(test.failure),
      test.status === "passed" && passed(test),
    ),
    test.seed !== null && h("p.muted.seed", `The attempt's seed was ${test.seed}.`),
    steps(test),
    test.warnings.length > 0 && warnings(test.warnings),
    test.messages.length > 0 && log(test),
    test.earlier.length > 0 && earlier(test.earlier),
  );
}
