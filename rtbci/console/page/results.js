// The last run's result and advice.

import { byId, figure, html } from "./dom.js";
import { minutes, number, percent } from "./format.js";
import { showTrends } from "./trends.js";

function metricFigure(metric) {
  const { title, name, value, chance } = metric;
  const unit = metric.is_dimensionless ? "" : ` ${metric.unit}`;
  const show = metric.is_percent ? percent : (each) => number(each) + unit;
  const isLowBetter = metric.direction < 0;
  const beatsChance = chance != null && (isLowBetter ? value < chance : value > chance);
  const side = beatsChance ? (isLowBetter ? "below" : "above") : "within";
  const small = chance == null ? "no chance level" : `${side} chance (${show(chance)})`;
  return figure(`${title} ${name}`, show(value), beatsChance ? "above" : "", small);
}

function showLast(run) {
  const when = run.is_earlier ? `from session ${run.session}` : run.ended_early ? `incomplete: ${run.ended_early}` : "complete";
  byId("result").replaceChildren(
    html("h3", {}, `Result of ${run.name}`, html("small", {}, `${minutes(run.duration)} min · ${when}`)),
    html("dl", {},
      ...run.metrics.map(metricFigure),
      figure("Rejected", percent(run.rejected)),
      run.gaps && figure("Gaps", String(run.gaps), "attention")),
    run.advice ? html("p", { class: `advice ${run.case}` }, run.advice) : "",
  );
}

export function showResults(results) {
  if (!results.length) return;
  showLast(results.at(-1));
  showTrends(results.filter((run) => run.metrics.length && !run.ended_early));
}
