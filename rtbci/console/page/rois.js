// What the newest localizer found.

import { byId, html } from "./dom.js";

export function showRois({ run, lines, picture }) {
  byId("rois").replaceChildren(
    html("h3", {}, `ROIs of ${run}`),
    ...lines.map((line) => html("p", { class: line.startsWith("Warning") ? "caveat" : "" }, line)),
    html("p", {}, "Is the peak where you expect it? A strong one can still lie in the wrong place."),
    picture ? html("img", { src: picture, alt: "The ROIs on the t map, in three cuts through the peak" }) : "",
  );
}
