// Words and parts that Today and Participants share.

import { html } from "./console/dom.js";

export const OUTSIDE = "Outside studies";

export const titleOf = (group) => (group.is_study ? group.folder || "Study" : OUTSIDE);

export function dayOf(time) {
  const date = new Date(time);
  if (Number.isNaN(date.getTime())) return "–";
  if (date.toDateString() === new Date().toDateString()) return "Today";
  return date.toLocaleDateString("en-GB", { day: "numeric", month: "short", year: "numeric" });
}

export function offerText({ session, action, runs_done: done, runs }) {
  if (action === "start") return `Session ${session}`;
  return `Session ${session}, ${runs ? `${done} of ${runs} runs done` : "unfinished"}`;
}

export const strataText = (person) => Object.entries(person.strata).map((pair) => pair.join(" ")).join(", ");

// A field that hides the rows whose participant does not match. Each row has `data-id`.
export function finder(container) {
  const input = html("input", { type: "search", placeholder: "Find a participant", "aria-label": "Find a participant" });
  const none = html("p", { class: "muted", role: "status" });
  input.oninput = () => {
    const wanted = input.value.trim().toLowerCase();
    const rows = [...container.querySelectorAll("[data-id]")];
    for (const row of rows) row.hidden = !row.dataset.id.toLowerCase().includes(wanted);
    none.textContent = rows.every((row) => row.hidden) ? "No ID matches." : "";
  };
  return { input, none };
}

export function table(headings, rows) {
  const head = html("tr", {}, ...headings.map((text) => html("th", { scope: "col" }, text)));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, ...rows));
}
