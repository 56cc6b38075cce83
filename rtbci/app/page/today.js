// The Today tab: the studies, and who is due for which session.

import { call } from "./api.js";
import { html } from "./console/dom.js";
import { counted } from "./console/format.js";
import { dayOf, finder, offerText, strataText, table, titleOf } from "./people.js";
import { openSession } from "./session.js";
import { showNewParticipant, showStart } from "./start.js";
import { showEnrolment, showNewStudy } from "./study.js";
import { address, button, link, problem } from "./widgets.js";
import { workCard } from "./work.js";

const forms = { start: showStart, new: showNewParticipant, enrol: showEnrolment, study: showNewStudy };
let lastFolder = null;

export async function show(panel, [page, ...parts], signal) {
  if (Object.hasOwn(forms, page)) {
    await forms[page](panel, ...parts);
    return panel.querySelector("h2")?.focus();
  }
  const { folder, groups } = await call("today/list");
  const used = groups.filter((group) => group.is_study || group.people.length);
  if (!used.length) return panel.append(welcome(folder));
  const wanted = page === "in" ? parts[0] : lastFolder;
  const chosen = groups.find((group) => group.folder === wanted) ?? used[0];
  lastFolder = chosen.folder;
  const right = html("div", { class: "stack" }, groupCard(chosen));
  if (chosen.is_study && chosen.people.some((person) => person.sessions)) {
    const note = chosen.is_blinded ? "While the study is blinded, its report codes the arms, and each one written is logged." : "";
    right.append(workCard("The whole study", { study: chosen.folder }, signal, note));
  }
  panel.append(html("div", { class: "split" }, groupList(groups, chosen, folder), right));
  if (page === "in") panel.querySelector("[aria-current]").focus();
}

function welcome(folder) {
  const refusal = problem();
  const rehearse = button("Try the simulated participant", async () => {
    try {
      const who = { study: "", participant: "demo" };
      const { offers, protocol, rig, can_open_window: hasWindow } = await call("session/form", who);
      await openSession({ ...who, session: offers[0].session, protocol, rig, has_window: hasWindow });
    } catch (error) {
      refusal.textContent = error.message;
    }
  }, "primary");
  return html("section", { class: "card notice" },
    html("h2", {}, "Welcome"),
    html("p", {}, "Nothing has been recorded here yet. The simulated participant shows a whole session in two minutes, and needs no equipment."),
    html("div", { class: "row" }, rehearse, link("New participant", "#today/new", "button"), link("New study", "#today/study", "button")),
    refusal,
    html("p", { class: "muted small" }, `Everything is saved in ${folder}`));
}

function groupList(groups, chosen, folder) {
  const entries = groups.map((group) => {
    const entry = link(html("span", {}, titleOf(group)), address("today", "in", group.folder));
    entry.append(html("small", {}, group.error ? "damaged" : `${group.people.length}`));
    entry.ariaCurrent = group === chosen ? "true" : null;
    return html("li", {}, entry);
  });
  const isOneStudy = groups.at(-1).is_study;
  return html("nav", { class: "card side", "aria-label": "Studies" },
    html("ul", { class: "entries" }, ...entries),
    !isOneStudy && link("New study", "#today/study", "button"),
    html("p", { class: "muted small" }, folder));
}

function groupCard(group) {
  const card = html("section", { class: "card grow" });
  const title = html("h2", {}, titleOf(group));
  if (group.error) {
    card.append(title, problem(group.error));
    return card;
  }
  const due = group.people.filter((person) => !person.is_finished);
  const finished = group.people.filter((person) => person.is_finished);
  const facts = group.is_study
    ? [`${group.people.length} enrolled`, `${finished.length} finished`, `${counted(group.sessions, "session")} each`, group.is_blinded ? "blinded" : group.is_closed ? "unblinded, so enrolment has ended" : "not blinded"]
    : [counted(group.people.length, "participant"), "you choose the protocol for each session"];
  const add = group.is_study
    ? !group.is_closed && link("Enrol a participant", address("today", "enrol", group.folder), "button")
    : link("New participant", "#today/new", "button");
  const hasStrata = group.people.some(strataText);
  const headings = ["Participant", ...(hasStrata ? ["Strata"] : []), "Last recorded", "Due for", html("span", { class: "unseen" }, "Action")];
  const rows = html("div", { class: "scroll" }, table(headings, [...due, ...finished].map((person) => row(group, person, hasStrata))));
  const { input, none } = finder(rows);
  card.append(html("div", { class: "row" },
    html("div", { class: "grow" }, title, html("p", { class: "muted" }, facts.join(" · "))), group.people.length > 0 && input, add));
  if (group.people.length) rows.append(none);
  card.append(group.people.length ? rows : html("p", { class: "empty" }, group.is_study ? "Nobody is enrolled yet." : "Nobody has been recorded outside a study."));
  return card;
}

function row(group, person, hasStrata) {
  const offer = person.is_finished ? null : person.offers[0];
  const verb = offer?.action === "resume" ? "Resume" : "Start";
  const action = offer && link(verb, address("today", "start", group.folder, person.id), "button");
  action?.setAttribute("aria-label", `${verb} session ${offer.session} of ${person.id}`);
  return html("tr", { "data-id": person.id },
    html("th", { scope: "row" }, link(person.id, address("participants", group.folder, person.id))),
    hasStrata && html("td", { class: "muted" }, strataText(person)),
    html("td", { class: "muted" }, dayOf(person.last_seen)),
    html("td", { class: !offer ? "muted" : offer.action === "resume" ? "amber" : "" }, offer ? offerText(offer) : "Finished"),
    html("td", { class: "action" }, action));
}
