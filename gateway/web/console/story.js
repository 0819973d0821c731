// The Explain view: one order's chart and book, beside each decision about it.

import { Refusal, get, path } from "./api.js";
import { chart } from "./chart.js";
import { h } from "./dom.js";
import { capital, clock, count, day } from "./format.js";
import { drills, ladder, marks } from "./ladder.js";
import { live, refresh } from "./live.js";
import { cancelButton } from "./orders.js";
import { actions, badge, choice, empty, facts, heading, seriesLink } from "./parts.js";
import { here, params, storyOf, to } from "./route.js";
import { steps } from "./steps.js";

const PAGE = 500;

/** For what is a normal part of a story: a house quote as a trade's party, or a series that is no longer listed. */
function nothingIfUnknown(error) {
  if (error instanceof Refusal && error.code.startsWith("unknown_")) return null;
  throw error;
}

function others(stories, shown) {
  const link = (story) => {
    const time = story.steps[0]?.time;
    return choice(storyOf(story), story === shown, story.comp_id, time && ` · ${day(time)} ${clock(time)}`);
  };
  return h("div.chips", h("span.muted", `${stories.length} orders had this ClOrdID`), stories.map(link));
}

/** Links to the steps that a long story leaves out. */
function pages(story, from_step) {
  const folds = story.steps.filter((step) => step.kind === "folded");
  const link = (label, number) => choice(here({ order: story.order_id, from_step: number }), false, label);
  if (!from_step && !folds.length) return null;
  const next = from_step ? folds.find((fold) => fold.number > from_step) : folds[0];
  return h(
    "div.chips",
    h("span.muted", `${count(story.step_count)} steps`),
    from_step && link("First and latest", null),
    from_step > 1 && link("Earlier", Math.max(1, from_step - PAGE)),
    next && link(`From step ${count(next.number)}`, next.number),
  );
}

function summary(story, series) {
  return h(
    "section.card.stack",
    heading(
      h("span.code.client", story.cl_ord_id),
      badge(story.status),
      story.leaves_qty > 0 && actions(cancelButton(story)),
    ),
    h("p", capital(story.terms?.text ?? "an order that could not be read")),
    facts({
      Client: h("a", { href: to("sessions", { comp_id: story.comp_id }) }, story.comp_id),
      Series: story.series ? seriesLink(story.series) : null,
      OrderID: story.order_id,
      Filled: count(story.cum_qty),
      Average: story.avg_price,
      Open: count(story.leaves_qty),
    }),
    chart(story, series?.nbbo),
  );
}

async function tell() {
  let { cl_ord_id, comp_id, order, from_step } = params();
  if (order && !cl_ord_id) {
    const found = await get(path`orders/${order}`).catch(nothingIfUnknown);
    if (!found || found.order_type === "quote") return empty(`Order ${order} is a quote, or is no longer kept.`);
    ({ cl_ord_id, comp_id } = found);
  }
  if (!cl_ord_id) return empty("Enter a ClOrdID to see the market that the order found, what was decided, and why.");
  const { orders: stories } = await get("explain", { cl_ord_id, comp_id, from_step });
  const story = stories.find((each) => each.order_id === order) ?? stories[0];
  const series = story.leaves_qty ? await get(path`series/${story.series}`).catch(nothingIfUnknown) : null;
  const book = series && h("section.card.stack", heading("The book now", marks(series)), drills(series), ladder(series));
  return [
    stories.length > 1 && others(stories, story),
    h(
      "div.split",
      { key: story.order_id },
      h("div.stack", summary(story, series), book),
      h(
        "section.card.detail",
        heading("What happened, and why"),
        h("div.stack", pages(story, from_step), steps(story.steps)),
      ),
    ),
  ];
}

export function storyView() {
  const input = h("input", { type: "search", "aria-label": "ClOrdID", placeholder: "ClOrdID", spellcheck: "false" });
  const story = live("div.stack.story", tell);
  function onsubmit(event) {
    event.preventDefault();
    const address = to("story", { cl_ord_id: input.value });
    if (location.hash === address) refresh(story);
    else location.assign(address);
  }
  return {
    element: h("div.stack", h("form.toolbar", { onsubmit }, input, h("button.primary", "Explain")), story),
    follow() {
      input.value = params().cl_ord_id ?? "";
    },
  };
}
