// Carrying out an action, at once or through a form, and saying how it went.

import { Refusal, Unreachable } from "./api.js";
import { h, render } from "./dom.js";
import { sentence } from "./format.js";
import { refresh } from "./live.js";
import { actions, button } from "./parts.js";

const NOTICE_MS = 6_000;

function notify(text, tone) {
  const notice = h(`p.notice.${tone}`, text);
  render(document.querySelector("#notices"));
  document.querySelector("#notices").append(notice);
  setTimeout(() => notice.remove(), NOTICE_MS);
}

function explained(error) {
  if (error instanceof Unreachable) return `${error.message} Check whether it acted before you try again.`;
  if (error instanceof Refusal) return sentence(error.message);
  throw error;
}

/** `run` may return a sentence that says what was done. */
export async function act(run) {
  try {
    const done = await run();
    if (typeof done === "string") notify(done, "good");
  } catch (error) {
    notify(explained(error), "bad");
  }
  await refresh();
}

export function field(label, name, { hint, options, ...attributes } = {}) {
  const option = (value) => h("option", { selected: value === attributes.value }, value);
  const input = options
    ? h("select", { name }, options.map(option))
    : h(attributes.rows ? "textarea" : "input", { name, autocomplete: "off", spellcheck: "false", ...attributes });
  return h(attributes.type === "checkbox" ? "div.field.check" : "div.field", h("label", h("span", label), input), hint && h("small", hint));
}

export function pair(...fields) {
  return h("div.pair", fields);
}

/** A form's values without the empty ones, for which the gateway has defaults. */
export function filledIn(values) {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== ""));
}

/** A whole number if the text is one. Other text goes as it is, for the gateway to name in its error. */
export function whole(text) {
  return /^\d{1,15}$/.test(text) ? Number(text) : text;
}

/** A modal form. `run` gets its values by name. A refusal is shown in the form, which keeps what was typed. */
export function ask({ title, text, fields = [], confirm, danger = false, required = false, run }) {
  const fault = h("p.fault", { role: "alert" });
  const submit = h("button", { class: danger ? "danger" : "primary" }, confirm);
  const back = !required && button("Back", () => dialog.close());
  const form = h("form", h("h2", title), text && h("p", text), fields, fault, actions(back, submit));
  const dialog = h("dialog", { "aria-label": title, closedby: required && "none" }, form);
  const trimmed = ([name, value]) => [name, value instanceof File ? value : value.trim()];

  form.onsubmit = async (event) => {
    event.preventDefault();
    if (submit.ariaDisabled) return;
    submit.ariaDisabled = "true"; // `disabled` would drop the keyboard's focus
    render(fault);
    try {
      const done = await run(Object.fromEntries([...new FormData(form)].map(trimmed)));
      dialog.close();
      await act(() => done);
    } catch (error) {
      if (dialog.open) render(fault, explained(error));
      else notify(explained(error), "bad");
    } finally {
      submit.ariaDisabled = null;
    }
  };
  dialog.onclose = () => dialog.remove();
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}
