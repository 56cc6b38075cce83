// Where the session is: the headline, the run's figures, and the list of runs.

import { byId, figure, html, setText } from "./dom.js";
import { NONE, counted, minutes, percent } from "./format.js";

const MUCH_REJECTED = 0.2;
const OLD_DATA_MS = 200;
let listed = "";

const outline = (run) =>
  [counted(run.trials, "trial"), `${run.can_end_early ? "up to " : ""}${minutes(run.duration)} min`, run.feedback ? `feedback: ${run.feedback}` : "no feedback"].join(" · ");

function words({ stage, run, to_do: [next], done, reason }) {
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
      return ["Paused", "The EEG is still recorded."];
    case "summing up":
    case "saving":
      return ["Summing up the run", "The result comes in a moment."];
    case "asking":
      return ["Questions", "The participant is answering."];
    default:
      return [reason ? "Session ended early" : "Session complete", reason || `${counted(done.length, "run")} recorded. You can close this page.`];
  }
}

function figures({ run, phase, trial, elapsed, rejected, age_ms: age }) {
  return [
    figure("Phase", phase || NONE),
    figure("Trial", `${trial || NONE} / ${run.trials}`),
    figure(run.can_end_early ? "At most left" : "Time left", minutes(run.duration - elapsed)),
    figure("Rejected", percent(rejected), rejected > MUCH_REJECTED ? "attention" : ""),
    figure("Data age", age == null ? NONE : `${age} ms`, age > OLD_DATA_MS ? "attention" : ""),
  ];
}

function listRuns({ stage, done, run, to_do: toDo }) {
  const lines = done.map(({ name, complete }) => (complete ? ["ok", "✓", name, "done"] : ["warning", "!", name, "incomplete"]));
  if (run) lines.push(["present ok", "●", run.name, minutes(run.duration)]);
  for (const [index, { name, duration }] of toDo.entries()) {
    const kind = index === 0 && ["waiting", "awaiting EEG", "preparing", "awaiting trigger"].includes(stage) ? "present" : "";
    lines.push([kind, "○", name, stage === "closed" ? "not run" : minutes(duration)]);
  }
  if (listed === JSON.stringify(lines)) return;
  listed = JSON.stringify(lines);
  byId("runs-card").hidden = !lines.length;
  byId("runs").replaceChildren(
    ...lines.map(([kind, sign, name, small]) =>
      html("li", { class: kind }, html("span", { class: "sign" }, sign), html("span", { class: "name" }, name), html("small", {}, small))),
  );
  byId("runs").querySelector(".present")?.scrollIntoView({ block: "nearest" });
}

export function showCourse(course) {
  const [headline, detail] = words(course);
  const isInRun = course.run && ["running", "pausing", "paused"].includes(course.stage);
  if (document.body.dataset.stage !== course.stage) document.body.dataset.stage = course.stage;
  setText(byId("headline"), headline);
  setText(byId("detail"), detail);
  byId("figures").replaceChildren(...(isInRun ? figures(course) : []));
  byId("progress").style.transform = `scaleX(${isInRun ? course.elapsed / course.run.duration : 0})`;
  listRuns(course);
}
