// Forms of the Today tab: lists of files, a protocol's parameters, and a submit that shows refusals.

import { html } from "./console/dom.js";
import { field, link, problem } from "./widgets.js";

// The lab's own files and the shipped ones. Unless one is `chosen`, the user must choose.
export function fileChooser(files, chosen) {
  const option = (file) => html("option", { value: files.indexOf(file) }, file.name);
  const group = (label, own) => own.length > 0 && html("optgroup", { label }, ...own.map(option));
  const select = html("select", { required: "" },
    html("option", { value: "" }, "Choose…"),
    group("This lab", files.filter((file) => !file.is_shipped)),
    group("Shipped with rtbci", files.filter((file) => file.is_shipped)));
  const place = files.findIndex((file) => file.name === chosen?.name && file.is_shipped === chosen.is_shipped);
  select.value = place < 0 ? "" : place;
  return { select, file: () => files[select.value] ?? null };
}

// Only what the user changes is given: a value that is shown may be rounded, or a default.
export function valueFields(fields) {
  const controls = fields.map(({ value, options }) => {
    const control = options.length
      ? html("select", {}, !value && html("option", { value: "" }, "Choose…"), ...options.map((each) => html("option", { value: each }, each)))
      : html("input", { autocomplete: "off", maxlength: 1000 });
    control.required = true;
    control.value = value;
    return control;
  });
  const nodes = fields.map(({ name, about, range }, place) => field(name, controls[place], [about.replace(/\.$/, ""), range && `From ${range}`].filter(Boolean).join(". ")));
  const entries = () => fields.map(({ name, value }, place) => [name, controls[place].value, value]);
  return {
    node: html("div", { class: "fields" }, ...nodes),
    changed: () => Object.fromEntries(entries().filter(([, now, before]) => now !== before)),
  };
}

// Calls `load` at each change, and `show` with the newest answer alone, or null without one.
export function follow(controls, load, show, refusal) {
  let newest = 0;
  async function update() {
    const turn = ++newest;
    show(null);
    refusal.textContent = "";
    try {
      const answer = await load();
      if (turn === newest) show(answer);
    } catch (error) {
      if (turn === newest) refusal.textContent = error.message;
    }
  }
  for (const control of controls) control.addEventListener("change", update);
  return update();
}

export function form({ title, lead, parts, action, back, onSubmit }) {
  const submit = html("button", { class: "primary" }, action);
  const refusal = problem();
  const node = html("form", { class: "card sheet" },
    html("div", {}, html("h2", { tabindex: -1 }, title), lead && html("p", { class: "muted" }, lead)),
    ...parts, refusal, html("div", { class: "row end" }, link("Cancel", back, "button"), submit));
  node.onsubmit = async (event) => {
    event.preventDefault();
    if (submit.ariaDisabled) return; // `disabled` would drop the keyboard's focus
    submit.ariaDisabled = "true";
    refusal.textContent = "";
    try {
      await onSubmit();
    } catch (error) {
      refusal.textContent = error.message;
      submit.scrollIntoView({ block: "nearest" });
    }
    submit.ariaDisabled = null;
  };
  return node;
}
