// An order's chart: its displayed price stepping against the NBBO, with its benchmarks and fills marked.

import { h, svg } from "./dom.js";
import { clock, count } from "./format.js";
import { priceScale, timeScale } from "./scales.js";

const [WIDTH, HEIGHT] = [760, 310];
const [LEFT, RIGHT, TOP, BOTTOM] = [58, 752, 10, 282];
const LABELLED_FILLS = 8;
const MARKED_FILLS = 500;

/** Each value holds until the next point. The line breaks where there is none. */
function stepLine(points, name, x, y) {
  return points
    .map((point, index) => {
      if (point[name] === null) return "";
      const until = index + 1 < points.length ? x(points[index + 1].time) : RIGHT;
      return `${points[index - 1]?.[name] ? "V" : `M${x(point.time)} `}${y(point[name])}H${until}`;
    })
    .join("");
}

function spread(nbbo, x, y) {
  return nbbo
    .map(({ time, bid, ask }, index) => {
      const until = index + 1 < nbbo.length ? x(nbbo[index + 1].time) : RIGHT;
      return `M${x(time)} ${ask ? y(ask) : TOP}H${until}V${bid ? y(bid) : BOTTOM}H${x(time)}Z`;
    })
    .join("");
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
      svg("path.grid", { d: `M${LEFT} ${prices.at(price)}H${RIGHT}` }),
      svg("text.axis.price", { x: LEFT - 8, y: prices.at(price) + 4 }, price.toFixed(2)),
    ]),
    times.ticks.map(({ moment, x }) => [
      svg("path.grid", { d: `M${x} ${BOTTOM}v6` }),
      svg("text.axis.time", { x, y: BOTTOM + 20 }, clock(moment)),
    ]),
    svg("path.grid", { d: `M${LEFT} ${BOTTOM}H${RIGHT}` }),
    times.cuts.map((x) => svg("path.cut", { d: `M${x - 6} ${BOTTOM + 6}l6 -12m0 12l6 -12` })),
  ];
}

function mark(kind, shape, x, y, label, labelled, below) {
  const d = shape === "diamond" ? "m0 -7l7 7l-7 7l-7 -7z" : "m-5 0a5 5 0 1 0 10 0a5 5 0 1 0 -10 0";
  const late = x > RIGHT - 130;
  const place = { x: x + (late ? -9 : 9), y: y + (below ? 19 : -9), "text-anchor": late ? "end" : "start" };
  return svg(
    `g.${kind}`,
    svg("path", { d: `M${x} ${y}${d}` }, svg("title", label)),
    labelled && svg("text", place, label),
  );
}

export function chart(story) {
  const { prices, nbbo, benchmarks } = story.chart;
  const fills = merged(story.chart.fills);
  const levels = [
    ...[...prices, ...benchmarks, ...fills].map((point) => point.price),
    ...nbbo.flatMap((point) => [point.bid, point.ask]),
  ].filter(Boolean);
  if (!levels.length) return null;

  const vertical = priceScale(levels.map(Number), TOP, BOTTOM);
  const moments = [...prices, ...nbbo, ...fills].map((point) => point.time);
  const horizontal = timeScale(moments, LEFT + 16, RIGHT - 48);
  const x = (time) => Math.round(horizontal.at(time) * 10) / 10;
  const y = (price) => Math.round(vertical.at(Number(price)) * 10) / 10;
  const selling = story.terms?.side === "sell";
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
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "The order's price against the NBBO" },
      svg("path.spread", { d: spread(nbbo, x, y) }),
      axes(vertical, horizontal),
      limitFits && svg("path.line.limit", { d: `M${LEFT} ${y(limit)}H${RIGHT}` }),
      ["bid", "ask"].map((side) => svg(`path.line.${side}`, { d: stepLine(nbbo, side, x, y) })),
      svg("path.line.order", { d: stepLine(prices, "price", x, y) }),
      benchmarks.map(({ time, price }) =>
        mark("benchmark", "diamond", x(time), y(price), `benchmark ${price}`, true, !selling),
      ),
      fills.map(({ time, price, size }) =>
        mark("fill", "circle", x(time), y(price), `${count(size)} at ${price}`, few, selling),
      ),
    ),
    h(
      "figcaption",
      Object.entries(legend).map(([kind, label]) => label && h(`span.key.${kind}`, label)),
      h("span.muted", "The NBBO is as each decision found it.", horizontal.cuts.length > 0 && " // cuts a wait short."),
    ),
  );
}
