// An order's chart: its displayed price stepping against the NBBO, with its benchmarks and fills marked.

import { h, svg } from "./dom.js";
import { clock, count } from "./format.js";
import { priceScale, timeScale } from "./scales.js";

const HEIGHT = 310;
const [LEFT, TOP, BOTTOM] = [50, 10, 282];
const LABELLED_FILLS = 8;
const MARKED_FILLS = 500;

/** On a phone the chart is drawn narrower, since scaling it down would leave its labels unreadable. */
const fullWidth = () => Math.min(760, innerWidth - 40);
const right = () => fullWidth() - 8;

/** A span is a value from one x to another. The line breaks where there is no value. */
function stepLine(spans, name, y) {
  const part = (span, index) => `${spans[index - 1]?.[name] ? "V" : `M${span.from} `}${y(span[name])}H${span.to}`;
  return spans.map((span, index) => (span[name] ? part(span, index) : "")).join("");
}

function priceSpans(prices, x) {
  const until = (next) => (next ? x(next.time) : right());
  return prices.map(({ time, price }, index) => ({ price, from: x(time), to: until(prices[index + 1]) }));
}

/** An NBBO is recorded before the order acts on it. Drawn onward, it would seem to be crossed by the order. */
function nbboSpans(nbbo, present, x) {
  const since = (index) => (index ? x(nbbo[index - 1].time) : LEFT);
  const spans = nbbo.map(({ time, bid, ask }, index) => ({ bid, ask, from: since(index), to: x(time) }));
  return present ? [...spans, { ...present, from: since(nbbo.length), to: right() }] : spans;
}

function spread(spans, y) {
  const box = ({ from, to, bid, ask }) => `M${from} ${ask ? y(ask) : TOP}H${to}V${bid ? y(bid) : BOTTOM}H${from}Z`;
  return spans.map(box).join("");
}

/** Fills at one time and price would hide each other. */
function merged(fills) {
  const sums = new Map();
  for (const fill of fills) {
    const place = `${Date.parse(fill.time)} ${fill.price}`;
    sums.set(place, { ...fill, size: fill.size + (sums.get(place)?.size ?? 0) });
  }
  return [...sums.values()].slice(-MARKED_FILLS);
}

function axes(prices, times) {
  return [
    prices.ticks.map((price) => [
      svg("path.grid", { d: `M${LEFT} ${prices.at(price)}H${right()}` }),
      svg("text.axis.price", { x: LEFT - 8, y: prices.at(price) + 4 }, price.toFixed(2)),
    ]),
    times.ticks.map(({ moment, x }) => [
      svg("path.grid", { d: `M${x} ${BOTTOM}v6` }),
      svg("text.axis.time", { x, y: BOTTOM + 20 }, clock(moment)),
    ]),
    svg("path.grid", { d: `M${LEFT} ${BOTTOM}H${right()}` }),
    times.cuts.map((x) => svg("path.cut", { d: `M${x - 6} ${BOTTOM + 6}l6 -12m0 12l6 -12` })),
  ];
}

/** A buy steps up to the right, so the room is above and to the left of a mark, or below and to the right. */
function mark(kind, x, y, label, labelled, buying) {
  const d = kind === "benchmark" ? "m0 -7l7 7l-7 7l-7 -7z" : "m-5 0a5 5 0 1 0 10 0a5 5 0 1 0 -10 0";
  const width = label.length * 8;
  const left = kind === "fill" ? x - width > LEFT : x + width > right();
  const place = { x: x + (left ? -9 : 9), y: y + (left === buying ? -9 : 19), "text-anchor": left ? "end" : "start" };
  return svg(
    `g.${kind}`,
    svg("path", { d: `M${x} ${y}${d}` }, svg("title", label)),
    labelled && svg("text", place, label),
  );
}

/** `present` is the NBBO now, for an order that is still open. */
export function chart(story, present) {
  const { prices, nbbo, benchmarks } = story.chart;
  const fills = merged(story.chart.fills);
  const levels = [
    ...[...prices, ...benchmarks, ...fills].map((point) => point.price),
    ...[...nbbo, present].flatMap((point) => [point?.bid, point?.ask]),
  ].filter(Boolean);
  const moments = [...prices, ...nbbo, ...fills].map((point) => point.time);
  if (!levels.length || !moments.length) return null;

  const vertical = priceScale(levels.map(Number), TOP, BOTTOM);
  const horizontal = timeScale(moments, LEFT + 36, right() - 44);
  const x = (time) => Math.round(horizontal.at(time) * 10) / 10;
  const y = (price) => Math.round(vertical.at(Number(price)) * 10) / 10;
  const market = nbboSpans(nbbo, present, x);
  const buying = story.terms?.side === "buy";
  const limit = story.terms?.limit;
  const limitFits = Boolean(limit) && y(limit) >= TOP && y(limit) <= BOTTOM;
  const legend = {
    order: "Displayed price",
    bid: "NBB",
    ask: "NBO",
    limit: limitFits && `Limit ${limit}`,
    benchmark: benchmarks.length > 0 && "Benchmark",
    fill: fills.length > 0 && "Fill",
  };
  const few = fills.length <= LABELLED_FILLS;
  return h(
    "figure.chart",
    svg(
      "svg",
      { viewBox: `0 0 ${fullWidth()} ${HEIGHT}`, role: "img", "aria-label": "The order's price against the NBBO" },
      svg("path.spread", { d: spread(market, y) }),
      axes(vertical, horizontal),
      limitFits && svg("path.line.limit", { d: `M${LEFT} ${y(limit)}H${right()}` }),
      svg("path.line.order", { d: stepLine(priceSpans(prices, x), "price", y) }),
      ["bid", "ask"].map((side) => svg(`path.line.${side}`, { d: stepLine(market, side, y) })),
      benchmarks.map(({ time, price }) =>
        mark("benchmark", x(time), y(price), `benchmark ${price}`, true, buying),
      ),
      fills.map(({ time, price, size }) =>
        mark("fill", x(time), y(price), `${count(size)} at ${price}`, few, buying),
      ),
    ),
    h(
      "figcaption",
      Object.entries(legend).map(([kind, label]) => label && h(`span.key.${kind}`, label)),
      h("span.muted", "The NBBO is sampled at each decision."),
      horizontal.cuts.length > 0 && h("span.muted", "// marks a long wait."),
    ),
  );
}
