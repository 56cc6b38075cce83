// Which view fills the centre. It follows the session, and the operator can choose another.

import { byId } from "./dom.js";

const tabs = [...byId("tabs").children];
let chosen = "eeg";
let suggested = null;

export const chosenView = () => chosen;

function choose(view) {
  chosen = view;
  for (const tab of tabs) {
    tab.setAttribute("aria-pressed", tab.dataset.view === view);
    byId(tab.dataset.view).hidden = tab.dataset.view !== view;
  }
}

export function showViews({ session, course, results }) {
  const isLive = Boolean(session) && course.stage !== "closed";
  const has = {
    eeg: isLive,
    signals: isLive && Boolean(course.run || course.done.length),
    results: results.length > 0,
  };
  for (const tab of tabs) tab.hidden = !has[tab.dataset.view];
  byId("right").hidden = !isLive;
  byId("scanner").hidden = !isLive;
  byId("decisions").hidden = !isLive || !course.run;
  byId("parameters").inert = !isLive;
  byId("centre").hidden = !isLive && !has.results;
  const fitting = course.run ? "signals" : course.done.length || course.stage === "closed" ? "results" : "eeg";
  if (fitting !== suggested) choose((suggested = fitting));
}

for (const tab of tabs) tab.onclick = () => choose(tab.dataset.view);
