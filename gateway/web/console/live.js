// Panels that poll. One asks only while it can be seen, never overlaps itself, and rests longer after a slow answer.

import { Refusal, Unreachable } from "./api.js";
import { h, render } from "./dom.js";
import { sentence } from "./format.js";

const TICK_MS = 200;
const LEAST_REST_MS = 1_000;
const LONGEST_REST_MS = 15_000;
const REST_PER_WAIT = 20;

const panels = [];
let paused = false;

/** `draw` fetches, and returns the panel's children. Keep inputs outside it. */
export function live(selector, draw) {
  const element = h(selector);
  panels.push({ element, draw, due: 0, turn: 0 });
  return element;
}

/** Redraws the panels that can be seen, or those among them that `scope` holds. */
export function refresh(scope = document) {
  return Promise.all(panels.filter((panel) => isActive(panel) && scope.contains(panel.element)).map(redraw));
}

export function pause(on) {
  paused = on;
}

function isActive(panel) {
  return !paused && !document.hidden && panel.element.isConnected;
}

async function redraw(panel) {
  const turn = ++panel.turn;
  const began = performance.now();
  let rest = LEAST_REST_MS;
  panel.due = Infinity;
  try {
    const children = await panel.draw();
    rest = Math.max(rest, Math.min((performance.now() - began) * REST_PER_WAIT, LONGEST_REST_MS));
    if (turn === panel.turn) render(panel.element, children);
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof Unreachable)) throw error;
    if (error instanceof Refusal && error.code !== "unauthorized" && turn === panel.turn) {
      render(panel.element, h("p.empty", sentence(error.message)));
    }
  } finally {
    if (turn === panel.turn) panel.due = performance.now() + rest;
  }
}

setInterval(() => {
  for (const panel of panels) if (isActive(panel) && panel.due <= performance.now()) redraw(panel);
}, TICK_MS);
