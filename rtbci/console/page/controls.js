// The buttons. What cannot be taken back is confirmed first.

import { byId, setText } from "./dom.js";

const buttons = [...byId("controls").children];
const dialog = byId("confirm");
const confirmation = dialog.querySelector(".danger");
let offers = {};
let situation = "";
let asked = null; // the action in the open dialog, and the situation that it was asked in

// The session says which controls it allows now. This gives each its label, its run, and a question where one is due.
function offersFor({ stage, allowed, run, last, failure, to_do: [next] }) {
  const kept = "The run so far is saved, and marked incomplete.";
  const stop = (text) => ({ label: "Stop session", question: ["Stop the session?", text] });
  const name = run?.name ?? next?.name ?? "";
  let words = {
    start: { label: failure ? `Repeat ${name}` : `Start run ${name}` },
    approve: { label: "Approve ROIs" },
    repeat: stage === "awaiting trigger" ? { label: "Back to instructions" } : { label: `Repeat ${last}`, run: last },
    skip: { label: `Skip run ${name}`, run: name, question: [`Skip ${name}?`, "It is left out, unless you bring it back from the list of runs."] },
    stop: stage === "finished" ? { label: "End session" } : stop("What is recorded is kept. The remaining runs are left out."),
  };
  if (["running", "pausing", "paused"].includes(stage)) {
    words = {
      start: { label: "Go on" },
      pause: { label: "Pause" },
      repeat: { label: `Restart run ${name}`, run: name, question: [`Start ${name} again?`, kept] },
      skip: { label: `Skip run ${name}`, run: name, question: [`Skip the rest of ${name}?`, kept] },
      stop: stop(kept),
    };
  } else if (stage === "asking") {
    words.skip = { label: "Skip question", question: ["Skip this question?", "It is recorded without an answer."] };
  }
  return Object.fromEntries(allowed.map((action) => [action, words[action]]));
}

// A question about one run must not be answered for the next. It stays up, so that the operator learns why.
function reviseQuestion(stage) {
  if (asked.action === "stop" && offers.stop) {
    setText(dialog.querySelector("p"), offers.stop.question?.[1] ?? "The last run is over, and saved.");
  } else if (asked.situation !== situation || !offers[asked.action]) {
    const why = stage === "closed" ? "The session has ended" : "The session has moved on";
    setText(dialog.querySelector("p"), `${why} meanwhile, so this no longer applies. Nothing was changed.`);
    if (document.activeElement === confirmation) confirmation.previousSibling.focus();
    confirmation.disabled = true;
  }
}

export function showControls(course) {
  const hadFocus = [...buttons, byId("check")].find((button) => button === document.activeElement);
  situation = JSON.stringify([course.run?.name, course.to_do[0]?.name, course.stage === "asking", course.past.length]);
  offers = offersFor(course);
  for (const button of buttons) {
    const offer = offers[button.dataset.action];
    button.hidden = !offer;
    if (offer) setText(button, offer.label);
  }
  byId("check").hidden = !course.allowed.includes("check");
  // Not the next button: a second Enter on Start would pause the run.
  if (hadFocus?.hidden) byId("controls").focus();
  if (dialog.open) reviseQuestion(course.stage);
}

function confirmFirst(action, { label, question: [title, text] }, act) {
  asked = { action, situation };
  dialog.querySelector("h2").textContent = title;
  dialog.querySelector("p").textContent = text;
  Object.assign(confirmation, { textContent: label, onclick: act, disabled: false });
  dialog.showModal();
}

export function setUpControls(command, hasOutputs, sendNote) {
  for (const button of buttons) {
    const { action } = button.dataset;
    button.hidden = true;
    button.onclick = ({ detail: clicks }) => {
      if (clicks > 1) return; // a double click on Start would land on Pause
      const offer = offers[action];
      const act = () => {
        if (action === "stop") sendNote(); // a half-typed one
        command(action, offer.run);
      };
      const isUrgent = action === "stop" && hasOutputs(); // a device may be on
      if (offer.question && !isUrgent) confirmFirst(action, offer, act);
      else act();
    };
  }
  byId("check").onclick = () => command("check");
  dialog.onclose = () => {
    if (!document.activeElement?.closest("header, main")) byId("controls").focus();
  };
}
