// What the newest localizer found, or where the masks landed.

import { byId, html } from "./dom.js";

export function showRois({ run, lines, picture }) {
  byId("rois").replaceChildren(
    html("h3", {}, run ? `ROIs of ${run}` : "Where the masks landed"),
    ...lines.map((line) => html("p", { class: line.startsWith("Warning") ? "caveat" : "" }, line)),
    html("p", {}, "Is each ROI where you expect it? A strong peak or a good match can still lie in the wrong place."),
    picture ? html("img", { src: picture, alt: "The ROIs on the brain, in three cuts" }) : "",
  );
}
