// An order's story as a timeline, with each stage's arithmetic and rule.

import { h } from "./dom.js";
import { capital, clock, day, words } from "./format.js";
import { badge, empty } from "./parts.js";

function cited(part) {
  return [part.text, part.rule && part.outcome !== "skipped" && [" ", h("span.rule", part.rule)]];
}

function stage(each) {
  return h(
    `li.stage.${each.outcome}`,
    h("span", capital(words(each.stage).replace("bid offer", "bid or offer"))),
    badge(each.outcome.replace("refused", "rejected")),
    h("div", cited(each), each.arithmetic.map((line) => h("div.sum", line))),
  );
}

function step(each, index, all) {
  const before = all[index - 1]?.time;
  const newDay = before && day(before) !== day(each.time);
  return h(
    `li.step.${each.kind}`,
    { key: index },
    h("time", { datetime: each.time }, newDay && h("div", day(each.time)), before !== each.time && clock(each.time)),
    h("div", h("p", cited(each))),
    each.stages && h("ul", each.stages.map(stage)),
  );
}

export function steps(all) {
  if (!all.length) return empty("The journal no longer has this order's events.");
  return h("ol.steps", all.map(step));
}
