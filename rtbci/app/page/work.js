// A card that writes the report on a participant or a study, verifies their runs, or exports them.

import { call } from "./api.js";
import { html } from "./console/dom.js";
import { button, problem, repeat } from "./widgets.js";

const MS_BETWEEN_LOOKS = 500;
const KINDS = {
  report: ["Write the report", "Writing the report"],
  verify: ["Verify", "Verifying"],
  export: ["Export as BIDS", "Exporting"],
};

export const reportLink = (text, path, kind = "") =>
  html("a", { href: path.split("/").map(encodeURIComponent).join("/"), target: "_blank", rel: "noopener", class: kind }, text);

export function progressBar(title, share) {
  return html("progress", { "aria-label": title, ...(share > 0 && { value: share }) });
}

export function workCard(title, source, signal, note = "") {
  const [refusal, report] = [problem(), html("span", { class: "row" })];
  const lines = Object.fromEntries(Object.keys(KINDS).map((kind) => [kind, html("div", { class: "job", role: "status" })]));
  let watching = new AbortController();

  function drawJob(kind, job) {
    const line = lines[kind];
    const [, doing] = KINDS[kind];
    const shown = JSON.stringify([job?.stage, job?.result]);
    if (line.dataset.shown !== shown) {
      line.dataset.shown = shown;
      // Cancel is about to go, and would take the keyboard's focus with it.
      if (line.contains(document.activeElement)) buttons[kind].focus();
      if (job?.result) line.replaceChildren(...job.result.lines.map((text) => html("p", {}, text)), problem(job.result.faults.join("\n")));
      else if (!job) line.replaceChildren();
      else line.replaceChildren(html("div", { class: "row" }, job.stage === "waiting" ? `${doing}: waiting for its turn` : doing, progressBar(doing, 0), button("Cancel", () => order("work/cancel", kind))));
    }
    if (job?.share && !job.result) line.querySelector("progress").value = job.share;
  }

  async function look() {
    try {
      const state = await call("work/state", source);
      if (report.dataset.path !== state.report) report.replaceChildren(state.report && reportLink("Open the report", state.report, "button primary"));
      report.dataset.path = state.report;
      for (const [kind, job] of Object.entries(state.jobs)) drawJob(kind, job);
      return Object.values(state.jobs).some((job) => job && job.stage !== "done");
    } catch (error) {
      refusal.textContent = error.message;
      return false;
    }
  }

  function watch() {
    watching.abort();
    watching = new AbortController();
    repeat(AbortSignal.any([signal, watching.signal]), MS_BETWEEN_LOOKS, look);
  }

  function order(name, kind) {
    refusal.textContent = "";
    call(name, { kind, source }).then(watch, (error) => (refusal.textContent = error.message));
  }

  watch();
  const buttons = Object.fromEntries(Object.entries(KINDS).map(([kind, [text]]) => [kind, button(text, () => order("work/start", kind))]));
  return html("section", { class: "card work" },
    html("div", { class: "row" }, html("div", { class: "grow" }, html("h3", {}, title), note && html("p", { class: "muted small" }, note)), report, ...Object.values(buttons)),
    refusal, ...Object.values(lines));
}
