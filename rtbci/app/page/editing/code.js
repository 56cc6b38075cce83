// A text area with line numbers. Its text is drawn by a copy behind it, which wraps in the same way.
// Tab keeps its usual meaning, and YAML takes no tabs anyway.

import { html } from "../console/dom.js";

const PARTS = /^(\s*(?:- )?)([\w-]+(?=:(?: |$)))?((?:"[^"]*"|[^#]|(?<=\S)#)*)(#.*)?$/;
const LONGEST_COLOURED = 2000;

function lineOf(text) {
  const [, indent, key, value, comment] = (text.length < LONGEST_COLOURED && text.match(PARTS)) || [text, text];
  return html("div", {}, indent, key && html("b", {}, key), value, comment && html("i", {}, comment));
}

export function codeArea(label, onInput) {
  const copy = html("div", { class: "copy", "aria-hidden": "true" });
  const area = html("textarea", { "aria-label": label, "aria-describedby": "verdict", spellcheck: "false", autocapitalize: "off", autocomplete: "off" });
  const node = html("div", { class: "code" }, html("div", {}, copy, area));
  let [drawn, frame] = [[], 0];

  // Only the lines between the first and the last change are made anew.
  function draw() {
    const lines = area.value.split("\n");
    const shared = Math.min(lines.length, drawn.length);
    let [head, tail] = [0, 0];
    while (head < shared && lines[head] === drawn[head]) head++;
    while (head + tail < shared && lines.at(-1 - tail) === drawn.at(-1 - tail)) tail++;
    for (const line of [...copy.children].slice(head, drawn.length - tail)) line.remove();
    const added = document.createDocumentFragment();
    for (const line of lines.slice(head, lines.length - tail)) added.append(lineOf(line));
    copy.insertBefore(added, copy.children[head] ?? null);
    drawn = lines;
    area.scrollTop = 0;
  }

  area.oninput = () => {
    // Inserted text can come as one event for each line, and each drawing costs a layout.
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(draw);
    onInput();
  };
  area.onkeydown = (event) => {
    if (event.key !== "Enter" || event.isComposing || area.readOnly) return;
    const indent = area.value.slice(0, area.selectionStart).split("\n").at(-1).match(/^ */)[0];
    // Unlike setRangeText, this can be undone.
    if (indent && document.execCommand("insertText", false, `\n${indent}`)) event.preventDefault();
  };

  return {
    node,
    area,
    setText(text) {
      area.value = text;
      area.setSelectionRange(0, 0);
      draw();
    },
    mark(line) {
      draw();
      copy.querySelector(".marked")?.classList.remove("marked");
      if (line) copy.children[line - 1]?.classList.add("marked");
    },
    goTo(line) {
      const end = drawn.slice(0, line).join("\n").length;
      area.setSelectionRange(end, end);
      area.focus({ preventScroll: true });
      copy.children[line - 1]?.scrollIntoView({ block: "center" });
    },
  };
}
