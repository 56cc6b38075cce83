// Small parts that every tab uses.

import { html } from "./console/dom.js";

export const address = (...parts) => `#${parts.map(encodeURIComponent).join("/")}`;

// Hidden while it is empty, and read aloud when it is filled.
export const problem = (text = "") => html("p", { class: "problem", role: "alert" }, text);

export function button(text, onClick, kind = "") {
  const node = html("button", { type: "button", class: kind }, text);
  node.onclick = onClick;
  return node;
}

export const field = (title, control, hint = "") =>
  html("label", { class: "field" }, html("span", {}, title), control, hint && html("small", {}, hint));

export const link = (text, href, kind = "") => html("a", { href, class: kind }, text);

// Calls `step` now and after each pause, until it returns false or the user leaves.
export async function repeat(signal, milliseconds, step) {
  while (!signal.aborted && (await step()) !== false) await new Promise((wake) => setTimeout(wake, milliseconds));
}
