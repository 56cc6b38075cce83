// A participant's learning curve: each run's value with its 95 % interval, and the report's verdict.

import { call } from "./api.js";
import { html, svg } from "./console/dom.js";
import { number } from "./console/format.js";
import { problem, repeat } from "./widgets.js";
import { progressBar } from "./work.js";

const MS_BETWEEN_LOOKS = 400;
const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [560, 170, 46, 20, 6];

export function curveCard(who, signal) {
  const bar = progressBar("Reading the runs", 0);
  const body = html("div", { class: "curve" }, html("div", { class: "row muted" }, "Reading the runs", bar));
  repeat(signal, MS_BETWEEN_LOOKS, async () => {
    try {
      const { share, result } = await call("participants/curve", who);
      if (share) bar.value = share;
      if (result) body.replaceChildren(...describe(result));
      return !result;
    } catch (error) {
      body.replaceChildren(problem(error.message));
      return false;
    }
  });
  return html("section", { class: "card" }, html("h3", {}, "Learning"), body);
}

function describe({ charts, runs, lines, faults }) {
  return [
    problem(faults.join("\n")),
    ...lines.map((text) => html("p", {}, text)),
    charts.length ? html("div", { class: "figures" }, ...charts.map((each) => chart(each, runs))) : html("p", { class: "muted" }, "No run has a measure to chart yet."),
  ];
}

// About four round values that span the range.
function ticksFor(low, high) {
  const rough = (high - low || 1) / 3;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.max(2, Math.ceil(high / step) - first + 1) }, (_, place) => Number(((first + place) * step).toPrecision(6)));
}

function chart({ title, unit, points }, runs) {
  const heights = [0, ...points.flatMap(({ value, low, high }) => [value, low ?? value, high ?? value])];
  const ticks = ticksFor(Math.min(...heights), Math.max(...heights));
  const pitch = (WIDTH - LEFT) / runs.length;
  const x = (run) => LEFT + (run + 0.5) * pitch;
  const y = (value) => TOP + ((ticks.at(-1) - value) / (ticks.at(-1) - ticks[0])) * (HEIGHT - TOP - BOTTOM);
  const words = ({ run, value }) => `session ${runs[run][0]}, ${runs[run][1]}: ${number(value)}`;
  const parts = ticks.flatMap((tick) => [
    svg("line", { class: tick ? "grid" : "zero", x1: LEFT, x2: WIDTH, y1: y(tick), y2: y(tick) }),
    svg("text", { x: LEFT - 8, y: y(tick) + 4, "text-anchor": "end" }, `${tick}`.replace("-", "−")),
  ]);
  runs.forEach(([session], run) => {
    if (session === runs[run - 1]?.[0]) return;
    const [left, room] = [LEFT + run * pitch, pitch * runs.filter(([each]) => each === session).length];
    parts.push(svg("line", { class: "grid", x1: left, x2: left, y1: 2, y2: HEIGHT - BOTTOM }));
    if (room > 20) parts.push(svg("text", { x: left + 4, y: 12 }, room > 80 ? `Session ${session}` : session));
  });
  parts.push(svg("polyline", { points: points.map(({ run, value }) => `${x(run)},${y(value)}`).join(" ") }));
  for (const point of points) {
    const { run, value, low, high } = point;
    if (low != null && high != null) parts.push(svg("line", { class: "interval", x1: x(run), x2: x(run), y1: y(low), y2: y(high) }));
    parts.push(svg("circle", { cx: x(run), cy: y(value), r: 3.5 }, svg("title", {}, words(point))));
  }
  const hasIntervals = points.some(({ low }) => low != null);
  return html("figure", {},
    html("figcaption", {}, title, html("span", { class: "muted" }, ` (${unit}), for each run${hasIntervals ? ", with its 95 % interval" : ""}`)),
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${title}. ${points.map(words).join("; ")}` }, ...parts));
}
