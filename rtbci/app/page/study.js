// The forms that create a study, and enrol in one.

import { call } from "./api.js";
import { html } from "./console/dom.js";
import { fileChooser, follow, form, valueFields } from "./forms.js";
import { address, field, link, problem } from "./widgets.js";

export async function showNewStudy(panel) {
  const design = fileChooser(await call("studies/list"));
  const name = html("input", { required: "", maxlength: 60, autocomplete: "off" });
  const [outline, refusal] = [html("div", { class: "outline" }), problem()];

  function showOutline(found) {
    outline.replaceChildren();
    if (!found) return;
    const fact = (title, text) => html("p", {}, html("b", {}, `${title}: `), text);
    outline.append(
      html("p", { class: "muted" }, found.description),
      fact("Arms", `${found.arms.join(", ")} (${found.is_blinded ? "blinded" : "not blinded"})`),
      fact("Sessions", found.sessions.map(([session, protocol]) => `${session} ${protocol}`).join(", ")),
      fact("Strata", found.strata.join(", ") || "none"));
  }

  panel.append(form({
    title: "New study",
    lead: "A study keeps its own copy of its protocols, so everyone in it gets the same.",
    parts: [
      html("div", { class: "fields" },
        field("Study file", design.select, "For your own, put its .yaml file into the folder “studies” in the lab’s folder."),
        field("Name", name, "Letters, digits, - and _. It names the study’s folder.")),
      refusal, outline,
    ],
    action: "Create the study",
    back: "#today",
    async onSubmit() {
      await call("studies/create", { file: design.file(), name: name.value.trim() });
      location.hash = address("today", "in", name.value.trim());
    },
  }));
  follow([design.select], () => design.file() && call("studies/outline", design.file()), showOutline, refusal);
}

export async function showEnrolment(panel, study) {
  const about = await call("studies/form", { study });
  const id = html("input", { maxlength: 40, autocomplete: "off" });
  const [strata, values] = [valueFields(about.strata), valueFields(about.fields)];
  const back = address("today", "in", study);
  strata.node.prepend(field("Participant’s ID", id, "Leave it empty for the next number. Do not use their name."));
  panel.append(form({
    title: `Enrol in ${study || "the study"}`,
    lead: "Enrolment allocates an arm, and cannot be undone.",
    parts: [strata.node, values.node],
    action: "Enrol",
    back,
    async onSubmit() {
      const participant = await call("studies/enrol", { study, participant: id.value, strata: strata.changed(), parameters: values.changed() });
      const start = link("Start their first session", address("today", "start", study, participant), "button primary");
      panel.replaceChildren(html("section", { class: "card notice" },
        html("h2", { tabindex: -1 }, `Enrolled as ${participant}`),
        html("p", {}, "Note this ID in your own records. rtbci keeps no names."),
        html("div", { class: "row" }, start, link("Back to Today", back, "button"))));
      panel.querySelector("h2").focus();
    },
  }));
}
