// The state of the EEG cleaning and the newest volume's motion, where a session has them.

import { byId, html } from "./dom.js";
import { NONE } from "./format.js";

const item = (kind, sign, title, detail) =>
  html("div", { class: kind }, html("span", { class: "sign" }, sign), html("span", {}, html("b", {}, title), detail));

function cleaningItem(cleaning) {
  if (!cleaning) return item("", "○", "EEG cleaning", "It begins with the run.");
  const steps = Object.entries(cleaning.steps).map(([step, words]) => `${step}: ${words}`).join(" · ");
  return cleaning.is_ready ? item("ok", "✓", "EEG cleaning ready", steps) : item("warning", "!", "EEG cleaning not ready", steps);
}

function motionItem(title, volume) {
  if (!volume) return item("", "○", title, "No volume yet.");
  const moved = `${title} ${volume.motion == null ? NONE : `${volume.motion.toFixed(2)} mm`}`;
  if (volume.is_dropped) return item("warning", "!", moved, `Volume ${volume.number} has no ROI value.`);
  return item("", "●", moved, `Volume ${volume.number}`);
}

export function showScanner({ is_cleaned: isCleaned, cleaning, motion }) {
  const title = (input) => (motion.length > 1 ? `Head motion, ${input}` : "Head motion");
  byId("scanner").replaceChildren(
    ...(isCleaned ? [cleaningItem(cleaning)] : []),
    ...motion.map(({ input, newest }) => motionItem(title(input), newest)),
  );
}
