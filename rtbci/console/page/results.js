// The last run's result and advice, and the trend over runs and earlier sessions.

import { byId, figure, html } from "./dom.js";
import { minutes, number, percent } from "./format.js";
import { DASH, MUTED, chartCard, colourOf, em, key, line, makePlot, xAxis, yAxis } from "./plot.js";

const unique = (values) => [...new Set(values)];
let plots = [];

function metricFigure({ title, name, value, chance }) {
  const show = title === "Accuracy" ? percent : number;
  const isAbove = chance != null && value > chance;
  const small = chance == null ? "no chance level" : `${isAbove ? "above" : "within"} chance, ${show(chance)}`;
  return figure(`${title} ${name}`, show(value), isAbove ? "above" : "", small);
}

function showLast(run) {
  const when = run.is_earlier ? `from session ${run.session}` : run.ended_early ? `incomplete: ${run.ended_early}` : "complete";
  byId("result").replaceChildren(
    html("h3", {}, `Result of ${run.name}`, html("small", {}, when)),
    html("dl", {},
      ...run.metrics.map(metricFigure),
      figure("Rejected", percent(run.rejected)),
      figure("Gaps", String(run.gaps), run.gaps ? "attention" : ""),
      figure("Length", minutes(run.duration))),
    run.advice ? html("p", { class: `advice ${run.case}` }, run.advice) : "",
  );
}

// Draws a rule where a session begins, and names it.
function markSessions(plot, runs) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.font = plot.axes[0].font[0];
  ctx.textAlign = "left";
  ctx.textBaseline = "top";
  runs.forEach(({ session }, index) => {
    if (session === runs[index - 1]?.session) return;
    const count = runs.slice(index).findIndex((run) => run.session !== session);
    const [left, right] = [index, count < 0 ? runs.length : index + count].map((x) => plot.valToPos(x + 0.5, "x", true));
    ctx.fillStyle = "#33435a";
    if (index) ctx.fillRect(left, bbox.top, 1, bbox.height);
    ctx.fillStyle = MUTED;
    const name = [`Session ${session}`, session].find((text) => ctx.measureText(text).width < right - left - 8);
    ctx.fillText(name ?? "", left + 5, bbox.top + 2);
  });
  ctx.restore();
}

function trend(title, runs) {
  const { card, legend, box } = chartCard(title);
  byId("trends").append(card);
  const own = runs.map((run) => run.metrics.filter((metric) => metric.title === title));
  const names = unique(own.flat().map((metric) => metric.name));
  const scale = title === "Accuracy" ? 100 : 1;
  const column = (name, field) =>
    own.map((metrics) => metrics.find((metric) => metric.name === name)?.[field]).map((value) => (value == null ? null : scale * value));
  const dots = (size, fill) => ({ show: true, size, fill, width: 1 });
  const plot = makePlot(box, {
    scales: {
      x: { time: false, range: [0.5, runs.length + 0.5] },
      y: { range: scale > 1 ? [0, 110] : (_, low, high) => [0, 1.25 * high || 1] },
    },
    axes: [
      xAxis("Run", { incrs: [1, 2, 5, 10, 20, 50], space: 2 * em(), grid: { show: false } }),
      yAxis(scale > 1 ? "% of trials" : "ratio", { space: 3.5 * em() }),
    ],
    series: [{}, ...names.flatMap((_, index) => [
      line(colourOf(index), { spanGaps: true, points: dots(8, colourOf(index)) }),
      line(colourOf(index), { spanGaps: true, dash: DASH, width: 1, points: dots(5, "#161f2c") }),
    ])],
    hooks: { draw: [(drawn) => markSessions(drawn, runs)] },
  });
  plot.setData([runs.map((_, index) => index + 1), ...names.flatMap((name) => [column(name, "value"), column(name, "chance")])]);
  legend.append(...names.map((name, index) => name && key(colourOf(index), name)), key(MUTED, "chance", { look: "dashed" }));
  return plot;
}

export function showResults(results) {
  if (!results.length) return;
  showLast(results.at(-1));
  plots.forEach((plot) => plot.destroy());
  byId("trends").replaceChildren();
  const runs = results.filter((run) => run.metrics.length);
  const titles = unique(runs.flatMap((run) => run.metrics.map((metric) => metric.title)));
  plots = titles.map((title) => trend(title, runs));
}
