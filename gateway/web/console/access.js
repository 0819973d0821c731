// Whose token the console holds, and what it does when the gateway does not answer or wants one.

import { Refusal, connection, get, hasToken, keepToken } from "./api.js";
import { ask, field } from "./dialogs.js";
import { h, render } from "./dom.js";
import { clock } from "./format.js";
import { pause, refresh } from "./live.js";
import { button } from "./parts.js";

const banner = document.querySelector("#unreachable");
let asking = false;

function askForToken() {
  if (asking) return;
  asking = true;
  pause(true); // each refused call is a warning in the gateway's log
  const dialog = ask({
    title: "This gateway needs a token",
    text: "Enter your firm's api_token or, as the operator, http.token. It is kept in this tab until you close it.",
    fields: field("Token", "token", { type: "password", required: true }),
    confirm: "Continue",
    required: true,
    async run({ token }) {
      keepToken(token);
      await get("clock").catch((error) => {
        throw error.code === "unauthorized" ? new Refusal(error.code, "The gateway does not know that token") : error;
      });
    },
  });
  dialog.addEventListener("close", () => {
    asking = false;
    pause(false);
    refresh();
  });
}

/** Shows whose token this is, and hides from a firm what only the operator may do. */
export function caller({ firm }) {
  document.documentElement.dataset.caller = firm ? "firm" : "operator";
  function signOut() {
    keepToken("");
    location.replace(location.pathname);
  }
  return hasToken() && h("span.caller", h("strong", firm ?? "Operator"), " ", button("Sign out", signOut));
}

export function watchAccess() {
  connection.addEventListener("unauthorized", askForToken);
  connection.addEventListener("unreachable", () => {
    if (!banner.hidden) return;
    const since = clock(Date.now()).slice(0, 8);
    render(banner, `The gateway has not answered since ${since} ET. What you see may be out of date. Trying again…`);
    banner.hidden = false;
  });
  connection.addEventListener("answered", () => {
    banner.hidden = true;
  });
}
