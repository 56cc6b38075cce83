// The participant's parameters. A live one has a field, which no update touches while it is being edited.

import { byId, html, setText } from "./dom.js";

const rows = new Map();

// The field holds the number, and its unit stands beside it.
function split(value) {
  const [number, ...unit] = value.split(" ");
  return [number, unit.join(" ")];
}

function fixedRow({ name, about }) {
  const value = html("b");
  return {
    node: html("li", { title: about }, html("div", {}, html("span", { class: "name" }, name), value)),
    show: (line) => setText(value, line.value || "hidden"),
  };
}

function liveRow({ name, about, range }, command) {
  const id = `parameter-${name}`;
  const field = html("input", { id, maxlength: 40, autocomplete: "off", "aria-describedby": `${id}-hint` });
  const [unit, button] = [html("span"), html("button", { "aria-label": `Set ${name}` }, "Set")];
  const hint = html("small", { id: `${id}-hint`, "aria-live": "polite" });
  const form = html("form", {}, html("label", { class: "name", for: id }, name), field, unit, button);
  let line, sent;
  let isEdited = false;
  let refusal = "";

  function draw() {
    const [number, own] = split(line.value);
    if (!isEdited && field.value !== number) {
      const wasSelected = document.activeElement === field && field.selectionStart !== field.selectionEnd;
      field.value = number;
      if (wasSelected) field.select(); // or the next key would add to the new value
    }
    field.placeholder = line.value ? "" : "hidden";
    field.setAttribute("aria-invalid", Boolean(refusal));
    button.disabled = !isEdited;
    setText(unit, own);
    const present = isEdited && line.value ? ` (now ${line.value})` : "";
    setText(hint, (refusal || range) + present);
  }

  function edit(isNow) {
    [isEdited, refusal] = [isNow, ""];
    draw();
  }

  field.oninput = () => edit(true);
  field.addEventListener("keydown", ({ key }) => key === "Escape" && edit(false));
  form.onsubmit = (event) => {
    event.preventDefault();
    const typed = field.value.trim();
    if (!typed) return edit(false);
    if (command("set", `${name} ${typed} ${/\d\.?$/.test(typed) ? unit.textContent : ""}`)) sent = field.value;
  };

  function show(next) {
    if (line && next.answers !== line.answers) {
      refusal = next.refusal;
      if (!refusal && field.value === sent) isEdited = false;
      sent = null;
    }
    line = next;
    draw();
  }

  return { node: html("li", { title: about }, form, hint), show };
}

export function showParameters(lines, command) {
  byId("parameters-card").hidden = !lines.length;
  for (const line of lines.toSorted((a, b) => b.is_live - a.is_live)) {
    if (!rows.has(line.name)) {
      rows.set(line.name, line.is_live ? liveRow(line, command) : fixedRow(line));
      byId("parameters").append(rows.get(line.name).node);
    }
    rows.get(line.name).show(line);
  }
}
