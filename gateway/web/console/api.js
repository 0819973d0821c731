// Calls to the gateway's HTTP API, with the token if it asks for one.

const READ_TIMEOUT_MS = 10_000;

export class Refusal extends Error {
  constructor(code, detail) {
    super(detail);
    this.code = code;
  }
}

export class Unreachable extends Error {}

/** Tells of `answered`, `unreachable` and `unauthorized`. */
export const connection = new EventTarget();

export function keepToken(token) {
  sessionStorage.setItem("token", token);
}

export function hasToken() {
  return Boolean(sessionStorage.getItem("token"));
}

/** A template tag that makes each value one level of the path. */
export function path(strings, ...values) {
  return String.raw(strings, ...values.map(encodeURIComponent));
}

export function queryOf(values) {
  const given = Object.entries(values).filter(([, value]) => (value ?? "") !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

function authorization() {
  const token = sessionStorage.getItem("token");
  // A header holds bytes, and the gateway compares the token's UTF-8.
  return token ? { Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}` } : {};
}

async function request(method, route, { body, signal } = {}) {
  let response, content;
  try {
    response = await fetch(`api/${route}`, { method, body, signal, headers: authorization(), cache: "no-store" });
    content = await response.blob();
  } catch {
    response = null;
  }
  if (!response || response.status >= 502) {
    connection.dispatchEvent(new Event("unreachable"));
    throw new Unreachable("The gateway did not answer.");
  }
  connection.dispatchEvent(new Event(response.status === 401 ? "unauthorized" : "answered"));
  if (response.ok) return content;
  const fallback = { error: "http_error", detail: `the gateway answered ${response.status}; see its log` };
  const { error, detail } = content.type.includes("json") ? await parsed(content) : fallback;
  throw new Refusal(error, detail);
}

async function parsed(content) {
  return JSON.parse(await content.text());
}

export async function get(route, query = {}) {
  return parsed(await request("GET", route + queryOf(query), { signal: AbortSignal.timeout(READ_TIMEOUT_MS) }));
}

/** `body` is a file to send as it is, or anything else to send as JSON. */
export async function send(method, route, body) {
  const json = body && !(body instanceof Blob) && new Blob([JSON.stringify(body)], { type: "application/json" });
  return parsed(await request(method, route, { body: json || body }));
}

/** A plain link could not carry the token. */
export async function download(route, name) {
  save(await request("GET", route), name);
}

export function save(content, name) {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  URL.revokeObjectURL(href);
}
