// Banners. They last as long as their cause. An amber one can be dismissed, and has to be if its end is never told.

import { byId, html } from "./dom.js";
import { timeOfDay } from "./format.js";

const LOST = "This page has lost the session, and what it shows is old. Look at the terminal. Trying again…";
const DISMISSED = `dismissed ${location.pathname}`;
let alarms = [];
let warnings = [];
let refusal = "";
let isLost = false;
let amber = null;

function dismissible(text, dismiss, clock) {
  const button = html("button", {}, "Dismiss");
  button.onclick = () => {
    dismiss();
    drawWarning();
  };
  return html("div", { class: "warning" }, clock && html("time", {}, timeOfDay(clock)), html("span", {}, text), button);
}

function warningBanner() {
  if (refusal) return dismissible(refusal, () => (refusal = ""));
  const unseen = warnings.filter((line) => line.number > Number(sessionStorage.getItem(DISMISSED)));
  if (!unseen.length) return null;
  const { text, number, clock } = unseen.at(-1);
  const more = unseen.length > 1 ? ` (${unseen.length - 1} more in the log)` : "";
  return dismissible(text + more, () => sessionStorage.setItem(DISMISSED, number), clock);
}

function drawWarning() {
  const next = warningBanner();
  if (next?.textContent === amber?.textContent) return; // or its button would lose the focus
  if (amber?.contains(document.activeElement)) byId("controls").focus();
  amber?.remove();
  amber = next;
  if (amber) byId("alarms").append(amber);
}

function drawAlarms() {
  for (const old of byId("alarms").querySelectorAll(".alarm")) old.remove();
  const texts = isLost ? [LOST] : alarms;
  byId("alarms").prepend(...texts.map((text) => html("div", { class: "alarm" }, html("span", {}, text))));
}

export function showAlarms(present) {
  alarms = present;
  drawAlarms();
}

export function showWarnings(log) {
  warnings = log.filter((line) => line.is_pressing);
  drawWarning();
}

export function showRefusal(text) {
  refusal = text;
  drawWarning();
}

export function showLost(lost) {
  if (lost === isLost) return;
  isLost = lost;
  document.body.classList.toggle("is-lost", lost);
  for (const button of byId("controls").children) button.disabled = lost;
  drawAlarms();
}
