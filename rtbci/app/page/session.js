// The Session tab, which exists while a session does. Its console stays loaded behind other tabs,
// so that the session knows that an operator is there.

import { call } from "./api.js";
import { byId, html, setText } from "./console/dom.js";
import { address, button, link, problem, repeat } from "./widgets.js";

const MS_BETWEEN_LOOKS = 1000;
const changes = new EventTarget();
let status = null;
let newest = 0;

const isRunning = () => Boolean(status) && !["ended", "failed"].includes(status.stage);

export async function openSession(wish) {
  await call("session/start", wish);
  await look();
  location.hash = "#session";
}

// Returns whether a session is running.
export async function watchSession() {
  await look();
  repeat(new AbortController().signal, MS_BETWEEN_LOOKS, look);
  return isRunning();
}

async function look() {
  const turn = ++newest;
  let found;
  try {
    found = await call("session/status");
    setText(byId("lost"), "");
  } catch (error) {
    return setText(byId("lost"), error.message); // the console works without the app, and stays
  }
  if (turn !== newest || JSON.stringify(found) === JSON.stringify(status)) return;
  status = found;
  const tab = byId("session-tab");
  tab.hidden = !status;
  tab.dataset.stage = status?.stage ?? "";
  tab.textContent = isRunning() ? `Session: ${status.about.participant}` : status?.error ? "Session ended early" : "Session ended";
  if (!status?.console) byId("console").replaceChildren();
  else if (byId("console").firstChild?.src !== status.console) byId("console").replaceChildren(html("iframe", { src: status.console, title: "The session’s console" }));
  changes.dispatchEvent(new Event("change"));
}

export function show(panel, _parts, signal) {
  function draw() {
    byId("console").hidden = !status?.console;
    byId("main").hidden = Boolean(status?.console);
    panel.replaceChildren(status?.console ? "" : notice());
    (panel.querySelector("h2") ?? byId("console").firstChild).focus();
  }
  changes.addEventListener("change", draw, { signal });
  signal.onabort = () => {
    byId("console").hidden = true;
    byId("main").hidden = false;
  };
  draw();
}

function notice() {
  const refusal = problem();
  const card = (title, ...parts) => html("section", { class: "card notice" }, html("h2", { tabindex: -1 }, title), ...parts, refusal);
  if (!status) return card("No session is running", link("Go to Today", "#today", "button"));
  const { study, participant, session, protocol, rig } = status.about;
  const about = html("p", { class: "muted" }, `Participant ${participant} · session ${session} · protocol ${protocol} · rig ${rig}`);
  const report = (error) => (refusal.textContent = error.message);
  if (isRunning()) {
    const stop = button("Stop the session", () => call("session/stop").then(() => (stop.textContent = "Stopping…"), report));
    return status.stage === "opening"
      ? card("Opening the session…", about, html("p", {}, "The console appears in a few seconds."), stop)
      : card("Closing the session…", about, html("p", {}, "The console has closed, and the report is being written. If the participant’s task is still going on, stop it here."), stop);
  }
  const leave = (text, place, kind) => button(text, () => call("session/dismiss").then(look).then(() => (location.hash = place), report), kind);
  const hasFailed = status.stage === "failed";
  return card(
    !hasFailed ? "The session has ended" : status.has_runs ? "The session ended early" : "The session ended before its first run",
    about,
    hasFailed ? problem(status.error) : html("p", {}, status.has_runs ? "All that was recorded is saved." : "No run was recorded."),
    html("div", { class: "row" },
      hasFailed && leave(status.has_runs ? "Resume" : "Try again", address("today", "start", study, participant), "primary"),
      status.has_runs && leave("See the results", address("participants", study, participant), hasFailed ? "" : "primary"),
      leave("Back to Today", address("today", "in", study))));
}
