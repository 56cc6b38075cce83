// The Participants tab.

import { call } from "./api.js";
import { html } from "./console/dom.js";

export async function show(panel) {
  const list = html("ul", {}, ...(await call("participants/list")).map((name) => html("li", {}, name)));
  panel.append(html("section", { class: "card" }, html("h2", {}, "Participants"), list));
}
