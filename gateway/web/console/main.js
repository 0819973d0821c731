// The console's entry point: shows the view that the address names.

import { watchAccess } from "./access.js";
import { certificationView } from "./certification.js";
import { marketClock } from "./clock.js";
import { h, render } from "./dom.js";
import { refresh } from "./live.js";
import { marketView } from "./market.js";
import { operatorView } from "./operator.js";
import { ordersView } from "./orders.js";
import { operatorOnly } from "./parts.js";
import { riskView } from "./risk.js";
import { to, view } from "./route.js";
import { sessionsView } from "./sessions.js";
import { storyView } from "./story.js";
import { offerThemes } from "./theme.js";

// A view has an `element`, and may have a `follow` that sets its inputs from the address.
const VIEWS = new Map([
  ["market", { title: "Market", ...marketView() }],
  ["orders", { title: "Orders", ...ordersView() }],
  ["story", { title: "Explain", ...storyView() }],
  ["sessions", { title: "Sessions", ...sessionsView() }],
  ["risk", { title: "Risk", ...riskView() }],
  ["certification", { title: "Certification", ...certificationView() }],
  ["operator", { title: "Operator", ...operatorView() }],
]);
const main = document.querySelector("main");

function show() {
  if (!VIEWS.has(view())) history.replaceState(null, "", to("market"));
  const shown = VIEWS.get(view());
  shown.address = location.hash;
  const links = [...VIEWS].map(([name, each]) => {
    const link = h("a", { href: each.address ?? to(name), "aria-current": each === shown && "page" }, each.title);
    return name === "operator" ? operatorOnly(link) : link;
  });
  render(document.querySelector("nav"), links, h("a", { href: "docs" }, "API"));
  document.title = `${shown.title} · Gateway console`;
  if (!shown.element.isConnected) {
    main.replaceChildren(shown.element);
    scrollTo(0, 0);
  }
  shown.follow?.();
  refresh(main);
}

addEventListener("hashchange", show);
addEventListener("keydown", (event) => {
  const search = main.querySelector("input[type=search]");
  if (event.key === "/" && search && !event.target.closest("input, dialog")) {
    event.preventDefault();
    search.focus();
    search.select();
  }
});
offerThemes();
watchAccess();
document.querySelector("#status").append(marketClock());
show();
refresh(document.querySelector("header"));
