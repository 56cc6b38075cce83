// A protocol's runs as bars of phases, and below each, a trial of each variant with its stimuli.

import { html } from "../console/dom.js";
import { counted, minutes } from "../console/format.js";

const COLOURS = 6;
const seconds = (value) => `${+value.toFixed(2)} s`;
const lasting = ({ range: [low, high] }) => (low === high ? seconds(low) : `${+low.toFixed(2)}–${seconds(high)}`);
const after = (outcomes) => (outcomes.length ? ` after ${outcomes.join(" or ")}` : "");
const isOpen = (phase) => Object.keys(phase.until).length > 0;

// The page's policy bars style attributes, but not styles set from here.
function styled(node, style) {
  Object.assign(node.style, style);
  return node;
}

export function lengthOf(runs) {
  const total = runs.reduce((sum, run) => sum + run.duration, 0);
  return `${runs.some((run) => run.can_end_early) ? "up to " : ""}${minutes(total)} min`;
}

function stimulus({ kind, content, at, duration, outcomes }, phase) {
  const text = (kind === "text" ? `“${content}”` : `${kind} ${content}`.trim()) + after(outcomes);
  const start = Math.min(at / phase.duration, 0.98);
  // How long a sound plays is not in the protocol.
  const share = Math.min(1 - start, (duration ?? (kind === "sound" ? 0 : Infinity)) / phase.duration);
  const title = `${text}, from ${seconds(at)}${duration ? ` for ${seconds(duration)}` : ""}`;
  return html("div", { class: "stimulus", title }, styled(html("i"), { marginLeft: `${100 * start}%`, width: `${100 * share}%` }), html("span", {}, text));
}

function trial({ values, phases, more_phases: more }, colourOf) {
  const columns = phases.map((phase) => {
    const length = `${isOpen(phase) ? "≤ " : ""}${lasting(phase)}`;
    const head = html("div", { class: `phase ${colourOf(phase.name)} ${isOpen(phase) ? "open" : ""}`, title: `${phase.name}, ${length}` }, html("b", {}, phase.name), html("span", {}, length));
    return styled(html("div", {}, head, ...phase.stimuli.map((each) => stimulus(each, phase))), { flexGrow: 100 * phase.duration });
  });
  const remarks = phases.flatMap((phase) => [
    phase.after.length > 0 && `${phase.name} takes place only${after(phase.after)}.`,
    isOpen(phase) && `${phase.name} ends early on ${Object.entries(phase.until).map(([name, rule]) => `${name} (${rule})`).join(" or ")}.`,
  ]);
  const varied = Object.entries(values).map((pair) => pair.join(" ")).join(", ");
  return html(
    "div", { class: "trial" },
    html("p", {}, varied ? `A trial with ${varied}` : "A trial"),
    html("div", { class: "phases" }, ...columns),
    ...[...remarks, more && `${counted(more, "more phase")} not drawn.`].filter(Boolean).map((text) => html("p", {}, text)),
  );
}

function runOf(run, longest, colourOf) {
  const spans = run.spans.map((span) =>
    styled(html("i", { class: `${colourOf(span.name)} ${span.is_open ? "open" : ""}`, title: `${span.name}, ${seconds(span.duration)}` }), { width: `${(100 * span.duration) / run.duration}%` }));
  const facts = [
    lengthOf([run]), counted(run.trials, "trial"), run.feedback ? `feedback: ${run.feedback}` : "no feedback",
    run.train.length && `trains ${run.train.join(", ")}`, run.ask.length && `asks ${run.ask.join(", ")}`,
  ];
  const bar = styled(html("span", { class: "bar", "aria-hidden": "true" }, ...spans), { width: `${(100 * run.duration) / longest}%` });
  return html(
    "details", { "data-run": run.name },
    html("summary", {}, html("b", {}, run.name), html("span", { class: "muted" }, facts.filter(Boolean).join(" · ")), bar),
    ...run.variants.map((each) => trial(each, colourOf)),
    run.more_variants && html("p", { class: "muted" }, `${counted(run.more_variants, "more variant")} not drawn.`),
  );
}

export function showTimeline(node, runs) {
  const names = [...new Set(runs.flatMap((run) => run.spans.map((span) => span.name)))];
  const colourOf = (name) => (name === "rest" ? "rest" : `colour-${Math.max(0, names.filter((each) => each !== "rest").indexOf(name)) % COLOURS}`);
  const legend = names.slice(0, 2 * COLOURS).map((name) => html("li", {}, html("i", { class: colourOf(name) }), name));
  if (runs.some((run) => run.spans.some((span) => span.is_open))) legend.push(html("li", {}, html("i", { class: "rest open" }), "may end early"));
  const wasOpen = new Map([...node.querySelectorAll("details")].map((each) => [each.dataset.run, each.open]));
  const longest = Math.max(...runs.map((run) => run.duration));
  const rows = runs.map((run, index) => Object.assign(runOf(run, longest, colourOf), { open: wasOpen.get(run.name) ?? index === 0 }));
  node.replaceChildren(html("ul", { class: "legend" }, ...legend), ...rows, html("p", { class: "muted" }, "Shuffled orders and drawn durations differ between participants."));
}
