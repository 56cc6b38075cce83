// The Rigs tab.

import { call } from "./api.js";
import { html } from "./console/dom.js";

export async function show(panel) {
  const files = await call("rigs/list");
  const list = html("ul", {}, ...files.map((file) => html("li", {}, file.name)));
  panel.append(html("section", { class: "card" }, html("h2", {}, "Rigs"), list));
}
