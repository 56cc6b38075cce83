// A column for each complete run, this session's and earlier ones', with its significance bound.

import { byId } from "./dom.js";
import { INK, MUTED, chartCard, colourOf, em, key, makePlot, xAxis, yAxis } from "./plot.js";

const LEAST_SLOTS = 4;
const GROUP_WIDTH = 0.62; // of a run's slot
const unique = (values) => [...new Set(values)];
let plots = [];

// Draws a rule where a session begins, and names it.
function drawSessions(plot, runs) {
  const { ctx, bbox } = plot;
  ctx.textAlign = "left";
  runs.forEach(({ session }, first) => {
    if (session === runs[first - 1]?.session) return;
    const next = runs.findIndex((run, index) => index > first && run.session !== session);
    const left = plot.valToPos(first + 0.5, "x", true);
    const right = next < 0 ? bbox.left + bbox.width : plot.valToPos(next + 0.5, "x", true);
    ctx.fillStyle = "#33435a";
    if (first) ctx.fillRect(left, 0, 1, bbox.top + bbox.height);
    ctx.fillStyle = MUTED;
    const name = [`Session ${session}`, session].find((text) => ctx.measureText(text).width < right - left - 8);
    ctx.fillText(name ?? "", left + 5, bbox.top - 4);
  });
}

function drawColumns(plot, columns, count) {
  const { ctx } = plot;
  const [x, y] = ["x", "y"].map((scale) => (value) => plot.valToPos(value, scale, true));
  const pitch = (GROUP_WIDTH * (x(1) - x(0))) / count;
  for (const { run, place, value, bound, isEarlier } of columns) {
    const left = x(run - GROUP_WIDTH / 2) + (place + 0.06) * pitch;
    ctx.globalAlpha = isEarlier ? 0.4 : 0.8;
    ctx.fillStyle = colourOf(place);
    ctx.beginPath();
    ctx.roundRect(left, y(value), 0.88 * pitch, y(0) - y(value), [3, 3, 0, 0]);
    ctx.fill();
    ctx.globalAlpha = 1;
    if (bound == null) continue;
    ctx.fillStyle = "#0d131c";
    ctx.fillRect(left, y(bound) - 2 * devicePixelRatio, 0.88 * pitch, 4 * devicePixelRatio);
    ctx.fillStyle = INK;
    ctx.fillRect(left - 0.04 * pitch, y(bound) - devicePixelRatio, 0.96 * pitch, 2 * devicePixelRatio);
  }
}

function trend(title, runs) {
  const { card, legend, box } = chartCard(title);
  byId("trends").append(card);
  const own = runs.map((run) => run.metrics.filter((metric) => metric.title === title));
  const names = unique(own.flat().map((metric) => metric.name));
  const { unit, is_percent: isPercent } = own.flat()[0];
  const columns = own.flatMap((metrics, index) =>
    metrics.map((metric) => ({ ...metric, run: index + 1, place: names.indexOf(metric.name), isEarlier: runs[index].is_earlier })));
  const heights = [0, ...columns.flatMap(({ value, bound }) => [value, bound ?? 0])];
  const [lowest, highest] = [Math.min(...heights), Math.max(...heights)];
  const isShare = isPercent && lowest === 0 && highest <= 1;
  const range = isShare || lowest === highest ? [0, 1] : [1.1 * lowest, 1.1 * highest];
  legend.append(...names.map((name, place) => name && key(colourOf(place), name, { look: "area" })));
  if (columns.some(({ bound }) => bound != null)) legend.append(key(INK, "significance bound"));

  function draw(plot) {
    plot.ctx.save();
    plot.ctx.font = plot.axes[0].font[0];
    plot.ctx.textBaseline = "bottom";
    drawSessions(plot, runs);
    drawColumns(plot, columns, names.length);
    plot.ctx.restore();
  }

  const recorded = (_, ticks) => ticks.map((tick) => (tick <= runs.length ? tick : ""));
  const percents = (_, ticks) => ticks.map((tick) => Math.round(100 * tick));
  const plot = makePlot(box, {
    padding: [1.6 * em(), 4, 0, 0],
    scales: { x: { time: false, range: [0.5, Math.max(LEAST_SLOTS, runs.length) + 0.5] }, y: { range } },
    axes: [
      xAxis("Run", { incrs: [1, 2, 5, 10, 20, 50], space: 1.6 * em(), grid: { show: false }, values: recorded }),
      yAxis(unit, { space: 3.5 * em(), size: 2.4 * em(), ...(isPercent && { values: percents }) }),
    ],
    series: [{}, { paths: () => null, points: { show: false } }],
    hooks: { draw: [draw] },
  });
  plot.setData([runs.map((_, index) => index + 1), own.map((metrics) => metrics[0]?.value ?? null)]);
  return plot;
}

export function showTrends(runs) {
  plots.forEach((plot) => plot.destroy());
  byId("trends").replaceChildren();
  const titles = unique(runs.flatMap((run) => run.metrics.map((metric) => metric.title)));
  plots = titles.map((title) => trend(title, runs));
}
