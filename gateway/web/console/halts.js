// The buttons that halt, resume or force open a series or a class.

import { send } from "./api.js";
import { ask } from "./dialogs.js";
import { button } from "./parts.js";

const CHANGES = [
  ["halt", "Halt", "Trading stops until you resume it.", "Halted"],
  ["resume", "Resume", "Trading starts again with an opening auction.", "Resumed"],
  ["open", "Force open", "What is queuing opens now, however wide its market is.", "Forced open"],
];

export function haltButtons(route, name) {
  return CHANGES.map(([action, label, text, done]) =>
    button(label, () =>
      ask({
        title: `${label} ${name}?`,
        text,
        confirm: label,
        danger: action === "halt",
        async run() {
          await send("POST", `${route}/${action}`);
          return `${done} ${name}.`;
        },
      }),
    ),
  );
}
