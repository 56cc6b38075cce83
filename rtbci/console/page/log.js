// Warnings, notes and the commands that the session has obeyed, newest first.

import { byId, html } from "./dom.js";

const WORDS = { start: "Start", pause: "Pause", stop: "Stop", repeat: "Repeat", skip: "Skip" };

function sentence({ kind, text }) {
  if (kind === "set") return `Set ${text}`;
  return kind === "bad" || kind === "good" ? `${text} marked ${kind}` : (WORDS[kind] ?? text);
}

export function showLog(log) {
  const lines = log.toReversed().map((line) => {
    const clock = new Date(1000 * line.clock).toTimeString().slice(0, 5);
    return html("li", { class: line.kind }, html("time", {}, clock), html("span", {}, sentence(line)));
  });
  const empty = html("li", {}, "No warnings or notes so far.");
  byId("log").replaceChildren(...(lines.length ? lines : [empty]));
}
