// The run's signals. A dashed line is the significance bound of the solid one in its colour.

import { byId } from "./dom.js";
import { number } from "./format.js";
import { DASH, MUTED, chartCard, colourOf, em, key, line, makePlot, xAxis, yAxis } from "./plot.js";

const SHADE = "#9dabc014";
const views = new Map();
let phases = [];

// Shades and names every phase but rest.
function shadePhases(plot) {
  const { ctx, bbox } = plot;
  const inside = (time) => Math.max(bbox.left, Math.min(bbox.left + bbox.width, plot.valToPos(time, "x", true)));
  ctx.save();
  ctx.font = plot.axes[0].font[0];
  ctx.textAlign = "center";
  ctx.textBaseline = "bottom";
  for (const [start, end, name] of phases) {
    if (!name || name === "rest") continue;
    const [left, right] = [inside(start), inside(end)];
    ctx.fillStyle = SHADE;
    ctx.fillRect(left, bbox.top, right - left - 1, bbox.height);
    ctx.fillStyle = MUTED;
    const label = [name, name[0].toUpperCase()].find((text) => ctx.measureText(text).width < right - left + 0.5 * em());
    if (label && right - left > 4) ctx.fillText(label, (left + right) / 2, bbox.top - 2);
  }
  ctx.restore();
}

// An end that the signal's kind has fixed stays put, and an open one follows the values.
function verticalRange({ limits: [bottom, top], least_top: leastTop = 0 }) {
  return (_, low, high) => {
    if (bottom === 0) return [0, top ?? (Math.max(leastTop, 1.15 * high) || 1)];
    const fitted = low === high ? [low - 1, high + 1] : uPlot.rangeNum(low, high, 0.15, true);
    return [bottom ?? fitted[0], top ?? fitted[1]];
  };
}

function makeView(chart, place) {
  const view = { ...chartCard(chart.title), range: chart.range };
  byId("signals").insertBefore(view.card, byId("signals").children[place] ?? null);
  // Without a dot, a volume between two gaps would not be seen.
  const dots = (fill) => chart.x_unit === "Volume" && { points: { show: true, size: 3, width: 0, fill } };
  const series = chart.lines.flatMap(({ chance }, index) => [
    line(colourOf(index), { spanGaps: chart.is_cumulative, ...dots(colourOf(index)) }),
    ...(chance ? [line(colourOf(index), { dash: DASH, width: 1.25, spanGaps: true })] : []),
  ]);
  view.plot = makePlot(view.box, {
    scales: { x: { time: false, range: () => view.range }, y: { range: verticalRange(chart) } },
    axes: [xAxis(chart.x_unit, { grid: { show: false } }), yAxis(chart.unit, { space: 1.8 * em() })],
    padding: [1.2 * em(), 12, 0, 0],
    series: [{}, ...series],
    hooks: { drawClear: chart.has_phases ? [shadePhases] : [] },
  });
  return view;
}

export function showSignals(signals) {
  phases = signals.phases;
  signals.charts.forEach((chart, place) => {
    const id = `${chart.title} ${chart.unit}`; // not the place: motion appears with its first volume
    if (!views.has(id)) views.set(id, makeView(chart, place));
    const view = views.get(id);
    const { lines } = chart;
    view.range = chart.range;
    view.plot.setData([chart.x, ...lines.flatMap(({ values, chance }) => (chance ? [values, chance] : [values]))]);
    view.legend.replaceChildren(
      ...lines.map(({ name, values }, index) => key(colourOf(index), name, { value: number(values.at(-1)) })),
      ...(lines[0].chance ? [key(MUTED, "significance bound", { look: "dashed", value: lines.length === 1 && number(lines[0].chance.at(-1)) })] : []),
    );
    if (lines.some(({ values }) => values.some((value) => value != null))) delete view.box.dataset.empty;
    else view.box.dataset.empty = chart.waiting;
  });
}
