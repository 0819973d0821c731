// What is on show lives in the address, as #/VIEW?NAME=VALUE, so that it can be bookmarked, shared and gone back to.

import { queryOf } from "./api.js";

export function view() {
  return location.hash.slice(2).split("?")[0];
}

export function params() {
  return Object.fromEntries(new URLSearchParams(location.hash.replace(/^[^?]*/, "")));
}

export function to(name, values = {}) {
  return `#/${name}${queryOf(values)}`;
}

/** The present address with some values changed. */
export function here(changes) {
  return to(view(), { ...params(), ...changes });
}

export function storyOf(order) {
  return to("story", { cl_ord_id: order.cl_ord_id, comp_id: order.comp_id, order: order.order_id });
}
