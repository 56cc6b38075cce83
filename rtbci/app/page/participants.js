// The Participants tab: everyone in the lab, and one participant's history.

import { call } from "./api.js";
import { html } from "./console/dom.js";
import { counted, minutes } from "./console/format.js";
import { curveCard } from "./curve.js";
import { dayOf, finder, offerText, strataText, table, titleOf } from "./people.js";
import { address, link, problem } from "./widgets.js";
import { reportLink, workCard } from "./work.js";

export async function show(panel, [study, participant], signal) {
  const groups = (await call("today/list")).groups.filter((group) => group.people.length);
  if (!groups.length) {
    return panel.append(html("section", { class: "card notice" },
      html("h2", {}, "No participants yet"), html("p", {}, "Each participant’s sessions, learning curve and reports will be here."), link("Go to Today", "#today", "button")));
  }
  const right = html("div", { class: "stack scroll" });
  const list = html("div", { class: "scroll grow" });
  let visit = new AbortController();

  // The list stays as it is, with its search, its place and the keyboard's focus.
  function choose(who) {
    visit.abort();
    visit = new AbortController();
    const place = address("participants", who.study, who.participant);
    history.replaceState(null, "", place);
    for (const entry of list.querySelectorAll("a")) entry.ariaCurrent = entry.getAttribute("href") === place ? "true" : null;
    list.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
    return showHistory(right, who, AbortSignal.any([signal, visit.signal]));
  }

  for (const group of groups) {
    const entries = group.people.map((person) => {
      const entry = link(html("span", {}, person.id), address("participants", group.folder, person.id));
      entry.append(html("small", {}, counted(person.sessions, "session")));
      entry.onclick = (event) => {
        event.preventDefault();
        choose({ study: group.folder, participant: person.id });
      };
      return html("li", { "data-id": person.id }, entry);
    });
    list.append(html("section", { class: "group" }, html("h2", {}, titleOf(group)), html("ul", { class: "entries" }, ...entries)));
  }
  const { input, none } = finder(list);
  list.append(none);
  // Before the list, so that the keyboard need not pass hundreds of participants to reach it.
  panel.append(html("div", { class: "split" }, right, html("nav", { class: "card side first", "aria-label": "Participants" }, input, list)));
  if (participant) await choose({ study, participant });
  else right.append(html("section", { class: "card grow" }, html("p", { class: "empty" }, "Choose a participant to see their sessions, learning curve and reports.")));
}

async function showHistory(right, who, signal) {
  let found;
  try {
    found = await call("participants/history", who);
  } catch (error) {
    return right.replaceChildren(html("section", { class: "card" }, problem(error.message)));
  }
  if (signal.aborted) return;
  const { person, sessions } = found;
  const [offer] = person.offers;
  const facts = [who.study && `Study ${who.study}`, strataText(person), person.is_finished ? "finished" : `due for ${offerText(offer).replace("S", "s")}`];
  const title = html("h2", { tabindex: -1 }, `Participant ${person.id}`);
  right.replaceChildren(html("section", { class: "card" }, html("div", { class: "row" },
    html("div", { class: "grow" }, title, html("p", { class: "muted" }, facts.filter(Boolean).join(" · "))),
    offer && link(`${offer.action === "resume" ? "Resume" : "Start"} session ${offer.session}`, address("today", "start", who.study, person.id), "button"))));
  title.focus();
  if (!sessions.length) return right.append(html("section", { class: "card grow" }, html("p", { class: "empty" }, "No run has been recorded yet.")));
  right.append(
    workCard("All their sessions", who, signal),
    curveCard(who, signal),
    html("section", { class: "card" }, table(["Session", "Date", "Protocol", "Runs", "Report"], sessions.toReversed().map(sessionRow))));
}

function sessionRow({ name, runs, report }) {
  const described = runs.map((run) => html("li", { class: run.is_complete ? "" : "amber" },
    `${run.name} `, html("span", { class: "muted" }, minutes(run.duration)), !run.is_complete && ` incomplete${run.remark && `: ${run.remark}`}`));
  return html("tr", {},
    html("th", { scope: "row" }, name),
    html("td", { class: "muted" }, dayOf(runs[0].started)),
    html("td", {}, [...new Set(runs.map((run) => run.protocol).filter(Boolean))].join(", ")),
    html("td", {}, html("ul", { class: "runs" }, ...described)),
    html("td", {}, report ? reportLink(`Report on session ${name}`, report) : "–"));
}
