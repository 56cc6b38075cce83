// The buttons and the note. What cannot be taken back is confirmed first.

import { byId, setText } from "./dom.js";

const buttons = [...byId("controls").children];
const dialog = byId("confirm");
let offers = {};
let situation = "";

// The session says which controls it allows now. This gives each its label, and a question where one is due.
function offersFor({ stage, allowed, run, to_do: [next] }) {
  const kept = "The run so far is saved, and marked incomplete.";
  const stop = (text) => ({ label: "Stop session", question: ["Stop the session?", text] });
  let words = {
    start: { label: "Start run" },
    repeat: { label: stage === "awaiting trigger" ? "Back to instructions" : "Repeat last run" },
    skip: { label: "Skip run", question: [`Skip ${next?.name ?? "this run"}?`, "It will not be recorded in this session."] },
    stop: stop("What is recorded is kept. The remaining runs are left out."),
  };
  if (["running", "pausing", "paused"].includes(stage)) {
    words = {
      start: { label: "Go on" },
      pause: { label: "Pause" },
      repeat: { label: "Restart run", question: [`Start ${run?.name} again?`, kept] },
      skip: { label: "Skip run", question: [`Skip the rest of ${run?.name}?`, kept] },
      stop: stop(kept),
    };
  } else if (stage === "asking") {
    words.skip = { label: "Skip question", question: ["Skip this question?", "It is recorded without an answer."] };
  }
  return Object.fromEntries(allowed.map((action) => [action, words[action]]));
}

export function showControls(course) {
  // A question about one run must not be answered for the next.
  const present = JSON.stringify([course.run?.name, course.to_do[0]?.name, course.stage === "asking", course.done.length, course.stage === "summing up"]);
  if (present !== situation || course.stage === "closed") dialog.close("");
  situation = present;
  offers = offersFor(course);
  for (const button of buttons) {
    const offer = offers[button.dataset.action];
    button.hidden = !offer;
    if (offer) setText(button, offer.label);
  }
  byId("note-form").hidden = course.stage === "closed";
}

function confirmFirst({ label, question: [title, text] }, act) {
  dialog.querySelector("h2").textContent = title;
  dialog.querySelector("p").textContent = text;
  dialog.querySelector(".danger").textContent = label;
  dialog.querySelector(".danger").onclick = act;
  dialog.showModal();
}

export function setUpControls(command, hasOutputs) {
  for (const button of buttons) {
    const { action } = button.dataset;
    button.hidden = true;
    button.onclick = ({ detail: clicks }) => {
      if (clicks > 1) return; // a double click on Start would land on Pause
      const isUrgent = action === "stop" && hasOutputs(); // a device may be on
      if (offers[action].question && !isUrgent) confirmFirst(offers[action], () => command(action));
      else command(action);
    };
  }
  byId("note-form").onsubmit = (event) => {
    event.preventDefault();
    const text = byId("note").value.trim();
    if (text && command("note", text)) byId("note").value = "";
  };
}
