// Where the session is: the headline, the run's figures, and the list of runs.

import { byId, figure, html, setText } from "./dom.js";
import { LITTLE_USABLE, NONE, counted, minutes, percent } from "./format.js";

const MUCH_REJECTED = 0.2;
const MOST_NAMED = 4;
const OLD_DATA_MS = 200;
let listed = "";

const outline = (run) =>
  [counted(run.trials, "trial"), `${run.can_end_early ? "up to " : ""}${minutes(run.duration)} min`, run.feedback ? `feedback: ${run.feedback}` : "no feedback"].join(" · ");

// What became of the runs. A run counts as recorded if any attempt at it was complete.
function tally(past) {
  const done = new Set(past.filter(({ outcome }) => outcome === "done").map(({ name }) => name));
  const lacking = [...new Set(past.map(({ name }) => name))].filter((name) => !done.has(name));
  const named = lacking.length > MOST_NAMED ? `${lacking.length} runs` : lacking.join(", ");
  return [lacking.length, `${counted(done.size, "run")} recorded.${lacking.length ? ` Skipped or incomplete: ${named}.` : ""}`];
}

function words({ stage, run, to_do: [next], past, reason, failure, allowed, last, is_kept_open: isKeptOpen }) {
  const [lacking, recorded] = tally(past);
  if (stage === "waiting" && failure) return [`${next.name} failed`, failure];
  if (stage === "waiting" && allowed.includes("approve")) return ["Check the ROIs", `Approve them to go on to ${next.name}, or ${last ? `repeat ${last}` : "end the session"}.`];
  if (stage === "finished" && isKeptOpen) return ["No run is left", `${recorded} Add a note, repeat a run, or end the session.`];
  switch (stage) {
    case "opening":
      return ["Connecting the inputs", "The preflight comes next."];
    case "waiting":
      return [`Ready for ${next.name}`, outline(next)];
    case "awaiting EEG":
      return ["Waiting for the EEG", `${next.name} starts by itself as soon as the EEG is back.`];
    case "preparing":
      return [`Starting ${next.name}`, outline(next)];
    case "awaiting trigger":
      return ["Waiting for the scanner’s trigger", `Start the scan. ${next?.name ?? "The run"} then begins by itself.`];
    case "running":
      return [`Recording ${run?.name ?? ""}`, run ? outline(run) : ""];
    case "pausing":
      return ["Pausing", "The present trial goes on to its end."];
    case "paused":
      return ["Paused", "The recording goes on."];
    case "summing up":
    case "saving":
      return ["Summing up the run", "The result comes in a moment."];
    case "asking":
      return ["Questions", "The participant is answering."];
    default:
      if (reason) return ["Session ended early", reason];
      return [lacking ? `Session ended without ${counted(lacking, "run")}` : "Session complete", `${recorded} You can close this page.`];
  }
}

function figures({ run, phase, trial, elapsed, rejected, usable, age_ms: age }, session) {
  const hasLimits = session?.has_artefact_limits;
  const ofRun = [
    figure("Phase", phase || NONE),
    figure("Trial", `${trial || NONE} / ${run.trials}`),
    figure(run.can_end_early ? "At most left" : "Time left", minutes(run.duration - elapsed)),
  ];
  if (!session?.has_eeg) return ofRun;
  return [
    ...ofRun,
    figure("Usable EEG", percent(usable), usable != null && usable < LITTLE_USABLE ? "attention" : ""),
    hasLimits ? figure("Rejected", percent(rejected), rejected > MUCH_REJECTED ? "attention" : "") : figure("Rejected", "not tested", "untested"),
    figure("Data age", age == null ? NONE : `${age} ms`, age > OLD_DATA_MS ? "attention" : ""),
  ];
}

const PAST = { done: ["ok", "✓"], failed: ["failure", "✕"], incomplete: ["warning", "!"], skipped: ["warning", "–"] };

function againButton(name, outcome, command) {
  const label = outcome === "skipped" ? "Bring back" : "Repeat";
  const button = html("button", { "aria-label": `${label} ${name}`, title: `${label} ${name}` }, "↺");
  button.onclick = () => command("repeat", name);
  return button;
}

function listRuns({ stage, past, repeatable, run, to_do: toDo }, command) {
  const lines = past.map(({ name, outcome }, index) =>
    [...PAST[outcome], name, outcome, repeatable.includes(name) && index === past.findLastIndex((each) => each.name === name)]);
  if (run) lines.push(["present ok", "●", run.name, minutes(run.duration)]);
  for (const [index, { name, duration }] of toDo.entries()) {
    const kind = index === 0 && ["waiting", "awaiting EEG", "preparing", "awaiting trigger"].includes(stage) ? "present" : "";
    lines.push([kind, "○", name, stage === "closed" ? "not run" : minutes(duration)]);
  }
  if (listed === JSON.stringify(lines)) return;
  listed = JSON.stringify(lines);
  if (byId("runs").querySelector(":focus")) byId("runs").focus();
  byId("runs-card").hidden = !lines.length;
  byId("runs").replaceChildren(
    ...lines.map(([kind, sign, name, small, isRepeatable]) =>
      html("li", { class: kind },
        html("span", { class: "sign" }, sign), html("span", { class: "name" }, name), html("small", {}, small),
        isRepeatable && againButton(name, small, command))),
  );
  (byId("runs").querySelector(".present") ?? byId("runs").lastChild)?.scrollIntoView({ block: "nearest" });
}

export function showCourse(course, session, command) {
  const [headline, detail] = words(course);
  const isInRun = course.run && ["running", "pausing", "paused"].includes(course.stage);
  if (document.body.dataset.stage !== course.stage) document.body.dataset.stage = course.stage;
  byId("status").classList.toggle("has-failed", course.stage === "waiting" && Boolean(course.failure));
  setText(byId("headline"), headline);
  setText(byId("detail"), detail);
  byId("figures").replaceChildren(...(isInRun ? figures(course, session) : []));
  byId("progress").style.transform = `scaleX(${isInRun ? course.elapsed / course.run.duration : 0})`;
  listRuns(course, command);
}
