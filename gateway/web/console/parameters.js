// The form for a class's parameters. It is built from what the gateway reports, and sends only what was changed.

import { get, path, send } from "./api.js";
import { ask, field, whole } from "./dialogs.js";
import { h } from "./dom.js";
import { capital, sentence, words } from "./format.js";

const SECTIONS = ["drill_through", "wide_market", "fat_finger", "market_width", "no_bid_offer", "opening"];
const CHOICES = {
  enabled: ["true", "false"],
  stop_election: ["trade_or_quote", "trade"],
  maker_exemption: ["all", "day"],
};

const isSection = (value) => value?.constructor === Object;

function write(value) {
  if (!Array.isArray(value)) return String(value ?? "");
  const band = ({ amount, percent, up_to }) => `${amount ?? `${percent}%`}${up_to ? ` up to ${up_to}` : ""}`;
  return value.map(band).join(", ");
}

function read(text, before) {
  if (typeof before === "boolean") return text === "true";
  if (typeof before === "number") return whole(text);
  if (!/%| up to /.test(text)) return text;
  return text.split(/,\s+/).map((band) => {
    const [amount, ...bound] = band.split(/\s+up to\s+/);
    const size = amount.endsWith("%") ? { percent: whole(amount.slice(0, -1)) } : { amount };
    return bound.length ? { ...size, up_to: bound.join(" up to ") } : size;
  });
}

function fieldsOf(section, prefix) {
  return Object.entries(section).map(([name, value]) => {
    if (!isSection(value)) return field(name, prefix + name, { value: write(value), options: CHOICES[name] });
    const title = prefix ? `In ${name.toUpperCase()} alone` : capital(words(name));
    return h("details", { open: name === SECTIONS[0] }, h("summary", title), fieldsOf(value, `${prefix}${name}.`));
  });
}

function changesIn(section, values, prefix) {
  const changes = {};
  for (const [name, before] of Object.entries(section)) {
    if (isSection(before)) {
      const inner = changesIn(before, values, `${prefix}${name}.`);
      if (Object.keys(inner).length) changes[name] = inner;
    } else if (values[prefix + name] !== write(before)) {
      changes[name] = read(values[prefix + name], before);
    }
  }
  return changes;
}

export async function askForParameters(name) {
  const { parameters } = await get(path`classes/${name}`);
  const editable = Object.fromEntries([...SECTIONS, "stop_election"].map((key) => [key, parameters[key]]));
  ask({
    title: `Parameters of class ${name}`,
    text: [
      "An amount is one price, or bands such as ",
      h("span.code", "0.10 up to 3.00, 0.20 up to 10.00, 0.50"),
      ". A change to wide market protection reaches GTH and Curb too.",
    ],
    fields: h("div.parameters", fieldsOf(editable, "")),
    confirm: "Apply",
    async run(values) {
      const changes = changesIn(editable, values, "");
      if (!Object.keys(changes).length) return "Nothing was changed.";
      const { warnings } = await send("PATCH", path`classes/${name}/parameters`, changes);
      return [`Changed the parameters of class ${name}.`, ...warnings.map(sentence)].join(" ");
    },
  });
}
