// uPlot in the page's style, sized by its box.

import { html } from "./dom.js";

// After Okabe and Ito, lightened for a dark ground. Neighbours differ in lightness too.
const COLOURS = ["#6cb2ff", "#ffc266", "#45c4b0", "#e08cbd", "#e6ecf4", "#e8794a"];
export const INK = "#e6ecf4";
export const MUTED = "#9dabc0";
export const FAINT = "#4a5a72";
export const DASH = [5, 5];
export const colourOf = (index) => COLOURS[index % COLOURS.length];

const page = getComputedStyle(document.documentElement);
export const em = () => parseFloat(page.fontSize);

export function axis(label, more = {}) {
  const font = `${Math.round(0.82 * em())}px ${page.fontFamily}`;
  return {
    label, font, labelFont: font, labelSize: 1.3 * em(), stroke: MUTED, gap: 4,
    grid: { stroke: "#212c3d", width: 1 }, ticks: { show: false }, ...more,
  };
}

export const xAxis = (label, more) => axis(label, { size: 1.5 * em(), space: 4.5 * em(), ...more });
export const yAxis = (label, more) => axis(label, { size: 2.9 * em(), space: 2.3 * em(), ...more });
export const line = (stroke, more) => ({ stroke, width: 1.75, points: { show: false }, ...more });

export function makePlot(box, options) {
  const size = () => ({ width: box.clientWidth || 300, height: box.clientHeight || 150 });
  const common = { legend: { show: false }, cursor: { show: false }, padding: [8, 12, 0, 0] };
  const plot = new uPlot({ ...size(), ...common, ...options }, options.series.map(() => []), box);
  const watcher = new ResizeObserver(() => box.clientWidth && plot.setSize(size()));
  watcher.observe(box);
  (plot.hooks.destroy ??= []).push(() => watcher.disconnect());
  return plot;
}

export function key(colour, name, { value, look = "" } = {}) {
  const swatch = html("i", { class: look });
  swatch.style.color = colour;
  return html("span", {}, swatch, name && `${name} `, value && html("b", {}, value));
}

export function chartCard(title) {
  const legend = html("span", { class: "legend" });
  const box = html("div", { class: "plot" });
  const card = html("section", { class: "card" }, html("h3", {}, html("span", {}, title), legend), box);
  return { card, legend, box };
}
