// The way to the session's report.

import { byId, setText } from "./dom.js";

export function showReport({ status, failure, path }) {
  const words = {
    writing: "The report is being written.",
    failed: `The runs are saved, but the report could not be written: ${failure}`,
    "on disk": `The report goes to ${path}`,
  };
  if (status !== "ready" && document.activeElement === byId("report")) byId("controls").focus();
  byId("report").hidden = status !== "ready";
  setText(byId("report-state"), words[status] ?? "");
}
