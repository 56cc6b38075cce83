// The forms that lead to a session.

import { call } from "./api.js";
import { html } from "./console/dom.js";
import { counted } from "./console/format.js";
import { fileChooser, follow, form, valueFields } from "./forms.js";
import { offerText } from "./people.js";
import { openSession } from "./session.js";
import { address, field, link, problem } from "./widgets.js";

export function showNewParticipant(panel) {
  const id = html("input", { required: "", maxlength: 40, autocomplete: "off" });
  panel.append(form({
    title: "New participant",
    lead: "They belong to no study, and are listed once their first session is open.",
    parts: [field("Participant’s ID", id, "Letters, digits, - and _. It names their folder, so do not use their name.")],
    action: "Continue",
    back: address("today", "in", ""),
    async onSubmit() {
      const { participant } = await call("session/form", { study: "", participant: id.value });
      const taken = (await call("today/list")).groups.at(-1).people.find((each) => each.id.toLowerCase() === participant.toLowerCase());
      if (taken?.sessions) throw new Error(`${taken.id} has been recorded before. Use another ID, or start their next session under Today.`);
      location.hash = address("today", "start", "", participant);
    },
  }));
}

export async function showStart(panel, study, participant) {
  const about = await call("session/form", { study, participant });
  const back = address("today", "in", study);
  if (!about.offers.length) {
    return panel.append(html("section", { class: "card notice" }, html("h2", {}, `${participant} has completed every session`), link("Back to Today", back, "button")));
  }
  const session = html("select", {}, ...about.offers.map((offer) => html("option", { value: offer.session }, `${offer.action === "resume" ? "Resume: " : ""}${offerText(offer)}`)));
  const protocol = about.protocols.length ? fileChooser(about.protocols, about.protocol) : null;
  const rig = fileChooser(about.rigs, about.rig);
  const screen = html("select", {}, about.can_open_window && html("option", { value: "window" }, "A window on this computer"), html("option", { value: "" }, "None"));
  const noWindow = about.can_open_window ? "" : "No window can open here: it needs a screen, the window extra, and Python 3.11 (or 3.12, except on Windows).";
  const [outline, rigNote] = [html("div", { class: "outline" }), html("span")];
  const [protocolRefusal, rigRefusal] = [problem(), problem()];
  const wish = () => ({ study, participant, session: session.value, protocol: protocol?.file() ?? null });
  let values = valueFields([]);

  function showOutline(found) {
    values = valueFields(found?.fields ?? []);
    outline.replaceChildren();
    if (!found) return;
    const length = Math.max(1, Math.round(found.runs.reduce((sum, [, seconds]) => sum + seconds, 0) / 60));
    outline.append(
      html("p", {}, html("b", {}, found.name), ` · ${counted(found.runs.length, "run")}, about ${length} min without breaks`),
      html("p", { class: "muted" }, found.description), values.node);
  }

  panel.append(form({
    title: `Participant ${about.participant}`,
    lead: study && `In the study ${study}`,
    parts: [
      html("div", { class: "fields" },
        field("Session", session), protocol && field("Protocol", protocol.select),
        field("Rig", rig.select, rigNote), field("Participant’s screen", screen, noWindow)),
      rigRefusal, protocolRefusal, outline,
      html("p", { class: "muted" }, "Next you see the signal and check the electrodes. No run begins until you start it."),
    ],
    action: "Open the session",
    back,
    onSubmit: () => openSession({ ...wish(), rig: rig.file(), has_window: Boolean(screen.value), parameters: values.changed() }),
  }));
  follow([session, protocol?.select].filter(Boolean), () => (protocol && !protocol.file() ? null : call("session/outline", wish())), showOutline, protocolRefusal);
  follow([rig.select], () => rig.file() && call("session/rig", rig.file()), (text) => (rigNote.textContent = text ?? ""), rigRefusal);
}
