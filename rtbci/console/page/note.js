// The field for notes. What is half typed outlasts a reload, and the end of the session.

import { byId } from "./dom.js";

const DRAFT = `draft ${location.pathname}`;
const field = byId("note");

export function sendNote(command) {
  const text = field.value.trim();
  if (!text || !command("note", text)) return;
  field.value = "";
  sessionStorage.removeItem(DRAFT);
}

export function showNote({ stage }) {
  const isOver = stage === "closed";
  const isLost = isOver && Boolean(field.value.trim());
  field.readOnly = field.nextElementSibling.hidden = isOver;
  byId("note-form").hidden = isOver && !isLost;
  byId("note-lost").hidden = !isLost;
}

export function setUpNote(command) {
  field.value = sessionStorage.getItem(DRAFT) ?? "";
  field.oninput = () => sessionStorage.setItem(DRAFT, field.value);
  byId("note-form").onsubmit = (event) => {
    event.preventDefault();
    sendNote(command);
  };
}
