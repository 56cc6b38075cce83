"""The report on one participant: a run, a session, several sessions, or a folder of replays."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rtbci.analysis.learning.blocks import series_of
from rtbci.analysis.learning.records import RunRecord
from rtbci.errors import listing
from rtbci.recording.reader import JOURNAL_NAME
from rtbci.report.checklist import checklist_section
from rtbci.report.methods import methods_section, origin_of
from rtbci.report.page import Page, Section
from rtbci.report.sessions.brain import brain_section
from rtbci.report.sessions.decisions import decisions_section
from rtbci.report.sessions.feedback import feedback_section, is_sham
from rtbci.report.sessions.findings import on_recording
from rtbci.report.sessions.learning import learning_section
from rtbci.report.sessions.parameters import parameters_section
from rtbci.report.sessions.recording import recording_sections
from rtbci.report.sessions.rois import rois_section
from rtbci.results.judging import judge
from rtbci.results.runs import judged_run
from rtbci.results.trends import EPOCH_TOLERANCE, Trend, leading_curves
from rtbci.study.database import holds_study
from rtbci.wording import counted, joined, percent

_OF_REGULATION = ("modulated", "feedback_signal", "decoder", "hits")


def make_page(folder: Path, records: Sequence[RunRecord]) -> Page:
    """Make it inside `house_style`."""
    judgement = judge([judged_run(series_of(each).run, each.is_blinded) for each in records])
    verdict, trends = judgement.verdict, judgement.trends
    modulation = [each.text for each in verdict.findings if each.code in _OF_REGULATION]
    usable = [each for each in judgement.runs if not each.is_left_out]
    brain, untested = brain_section([r.run for r in usable], any(r.has_open_phases for r in usable))
    findings = [*(each.text for each in verdict.findings), *untested, *on_recording(records)]
    if sham := sum(map(is_sham, records)):
        findings.append(
            f"The feedback was sham in {counted(sham, 'run')}. The results are still those of the "
            "participant's own signals."
        )
    known = {"5a": (f"For this participant alone: {' '.join(modulation)}", False)}
    sections = [
        *([brain] if verdict.muscle else []),
        learning_section(records, judgement),
        parameters_section(records, judgement.runs),
        decisions_section(records, judgement.runs),
        feedback_section(records, judgement),
        *([] if verdict.muscle else [brain]),
        rois_section(records),
        *recording_sections(records, has_whole_sessions=not (folder / JOURNAL_NAME).exists()),
        Section("How this was judged", [_how_judged(trends)] if trends else [], is_folded=True),
        replace(methods_section(records), is_folded=True),
        checklist_section(records, _open_study(folder, records), known, is_of_one_person=True),
    ]
    return Page(_title(records), _subtitle(records), findings, sections, verdict)


def _how_judged(trends: Sequence[Trend]) -> list[str]:
    paragraphs = [
        "Modulation and learning are judged on training runs, and calibration runs can also show "
        "that the classes are distinct. Transfer runs are compared with baseline runs. A "
        "protocol without feedback is judged on all its runs, but never on a localizer.",
        "The runs' tests against shuffled labels are combined by Fisher's method. The tests "
        "against rest and those of the feedback signals are corrected together by Holm's method, "
        "and their p-values are given as corrected. Intervals are not corrected. The "
        "significance bound is the value that guessing, or shuffled labels, exceeds in 5 % of "
        "runs.",
        "Ticks and epochs of one block are not independent, so a block counts once in every "
        "test. A feedback signal's blocks, shifted by its lag, are compared with those whose "
        "target lies the other way, or else with the time between them. Time without valid "
        "feedback is left out.",
    ]
    if any(trend.curve.is_decided for trend in trends):
        paragraphs.append(
            "A hit rate is tested against the same trials with their cues shuffled within each "
            "run, so neither a bias to one side nor timeouts can pass for skill. That test is "
            "corrected together with the others. A staircase keeps the hit rate constant, so "
            "learning is judged on the staircase's value, from the first run over which it "
            "stopped or turned back."
        )
    measures = (trend.curve.measure for trend in trends)
    if counting := joined(dict.fromkeys(m.title for m in measures if m.depends_on_count)):
        paragraphs.append(
            f"The number of trials affects {counting}. Runs are therefore compared only if their "
            f"numbers of epochs lie within {percent(EPOCH_TOLERANCE)}."
        )
    candidates = leading_curves([trend.curve for trend in trends])
    if order := joined(dict.fromkeys(curve.measure.title for curve in candidates)):
        paragraphs.append(
            f"Learning is judged on one measure, the first that can be tested of: {order}. Its "
            "change must be steadier than a random walk. One participant's trend cannot show that "
            "the feedback caused it, and with few runs a real trend is easily missed."
        )
    return paragraphs


def _open_study(folder: Path, records: Sequence[RunRecord]) -> Path | None:
    """The checklist names a study's arms, and no such name enters a blinded session's folder."""
    if any(record.is_blinded for record in records):
        return None
    return next(filter(holds_study, folder.parents), None)


def _title(records: Sequence[RunRecord]) -> str:
    first, sessions = records[0], len({record.folder.parent for record in records})
    if not first.participant:
        one = f"Replay {first.folder.name}"
        return one if len(records) == 1 else f"Replays in {first.folder.parent.name}"
    if sessions > 1:
        return f"Participant {first.participant}, {sessions} sessions"
    run = f", run {first.folder.name}" if len(records) == 1 else ""
    return f"Participant {first.participant}, session {first.session}{run}"


def _subtitle(records: Sequence[RunRecord]) -> str:
    protocols = listing(dict.fromkeys(record.protocol.name for record in records))
    minutes = sum(record.summary["run"]["duration"] for record in records) / 60
    days = sorted({record.header.begun.date().isoformat() for record in records})
    when = days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"
    text = f"Protocol {protocols}. {counted(len(records), 'run')}, {minutes:.1f} min in all"
    if not records[0].participant:
        return f"{text}, replayed {when}. The files are taken as one person's."
    is_simulated = any(origin_of(record) == "simulated" for record in records)
    return f"{text}, {when}.{' The participant is simulated.' if is_simulated else ''}"
