// The frame of the tabs Protocols and Rigs: the list of files, the editor, and a side panel.
//
// `tab` has its `kind` and `noun`, an `intro` and a `side` node. For each check, `request()` adds to
// the request, `summary(answer)` gives a sentence, and `showChecked(answer)` gets null on a fault.
// `onOpen(file)` hears of each change of file.

import { call } from "../api.js";
import { html } from "../console/dom.js";
import { address, button, problem } from "../widgets.js";
import { editor } from "./editor.js";
import { keep, unsaved } from "./unsaved.js";

const GROUPS = { new: "Not saved yet", lab: "This lab", shipped: "Shipped" };

export async function workspace(panel, tab, [origin, name], signal) {
  const list = html("nav", { class: "card files", "aria-label": `All ${tab.kind}` });
  const middle = html("div", { class: "middle" });
  const listFiles = async () => (await call(`${tab.kind}/list`)).map((entry) => ({ ...entry, origin: entry.is_shipped ? "shipped" : "lab" }));
  const keyOf = (file) => `${tab.kind}/${file.origin}/${file.name}`;
  let [files, present, opened, listed] = [await listFiles(), null, null, ""];

  function link(file, ...children) {
    const node = html("a", { href: address(tab.kind, file.origin, file.name) }, ...children);
    node.onclick = (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      go(file);
    };
    return node;
  }

  function item(file) {
    const node = link(file, html("span", {}, file.name), unsaved.has(keyOf(file)) && html("small", { role: "img", "aria-label": "not saved" }, "●"));
    node.title = file.description ?? "";
    if (present && keyOf(present) === keyOf(file)) node.ariaCurrent = "true";
    return html("li", {}, node);
  }

  // A draft is listed even if its file has gone.
  function showList() {
    const state = JSON.stringify([files, present, [...unsaved.keys()]]);
    if (state === listed) return;
    listed = state;
    const known = new Set(files.map(keyOf));
    const drafts = [...unsaved.keys()].filter((key) => !known.has(key)).map((key) => key.split("/"));
    const all = [...drafts.filter(([kind]) => kind === tab.kind).map(([, origin, name]) => ({ origin, name })), ...files];
    list.replaceChildren(
      ...Object.entries(GROUPS).flatMap(([origin, title]) => {
        const own = all.filter((file) => file.origin === origin);
        if (!own.length && origin === "new") return [];
        return [html("h2", {}, title), own.length ? html("ul", {}, ...own.map(item)) : html("p", { class: "muted" }, "None yet")];
      }),
    );
  }

  function overview() {
    const cards = files.filter((file) => file.is_shipped).map((file) => html("li", {}, link(file, html("b", {}, file.name), html("span", {}, file.description))));
    return html("section", { class: "card overview" }, html("h2", {}, `Start from a shipped ${tab.noun}`), html("p", { class: "muted" }, tab.intro), html("ul", {}, ...cards));
  }

  async function read(file) {
    if (file.origin === "new") throw new Error(`'${file.name}' has been saved or discarded. Choose from the list.`);
    const { text, revision } = await call(`${tab.kind}/read`, { name: file.name, is_shipped: file.origin === "shipped" });
    return { text, saved: text, revision };
  }

  async function onSaved(name) {
    files = await listFiles().catch(() => files);
    go({ origin: "lab", name });
  }

  async function open(file) {
    [present, opened] = [file, null];
    showList();
    tab.onOpen(file);
    middle.replaceChildren(file ? html("section", { class: "card" }, html("p", { class: "empty" }, "Loading…")) : overview());
    if (!file) return;
    try {
      const draft = unsaved.get(keyOf(file)) ?? (await read(file));
      if (present !== file) return;
      opened = editor(tab, file, draft, { onChange: showList, onSaved, onDropped: () => go(file.origin === "new" ? null : file) });
      middle.replaceChildren(opened.node);
    } catch (error) {
      if (present !== file) return;
      tab.onOpen(null);
      middle.replaceChildren(html("section", { class: "card" }, html("div", { class: "empty" }, problem(error.message), button("Try again", () => go(file)))));
    }
  }

  // The address changes without drawing the whole tab again, so the list keeps its place.
  async function go(file) {
    if (signal.aborted) return;
    history.pushState(null, "", file ? address(tab.kind, file.origin, file.name) : address(tab.kind));
    await open(file && { origin: file.origin, name: file.name });
    (opened ?? middle.querySelector("a, button"))?.focus();
  }

  function startDraft(wanted, text) {
    const file = { origin: "new", name: wanted };
    for (let number = 2; unsaved.has(keyOf(file)); number++) file.name = `${wanted}-${number}`;
    keep(keyOf(file), { text, saved: null, revision: null });
    go(file);
  }

  addEventListener("focus", () => opened?.refresh(), { signal });
  panel.append(html("div", { class: "workspace" }, list, middle, tab.side));
  open(Object.hasOwn(GROUPS, origin) && name ? { origin, name } : null);
  return { check: () => opened?.check(), startDraft };
}
