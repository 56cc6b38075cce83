// Live traces and spectra.

import { byId, setText } from "./dom.js";
import { FAINT, colourOf, em, key, line, makePlot, xAxis, yAxis } from "./plot.js";

const SPACINGS_UV = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000, 20000];
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
let tracePlot, spectrumPlot, spacing;
let bad = [];

// Follows the typical channel, but only once it is far off, so that the picture keeps still.
function spacingFor(rows) {
  const wanted = 9 * median(rows.map((row) => median(row.map(Math.abs))));
  if (spacing > wanted / 2 && spacing < 3 * wanted) return spacing;
  return SPACINGS_UV.find((each) => each >= wanted) ?? SPACINGS_UV.at(-1);
}

export function showTraces(traces) {
  const { names, times, rows, seconds } = traces;
  bad = traces.bad;
  spacing = spacingFor(rows);
  // In a low window the names would overlap, and so stand in two columns.
  const longest = Math.min(12, Math.max(...names.map((name) => name.length)));
  const isCrowded = () => byId("traces").clientHeight < (names.length + 4) * em();
  tracePlot ??= makePlot(byId("traces"), {
    pxAlign: false,
    scales: { x: { time: false, range: [-seconds, 0] }, y: { range: [0.3 - names.length, 0.7] } },
    axes: [
      xAxis("Time (s)", { incrs: [1] }),
      yAxis(undefined, {
        size: () => (1.5 + 0.5 * longest * (isCrowded() ? 2.4 : 1)) * em(),
        grid: { show: false }, space: 1,
        splits: () => names.map((_, row) => -row),
        values: () => names.map((name, row) => (isCrowded() && row % 2 ? name + "\u2007".repeat(longest + 1) : name)),
      }),
    ],
    series: [{}, ...names.map((_, row) => line(() => (bad[row] ? FAINT : row % 2 ? "#a9c4e6" : "#6cb2ff"), { width: 1 }))],
  });
  const clip = (value) => Math.max(-2, Math.min(2, value / spacing));
  tracePlot.setData([times, ...rows.map((values, row) => values.map((value) => clip(value) - row))]);
  setText(byId("traces-scale"), `${traces.band.join("–")} Hz · ${spacing} µV between lines`);
}

export function showSpectra({ hertz, rows, bad: marked }) {
  if (!spectrumPlot) {
    byId("spectra-legend").append(key(FAINT, "channels"), key(colourOf(1), "median"));
    const inTens = (_, low, high) => [10 * Math.floor((low ?? 0) / 10), 10 * Math.floor((high ?? 0) / 10) + 10];
    spectrumPlot = makePlot(byId("spectra"), {
      scales: { x: { time: false, range: [0, hertz.at(-1)] }, y: { range: inTens } },
      axes: [xAxis("Frequency (Hz)", { space: 2.5 * em() }), yAxis("dB re 1 µV²/Hz", { size: 2.4 * em() })],
      series: [{}, ...rows.map(() => line(FAINT, { width: 1 })), line(colourOf(1))],
    });
  }
  const kept = rows.map((row, index) => (marked[index] ? row.map(() => null) : row));
  const typical = hertz.map((_, bin) => median(kept.map((row) => row[bin]).filter((value) => value != null)) ?? null);
  spectrumPlot.setData([hertz, ...kept, typical]);
}
