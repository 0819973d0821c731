// What the console does when the gateway does not answer, or wants its token.

import { Refusal, connection, get, keepToken } from "./api.js";
import { ask, field } from "./dialogs.js";
import { render } from "./dom.js";
import { clock } from "./format.js";
import { pause, refresh } from "./live.js";

const banner = document.querySelector("#unreachable");
let asking = false;

function askForToken() {
  if (asking) return;
  asking = true;
  pause(true); // each refused call is a warning in the gateway's log
  const dialog = ask({
    title: "This gateway needs its token",
    text: "Enter the value of http.token. It is kept in this tab until you close it.",
    fields: field("Token", "token", { type: "password", required: true }),
    confirm: "Continue",
    required: true,
    async run({ token }) {
      keepToken(token);
      await get("clock").catch((error) => {
        throw error.code === "unauthorized" ? new Refusal(error.code, "That is not the gateway's token") : error;
      });
    },
  });
  dialog.addEventListener("close", () => {
    asking = false;
    pause(false);
    refresh();
  });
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
