// The Today tab.

import { call } from "./api.js";
import { html } from "./console/dom.js";

export async function show(panel) {
  const list = html("ul", {}, ...(await call("today/list")).map((name) => html("li", {}, name)));
  panel.append(html("section", { class: "card" }, html("h2", {}, "Today"), list));
}
