// The button that returns the market, or one firm, to its start.

import { send } from "./api.js";
import { ask } from "./dialogs.js";
import { button } from "./parts.js";

export function resetButton(firm) {
  const name = firm ? `firm ${firm}` : "the market";
  const effect = firm
    ? "Its sessions are logged out, its open orders are cancelled, and its sequence numbers return to 1."
    : "Every session is logged out and returns to sequence number 1, and the books return to the configured start.";
  return button(firm ? "Reset the firm…" : "Reset the market…", () =>
    ask({
      title: `Reset ${name}?`,
      text: `${effect} Certification results stay.`,
      confirm: "Reset",
      danger: true,
      async run() {
        await send("POST", "reset", { firm });
        return `Reset ${name}.`;
      },
    }),
  );
}
