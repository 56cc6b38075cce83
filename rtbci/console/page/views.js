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

export function showViews({ session, course, results, rois }) {
  const isLive = Boolean(session) && course.stage !== "closed";
  const hasRecorded = results.some((run) => !run.is_earlier);
  const has = {
    eeg: isLive,
    signals: isLive && Boolean(course.run || hasRecorded),
    rois: isLive && Boolean(rois),
    results: results.length > 0,
  };
  for (const tab of tabs) tab.hidden = !has[tab.dataset.view];
  byId("right").hidden = !isLive;
  byId("scanner").hidden = !isLive;
  byId("decisions").hidden = !isLive || !course.run;
  byId("parameters").inert = !isLive;
  byId("centre").hidden = !isLive && !has.results;
  const between = has.rois && course.allowed.includes("approve") ? "rois" : hasRecorded || course.stage === "closed" ? "results" : "eeg";
  const fitting = course.run ? "signals" : between;
  if (fitting !== suggested) choose((suggested = fitting));
}

for (const tab of tabs) tab.onclick = () => choose(tab.dataset.view);
