// Edits one file: checks it as one types, and saves it. Whatever would lose text is asked first.
//
// `file` has an `origin` (lab, shipped or new) and a `name`. `draft` has the `text`, the `saved`
// text and its `revision`. `tab` is described in workspace.js.

import { call } from "../api.js";
import { html, setText } from "../console/dom.js";
import { button } from "../widgets.js";
import { codeArea } from "./code.js";
import { keep } from "./unsaved.js";

const PAUSE_MS = 300;

export function editor(tab, file, draft, { onChange, onSaved, onDropped }) {
  const key = `${tab.kind}/${file.origin}/${file.name}`;
  const isOwn = file.origin === "lab";
  const code = codeArea(`Text of the ${tab.noun}`, edited);
  const state = html("span", { class: "state", role: "status" });
  const verdict = html("p", { id: "verdict", role: "status" }, "Checking…");
  const goTo = button("Go to line", () => code.goTo(fault.line));
  const footer = html("div", { class: "verdict" }, verdict, goTo);
  const question = html("div", { class: "question" });
  const discard = button("Discard…", askToDiscard);
  let [fault, timer, isChecking, isOutdated] = [null, 0, false, false];

  const isChanged = () => draft.text !== draft.saved;

  function showState() {
    keep(key, isChanged() ? draft : null);
    setText(state, isChanged() ? "Not saved" : isOwn ? "Saved" : "Shipped");
    state.classList.toggle("changed", isChanged());
    discard.hidden = !isChanged();
    onChange();
  }

  function edited() {
    draft.text = code.area.value;
    showState();
    clearTimeout(timer);
    timer = setTimeout(check, PAUSE_MS);
  }

  function load({ text, revision }) {
    Object.assign(draft, { text, saved: text, revision });
    if (code.area.value !== text) code.setText(text);
    showState();
    check();
  }

  // One request at a time, and only the answer for the present text is shown.
  async function check() {
    isOutdated = isChecking;
    if (isChecking) return;
    isChecking = true;
    const text = draft.text;
    const answer = await call(`${tab.kind}/check`, { text, ...tab.request() }).catch((error) => ({ type: "Fault", message: error.message }));
    isChecking = false;
    if (!node.isConnected) return;
    if (isOutdated) return check();
    if (text !== draft.text) return;
    fault = answer.type === "Fault" ? answer : null;
    code.mark(fault?.line);
    code.area.ariaInvalid = Boolean(fault);
    goTo.hidden = !fault?.line;
    footer.dataset.state = fault ? "fault" : "valid";
    setText(verdict, fault ? `${fault.line ? `Line ${fault.line}: ` : ""}${fault.message}` : `No errors. ${tab.summary(answer)}`);
    tab.showChecked(fault ? null : answer);
  }

  function closeQuestion() {
    question.replaceChildren();
    code.area.focus({ preventScroll: true });
  }

  const choice = (text, act, kind) => button(text, () => (closeQuestion(), act()), kind);

  // The focus goes to the choice that changes nothing.
  function ask(text, ...choices) {
    const cancel = button(choices.length ? "Cancel" : "Close", closeQuestion);
    question.replaceChildren(html("p", { role: "alert" }, text), html("div", { class: "row" }, ...choices, cancel));
    cancel.focus();
  }

  function askName(name = isOwn || file.origin === "shipped" ? `${file.name}-2` : file.name, refusal = "", more = {}) {
    const input = html("input", { value: name, required: "", maxlength: "60", spellcheck: "false" });
    const form = html("form", { class: "row" }, html("label", {}, `Name of the new ${tab.noun} `, input), html("button", { class: "primary" }, "Save"), button("Cancel", closeQuestion));
    form.onsubmit = (event) => {
      event.preventDefault();
      closeQuestion();
      save({ ...more, name: input.value.trim().replace(/\.yaml$/, ""), revision: null });
    };
    question.replaceChildren(...(refusal ? [html("p", { role: "alert" }, refusal)] : []), form);
    input.focus();
    input.select();
  }

  function askToDiscard() {
    const drop = () => (keep(key, null), onDropped());
    ask("Discard the text that you have not saved? This cannot be undone.", choice("Discard my changes", drop, "danger"));
  }

  function askAboutDisk(request, found) {
    const saveAs = choice("Save under another name", () => askName(undefined, "", { despite_fault: request.despite_fault }));
    if (!found) return ask("The file has been moved or deleted since you opened it.", choice("Save it again", () => save({ ...request, revision: null })), saveAs);
    ask(
      `The file has changed on disk since you opened it. If you replace it, that version is kept in ${tab.kind}/replaced.`,
      saveAs,
      choice("Replace it", () => save({ ...request, revision: found.revision, keep_old: true })),
      choice("Discard mine and load it", () => load(found)),
    );
  }

  async function save(request) {
    if (code.area.readOnly) return;
    code.area.readOnly = true; // or what is typed meanwhile would count as saved
    try {
      const answer = await call(`${tab.kind}/save`, { ...request, text: draft.text });
      if (answer.type === "Fault") {
        const where = answer.line ? `Line ${answer.line} has` : "It has";
        ask(`${where} an error, so no session can start with this ${tab.noun}.`, choice("Save anyway", () => save({ ...request, despite_fault: true })));
      } else if (answer.type === "ChangedOnDisk") askAboutDisk(request, answer.found);
      else if (isOwn && answer.name === file.name) load(answer);
      else {
        keep(key, null);
        if (node.isConnected) onSaved(answer.name);
      }
    } catch (error) {
      const refusal = `Not saved. ${error.message} Before you close this page, save or copy your text.`;
      if (request.revision === null) askName(request.name, error.message, request);
      else ask(refusal);
    } finally {
      code.area.readOnly = false;
    }
  }

  const saveOrName = () => (isOwn ? (question.replaceChildren(), save({ name: file.name, revision: draft.revision })) : askName());

  // Another program's change is taken over, as long as nothing has been typed here.
  async function refresh() {
    if (!isOwn || isChanged()) return;
    const before = draft.revision;
    const found = await call(`${tab.kind}/read`, { name: file.name }).catch(() => null);
    if (found && node.isConnected && !isChanged() && draft.revision === before && found.revision !== before) load(found);
  }

  const saveText = { lab: "Save", shipped: "Save a copy…", new: "Save…" }[file.origin];
  const tools = html("div", { class: "tools" }, html("h2", {}, file.name), state, discard, isOwn && button("Save as…", () => askName()), button(saveText, saveOrName, "primary"));
  const node = html("section", { class: "card editor", "aria-label": "Editor" }, tools, question, code.node, footer);
  node.onkeydown = (event) => {
    if (event.key === "Escape" && question.firstChild) closeQuestion();
    if (event.key !== "s" || event.altKey || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    saveOrName();
  };
  goTo.hidden = true;
  code.setText(draft.text);
  showState();
  check();
  return { node, check, refresh, focus: () => code.area.focus({ preventScroll: true }) };
}
