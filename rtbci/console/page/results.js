// The last run's numbers, verdict and advice.

import { byId, figure, html } from "./dom.js";
import { LITTLE_USABLE, counted, minutes, number, percent } from "./format.js";
import { showTrends } from "./trends.js";

// The session has decided what is clear. The page compares nothing.
function metricFigure(metric) {
  const { title, name, value, chance, bound, p, is_clear: isClear } = metric;
  const unit = metric.is_dimensionless ? "" : ` ${metric.unit}`;
  const show = metric.is_percent ? percent : (each) => number(each) + unit;
  const basis = [chance != null && `chance ${show(chance)}`, p || `bound ${show(bound)}`].filter(Boolean).join(", ");
  const small = isClear == null ? `not tested${chance == null ? "" : ` (chance ${show(chance)})`}` : `${isClear ? "significant" : "not significant"} (${basis})`;
  return figure(`${title} ${name}`, show(value), isClear ? "above" : "", small);
}

const list = (kind, lines) => (lines.length ? html("ul", { class: kind }, ...lines.map((line) => html("li", {}, line))) : "");

function qualityFigures(run) {
  if (run.missing_volumes != null) return [figure("Lost", counted(run.missing_volumes, "volume"), run.missing_volumes ? "attention" : "")];
  return [
    run.usable != null && figure("Usable EEG", percent(run.usable), run.usable < LITTLE_USABLE ? "attention" : ""),
    run.rejected == null ? figure("Rejected", "not tested", "", "no limit rejects samples") : figure("Rejected", percent(run.rejected)),
    run.uncleaned != null && figure("Not cleaned", percent(run.uncleaned)),
    figure("Lost", `${run.lost_seconds.toFixed(1)} s`, run.gaps ? "attention" : "", run.gaps ? `in ${counted(run.gaps, "gap")}` : "no gaps"),
  ];
}

function showLast(run) {
  const when = run.is_earlier ? `from session ${run.session}` : run.ended_early ? `incomplete: ${run.ended_early}` : "recorded to its end";
  byId("result").replaceChildren(
    html("h3", {}, `Result of ${run.name}`, html("small", {}, `${minutes(run.duration)} min · ${when}`)),
    ...run.warnings.map((text) => html("p", { class: "caveat", role: "alert" }, text)),
    html("dl", {}, ...run.metrics.map(metricFigure), ...qualityFigures(run)),
    list("findings", run.findings),
    run.advice ? html("p", { class: `advice ${run.case}` }, run.advice) : "",
    list("numbers", [...run.numbers, run.outline].filter(Boolean)),
  );
}

export function showResults(results) {
  if (!results.length) return;
  showLast(results.at(-1));
  showTrends(results.filter((run) => run.metrics.length && !run.ended_early));
}
