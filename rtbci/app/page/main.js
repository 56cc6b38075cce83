// Shows the tab that the address names: `#TAB/PART/PART`.
//
// A tab's module exports `show(panel, parts, signal)`. It fills a new, empty panel, and may throw.
// `signal` aborts when the user leaves.

import { byId, html } from "./console/dom.js";
import * as participants from "./participants.js";
import * as protocols from "./protocols.js";
import * as rigs from "./rigs.js";
import * as session from "./session.js";
import * as today from "./today.js";
import { button, problem } from "./widgets.js";

const tabs = { today, participants, protocols, rigs, session };
let visit = new AbortController();

async function route() {
  visit.abort();
  visit = new AbortController();
  const [wanted, ...parts] = location.hash.slice(1).split("/");
  const name = Object.hasOwn(tabs, wanted) ? wanted : "today";
  for (const link of byId("places").children) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  const panel = html("div", { id: name, class: "panel", "aria-busy": "true" });
  byId("main").replaceChildren(panel);
  try {
    await tabs[name].show(panel, parts.map(decodeURIComponent), visit.signal);
  } catch (error) {
    panel.replaceChildren(html("section", { class: "card notice" }, problem(error.message), button("Try again", route)));
  }
  panel.removeAttribute("aria-busy");
}

if ((await session.watchSession()) && !location.hash) history.replaceState(null, "", "#session");
addEventListener("hashchange", route);
route();
