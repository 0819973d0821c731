// An order's story as a timeline, with each stage's arithmetic and rule.

import { h } from "./dom.js";
import { capital, clock, count, day, words } from "./format.js";
import { badge, empty } from "./parts.js";

const FIRST = 50;
const LAST = 250;

function cited(part) {
  return [part.text, part.rule && part.outcome !== "skipped" && [" ", h("span.rule", part.rule)]];
}

function stage(each) {
  return h(
    `li.stage.${each.outcome}`,
    h("span", capital(words(each.stage).replace("bid offer", "bid or offer"))),
    badge(each.outcome),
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

/** A drill-through can run for hours, so the middle of a long story is left out. */
export function steps(all) {
  if (!all.length) return empty("The journal no longer has this order's events.");
  const range = (from, to) => all.slice(from, to).map((each, index) => step(each, from + index, all));
  const skipped = all.length - FIRST - LAST;
  if (skipped <= 0) return h("ol.steps", range(0));
  const gap = h("li.empty", `${count(skipped)} steps are left out here. "gateway explain" prints them all.`);
  return h("ol.steps", range(0, FIRST), gap, range(FIRST + skipped));
}
