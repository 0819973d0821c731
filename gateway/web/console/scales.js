// A chart's two axes: where a price or a time goes, and which ones get a label.

const LONGEST_PERIOD_MS = 3_000;
const PRICE_TICKS = 6;
const LABEL_WIDTH = 84;

export function priceScale(prices, top, bottom) {
  const least = prices.reduce((a, b) => Math.min(a, b));
  const most = prices.reduce((a, b) => Math.max(a, b));
  const margin = Math.max((most - least) * 0.08, 0.02);
  const [low, high] = [least - margin, most + margin];
  const rough = Math.max((high - low) / PRICE_TICKS, 0.01);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= rough * 0.8);
  const ticks = [];
  for (let n = Math.max(Math.ceil(low / step), 0); n * step <= high; n++) ticks.push(n * step);
  return { ticks, at: (price) => bottom - ((price - low) / (high - low)) * (bottom - top) };
}

/** A stop may wait for hours and then run its course in seconds, so long waits are cut short. `cuts` marks them. */
export function timeScale(times, left, right) {
  const moments = [...new Set(times.map(Date.parse))].sort((a, b) => a - b);
  const places = new Map();
  const cuts = [];
  let span = 0;
  moments.forEach((moment, index) => {
    const wait = index ? moment - moments[index - 1] : 0;
    if (wait > LONGEST_PERIOD_MS) cuts.push(span + LONGEST_PERIOD_MS / 4);
    span += wait > LONGEST_PERIOD_MS ? LONGEST_PERIOD_MS / 2 : wait;
    places.set(moment, span);
  });
  const x = (place) => left + (span ? place / span : 0.5) * (right - left);
  const ticks = [];
  for (const [moment, place] of places) {
    if (!ticks.length || x(place) - ticks.at(-1).x >= LABEL_WIDTH) ticks.push({ moment, x: x(place) });
  }
  return { ticks, cuts: cuts.map(x), at: (time) => x(places.get(Date.parse(time))) };
}
