// Warnings, notes and the commands that the session has obeyed, newest first.

import { byId, html } from "./dom.js";
import { timeOfDay } from "./format.js";

const WORDS = {
  start: "Start", "go on": "Go on with", pause: "Pause", stop: "Stop", end: "End session", repeat: "Repeat", restart: "Restart",
  skip: "Skip", set: "Set", check: "Check again", approve: "ROIs approved",
};

function sentence({ kind, text }) {
  if (kind === "bad" || kind === "good") return `${text} marked ${kind}`;
  if (kind === "go on" && !text) return "Go on";
  return Object.hasOwn(WORDS, kind) ? `${WORDS[kind]} ${text}`.trim() : text;
}

export function showLog(log) {
  const lines = log.toReversed().map((line) => {
    const clock = timeOfDay(line.clock).slice(0, 5);
    return html("li", { class: line.kind }, html("time", {}, clock), html("span", {}, sentence(line)));
  });
  const empty = html("li", {}, "No warnings or notes so far.");
  byId("log").replaceChildren(...(lines.length ? lines : [empty]));
}
