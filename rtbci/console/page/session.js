// Who is recorded, with what, and what the preflight found.

import { byId, html } from "./dom.js";
import { counted } from "./format.js";

const SIGNS = { failure: "✕", warning: "!", ok: "✓" };
const rank = (check) => Object.keys(SIGNS).indexOf(check.level);

export function showSession(session) {
  const who = `Participant ${session.participant} · Session ${session.session}`;
  const eeg = session.has_eeg ? `${counted(session.channel_count, "channel")} at ${session.rate} Hz` : "fMRI alone";
  const facts = [session.protocol, `rig ${session.rig}`, eeg, session.is_blinded && "blinded"];
  document.title = `${who} · rtbci`;
  byId("who").textContent = who;
  byId("what").textContent = facts.filter(Boolean).join(" · ");
  document.body.classList.toggle("without-eeg", !session.has_eeg);
  document.querySelector("[data-view=eeg]").textContent = session.has_eeg ? "EEG" : "Preflight";
  byId("traces-title").textContent = session.is_cleaned ? "Traces, uncleaned" : "Traces";

  const checks = session.checks.toSorted((a, b) => rank(a) - rank(b));
  const troubles = checks.filter((check) => check.level !== "ok").length;
  byId("checks-card").hidden = !checks.length;
  byId("checks-verdict").textContent = troubles ? `${troubles} to look at` : "all passed";
  byId("checks").replaceChildren(
    ...checks.map(({ check, level, text }) =>
      html("li", { class: level },
        html("span", { class: "sign" }, SIGNS[level]),
        html("span", {}, html("b", {}, check), text))),
  );
}
