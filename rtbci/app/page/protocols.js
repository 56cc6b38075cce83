// The Protocols tab: the editor, and beside it the timeline or the screens of what has been typed.

import { html } from "./console/dom.js";
import { counted } from "./console/format.js";
import { screenStepper } from "./editing/screens.js";
import { lengthOf, showTimeline } from "./editing/timeline.js";
import { workspace } from "./editing/workspace.js";
import { button } from "./widgets.js";

const VIEWS = { timeline: "Timeline", screens: "Screens" };
let view = "timeline";

export async function show(panel, parts, signal) {
  const timeline = html("div", { class: "timeline" });
  const stepper = screenStepper();
  const choices = html("div", { class: "row choices" });
  const remark = html("p", { class: "remark" });
  const switches = Object.entries(VIEWS).map(([name, title]) => Object.assign(button(title, () => choose(name)), { name }));
  const side = html("section", { class: "card side preview", "aria-label": "Preview" }, html("div", { class: "switch" }, ...switches, choices), remark, timeline, stepper.node);
  let [values, language, drawn, hasFault] = [{}, "", new Set(), false];

  function showView() {
    for (const each of switches) each.ariaPressed = each.name === view;
    timeline.hidden = view !== "timeline" || !drawn.has(view);
    stepper.node.hidden = view !== "screens" || !drawn.has(view);
    if (drawn.has(view)) remark.textContent = hasFault ? "This is the last version without an error." : "";
    else remark.textContent = hasFault ? "This appears once the error is mended." : "Loading…";
  }

  function choose(name) {
    view = name;
    showView();
    space.check();
  }

  function select({ name, options, value }, take) {
    const node = html("select", {}, ...options.map((option) => html("option", { value: option }, option)));
    node.value = value;
    node.onchange = () => {
      take(node.value);
      space.check();
    };
    return html("label", {}, `${name} `, node);
  }

  // The one in use is left alone, so that it keeps the focus.
  function showChoices(answer) {
    if (choices.contains(document.activeElement)) return;
    const lists = answer.choices.map((choice) => select(choice, (value) => (values[choice.name] = value)));
    if (answer.screens) lists.push(select(answer.language, (value) => (language = value)));
    choices.replaceChildren(...lists);
  }

  const tab = {
    kind: "protocols",
    noun: "protocol",
    intro: "A protocol says what the experiment is. Open one to see its timeline and screens, and save a copy to make it your own.",
    side,
    request: () => ({ view, values, language }),
    summary: ({ timeline: runs }) => `${counted(runs.length, "run")}, ${lengthOf(runs)} without the breaks.`,
    onOpen(file) {
      [values, language, drawn, hasFault] = [{}, "", new Set(), false];
      side.hidden = !file;
      timeline.replaceChildren();
      choices.replaceChildren();
      stepper.rewind();
      showView();
    },
    showChecked(answer) {
      hasFault = !answer;
      if (answer) {
        drawn = new Set(answer.screens ? Object.keys(VIEWS) : ["timeline"]);
        showChoices(answer);
        showTimeline(timeline, answer.timeline);
        if (answer.screens) stepper.take(answer.screens);
      }
      showView();
    },
  };
  const space = await workspace(panel, tab, parts, signal);
}
