"""The report of a study, or of any folder with several participants."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rtbci.analysis.groups.members import gather
from rtbci.analysis.learning.records import RunRecord
from rtbci.report.checklist import checklist_section
from rtbci.report.methods import methods_section
from rtbci.report.page import Page
from rtbci.report.study.answers import answers
from rtbci.report.study.behaviour import behaviour
from rtbci.report.study.contrast import contrast
from rtbci.report.study.curves import learning
from rtbci.report.study.guesses import guesses
from rtbci.report.study.metrics import metrics
from rtbci.report.study.people import blinding, people
from rtbci.report.study.predictor import predictor
from rtbci.report.study.quality import quality
from rtbci.results.verdict import Finding, Verdict

_TOPICS = (
    people,
    contrast,
    learning,
    behaviour,
    metrics,
    predictor,
    guesses,
    answers,
    quality,
    blinding,
)
_OPEN = (contrast, learning, behaviour)  # the other sections are folded
# The findings that are folded beside a primary outcome, and those that always are.
_MINOR = ("modulated", "distinct", "transfer", "exploratory", "contrast", "mean")
_FURTHER = ("metric_by_run", "metric_by_class_by_run", "resting_rhythm", "behaviour_and_learning")


def make_page(folder: Path, records: Sequence[RunRecord]) -> Page:
    """Make it inside `house_style`. A coded contrast is logged in the study's log."""
    sample = gather(folder, records)
    topics = [each(sample) for each in _TOPICS]
    used = [record for member in sample.members for record in member.records]
    checklist = {item: answer for topic in topics for item, answer in topic.checklist.items()}
    title, subtitle = folder.resolve().name, "Several participants, without arms."
    if sample.study:
        design = sample.study.design
        state = "Blinded" if sample.is_blinded else "Unblinded" if design.blinded else "Not blinded"
        title, subtitle = f"Study {design.name}", f"{state}. {design.description}"
    said = [finding for topic in topics for finding in topic.findings]
    findings = tuple(each for each in said if isinstance(each, Finding))
    answer = {each.code: each.answer for each in findings}.get
    warnings = tuple(warning for topic in topics for warning in topic.warnings)
    sections = [
        *(
            section
            for make, topic in zip(_TOPICS, topics, strict=True)
            for section in (replace(topic.section, is_folded=make not in _OPEN), *topic.details)
        ),
        replace(methods_section(used), is_folded=True),
        checklist_section(used, folder, checklist),
    ]
    # What is folded follows from the question and never from the result, so no hit stands out.
    minor = _FURTHER + (_MINOR if any(each.code == "primary" for each in findings) else ())
    folded = [each for each in findings if each.code in minor]
    folded += [each for each in findings if each.code == "behaviour"][1:]
    return Page(
        title,
        subtitle,
        [each if isinstance(each, str) else each.text for each in said],
        sections,
        Verdict(answer("modulated"), answer("distinct"), answer("improved"), findings, warnings),
        frozenset(each.text for each in folded),
    )
