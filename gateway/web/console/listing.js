// The forms that list series: one by its symbol, or many from an option chain.

import { Refusal, get, path, send } from "./api.js";
import { ask, field } from "./dialogs.js";
import { h, render } from "./dom.js";
import { count, sentence } from "./format.js";
import { to } from "./route.js";

const PROGRESS_MS = 300;

/** Given a series that is already listed, this replaces its house quotes. */
export function askToList(listed) {
  ask({
    title: listed ? `House quotes in ${listed}` : "List a series",
    text: listed ? "These take the place of its house quotes. Give none to withdraw them." : null,
    fields: [
      !listed && field("OSI symbol", "series", { required: true, placeholder: "XYZ270618C00100000" }),
      field("House quotes", "quotes", { rows: 3, hint: "One a line, such as 10@2.00 x 10@2.10, with - for no side." }),
    ],
    confirm: listed ? "Set" : "List",
    async run({ series = listed, quotes }) {
      if (!/\w/.test(series)) throw new Refusal("bad_request", "give the series' OSI symbol");
      const lines = quotes.split(/\s*\n\s*/).filter(Boolean);
      const body = listed || lines.length ? { quotes: lines } : {};
      const answer = await send("PUT", path`series/${series}`, body);
      if (listed) return `Set the house quotes in ${listed}.`;
      location.assign(to("market", { q: answer.series, series: answer.series }));
      return `Listed ${answer.series}.`;
    },
  });
}

export function askForChain() {
  const progress = h("div.stack", { role: "status" });
  let loading = false;

  async function follow() {
    while (loading) {
      const { stage, done, total } = await get("chains/progress").catch(() => ({}));
      if (loading && total) {
        const text = stage === "reading" ? `Reading row ${count(done)}` : `Listing series ${count(done)}`;
        render(progress, h("progress", { value: done, max: total }), h("small", `${text} of ${count(total)}`));
      }
      await new Promise((resume) => setTimeout(resume, PROGRESS_MS));
    }
  }

  ask({
    title: "Load an option chain",
    text: "Cboe's quote table download, or a CSV file with a symbol, a bid and an ask on each row.",
    fields: [field("File", "file", { type: "file", required: true }), progress],
    confirm: "Load",
    async run({ file }) {
      loading = true;
      follow();
      try {
        const { listed, expired, classes, warning } = await send("POST", "chains", file);
        const skipped = expired ? ` Skipped ${count(expired)} that had expired.` : "";
        return `Listed ${count(listed)} series${listed ? ` in ${classes.join(", ")}` : ""}.${skipped}${warning ? ` ${sentence(warning)}` : ""}`;
      } finally {
        loading = false;
        render(progress);
      }
    },
  });
}
