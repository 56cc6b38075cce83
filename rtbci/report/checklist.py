"""The CRED-nf checklist (Ros et al., 2020), paraphrased, and answered as far as the record goes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rtbci.analysis.learning.records import RunRecord
from rtbci.report.methods import by_protocol, describe_recording, describe_software
from rtbci.report.methods_protocol import (
    describe_feedback_given,
    describe_processing,
    describe_rewards,
    describe_signals,
)
from rtbci.report.methods_rules import as_described
from rtbci.report.page import Section, Table
from rtbci.study.database import Study, holds_study, read_study
from rtbci.study.interim_looks import count_looks
from rtbci.study.statements import STATEMENTS_NAME, read_statements
from rtbci.wording import counted, joined

QUESTIONS = {
    "1a": "Were the protocol and the analysis registered beforehand?",
    "1b": "Why this many participants?",
    "2a": "What was the control group or condition?",
    "2b": "Were participants and experimenters both blind?",
    "2c": "Were those who rated and analysed the outcomes blind?",
    "2d": "Did the blind hold?",
    "2e": "In a trial of efficacy, was there a usual-care group?",
    "3a": "Were motivation, expectation and the like measured?",
    "3b": "Were participants given a strategy?",
    "3c": "Which strategies did they say they used?",
    "3d": "How were data processed online, and artefacts handled?",
    "3e": "Did artefacts differ by condition or group?",
    "4a": "How was the fed-back feature computed?",
    "4b": "What was the reward schedule, and why?",
    "4c": "Which sense did the feedback address, and with what?",
    "4d": "Is every fed-back variable reported, as participants got it?",
    "4e": "Which equipment and software were used?",
    "5a": "How well was the feedback signal regulated?",
    "5b": "Is that signal plotted within and across sessions, and at rest before and after?",
    "5c": "Was the experimental group tested directly against the control?",
    "6a": "Was a threshold of clinical or behavioural relevance set beforehand, and met?",
    "6b": "Did success in regulating go with behavioural change?",
    "7a": "Are materials, code, raw data and final values openly deposited?",
}
_TITLE = "CRED-nf checklist"
_SHAMS = {"real": "real feedback", "yoked": "yoked sham", "control": "a control signal"}

Known = dict[str, tuple[str, bool]]  # by item: what the record says, and whether that settles it


def checklist_section(
    records: Sequence[RunRecord],
    study_folder: Path | None,
    results: Mapping[str, tuple[str, bool]] | None = None,
    is_of_one_person: bool = False,
) -> Section:
    """`results` has what the rest of the page found, as in `Known`.

    Most items ask about a study, so one person's page shows only those that have an answer.
    """
    known = _from_runs(records) if records else {}
    if study_folder and holds_study(study_folder):
        known |= _from_study(read_study(study_folder))
    known |= results or {}
    own, rows, still_open = read_statements(study_folder).checklist, [], set()
    for index, (item, question) in enumerate(QUESTIONS.items()):
        text, is_settled = known.get(item, ("", False))
        status = "authors" if own.get(item) else "record" if is_settled else "OPEN"
        answer = " ".join(filter(None, [text, own.get(item) and f"The authors: {own[item]}"]))
        rows.append([item, question, status, answer])
        if status == "OPEN":
            still_open.add(index)
    where = "the study's folder" if study_folder else "the folder of all participants"
    lead = (
        f"{len(still_open)} of {len(rows)} items are open. rtbci has answered what the recordings "
        f"show; your own answers go under “checklist” in {STATEMENTS_NAME}, in {where}."
    )
    caption = "The items of CRED-nf (Ros et al., 2020, Brain), paraphrased. Open ones are shaded."
    columns = ["item", "question", "settled by", "answer"]
    table = Table("cred-nf", caption, columns, rows, frozenset(still_open))
    if not is_of_one_person:
        return Section(_TITLE, [lead, table], is_folded=True)
    lead = "CRED-nf is a checklist for studies. A study's report goes through all of its items."
    answered = Table(
        "cred-nf-answered",
        "What these runs contribute to CRED-nf (Ros et al., 2020, Brain).",
        ["item", "question", "answer"],
        [[item, question, answer] for item, question, _, answer in rows if answer],
    )
    whole = replace(table, caption=f"All {len(rows)} items, paraphrased.", is_shown=False)
    return Section(_TITLE, [lead, answered, whole], is_folded=True)


def _from_runs(records: Sequence[RunRecord]) -> Known:
    def said(describe: Callable[[list[RunRecord]], Iterable[str]]) -> str:
        texts = {" ".join(describe(runs)): runs[0].protocol.name for runs in by_protocol(records)}
        return " ".join(f"{name}: {t}" if len(texts) > 1 else t for t, name in texts.items() if t)

    plans = [record.header.run for record in records if record.header.run]
    instructions = dict.fromkeys(f"“{plan.instructions}”" for plan in plans if plan.instructions)
    asked = dict.fromkeys(
        f"“{record.protocol.questions[name].ask}”"
        for record in records
        for name in record.summary["run"]["answers"]
        if name in record.protocol.questions
    )
    written = f"Written instructions: {' '.join(instructions) or 'none.'} Add any spoken ones."
    equipment = " ".join([*describe_recording(records), describe_software(records)])
    known = {
        "3a": (f"Asked: {' '.join(asked)}" if asked else "", False),
        "3b": (written, False),
        "3d": (said(lambda runs: describe_processing(runs[0].protocol)), True),
        "4c": (said(describe_feedback_given), True),
        "4e": (f"{equipment} Add the makes and models.", False),
    }
    if any(plan.feedback for plan in plans):
        known |= {
            "4a": (said(lambda runs: describe_signals(as_described(runs))), True),
            "4b": (f"{said(describe_rewards) or 'No discrete rewards.'} Add the reason.", False),
            "4d": ("Each run.xdf holds the level sent to the display at every update.", True),
        }
    return known


def _from_study(study: Study) -> Known:
    design, created = study.design, study.log[0]
    outcome = f"the primary outcome {design.outcome.measure}" if design.outcome else "no outcome"
    if design.outcome and design.outcome.analysis == "mixed":
        outcome += " and its mixed model"
    arms = joined(f"{name} ({_SHAMS[arm.feedback]})" for name, arm in design.arms.items())
    blinding = "The study was not blinded."
    if design.blinded:
        opened = next((e.time[:10] for e in study.log if e.event == "unblinded"), None)
        revealed = {entry.participant for entry in study.log if entry.event == "revealed"}
        blinding = (
            f"rtbci concealed the arms {f'until {opened}' if opened else 'and still does'}. "
            f"Logged: {counted(len(revealed), 'participant')} unblinded singly, "
            f"{counted(count_looks(study), 'coded look')} at the contrast (with the arms under "
            "code names)."
        )
    digest = created.text.rpartition(" ")[2]
    fixed = f"The design, with {outcome}, was fixed on {created.time[:10]} (SHA-256 {digest[:16]}…)"
    has_control = len({arm.feedback for arm in design.arms.values()}) > 1
    return {
        "1a": (f"{fixed}. That is no public registration.", False),
        "1b": (f"{counted(len(study.participants), 'participant')} enrolled.", False),
        "2a": (f"Arms, allocated in random permuted blocks: {arms}.", has_control),
        "2b": (blinding, not design.blinded),
        "2c": (blinding, False),
    }
