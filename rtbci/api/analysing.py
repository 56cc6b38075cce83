"""Runs an analysis on files, and writes its results and its page."""

import dataclasses
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from rtbci.analysis.batch import AnalysisJob, analyse_all, as_plain
from rtbci.analysis.cohort import ParticipantFiles, find_people
from rtbci.analysis.loading import ReadOptions
from rtbci.analysis.samples import UNCLEANED
from rtbci.api.results_folder import (
    earlier_files,
    remove_outdated,
    results_header,
    saving_results,
    write_page_files,
)
from rtbci.errors import InputError
from rtbci.messages import Json
from rtbci.progress import progress_bar
from rtbci.recording.folders import make_folder
from rtbci.report.page import Page, Section
from rtbci.wording import counted, joined


def analyse(
    name: str,
    paths: Sequence[Path],
    out: Path,
    reading: ReadOptions,
    options: Mapping[str, Any],
    runs: Sequence[str] | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
) -> tuple[Json, Page]:
    """`rtbci.analysis.NAME` has Options, analyse and combine; `rtbci.report.NAME` has make_page."""
    analysis = import_module(f"rtbci.analysis.{name}")
    work = AnalysisJob(analysis.analyse, analysis.Options(**options), reading)
    outdated = earlier_files(out, name)
    people, failures = find_people(paths, runs)
    found = _collect(work, people, out / "cache", jobs, cluster, failures)
    if not found:
        raise InputError("\n".join(failures))
    results: Json = {
        **results_header(name),
        "options": dataclasses.asdict(work.options),
        "failures": failures,
    }
    if len(found) == 1:
        ((participant, result),) = found.items()
        results |= {"participant": participant, **result}
    else:
        arms = {person.id: person.arm for person in people if person.arm and person.id in found}
        results |= {**analysis.combine(found, arms, work.options), "arms": arms}
        results["participants"] = found
    results = as_plain(results)
    make_folder(out)
    with saving_results(results, out):
        remove_outdated(outdated)
        page, results["files"] = write_page_files(lambda: _make_page(name, results), out)
    return results, page


def _collect(
    work: AnalysisJob,
    people: Sequence[ParticipantFiles],
    cache: Path,
    jobs: int | None,
    cluster: str | None,
    failures: list[str],
) -> dict[str, Json]:
    attempts = {}
    with progress_bar("Analysing", len(people)) as bar:
        for person, attempt in analyse_all(work, people, cache, jobs, cluster):
            attempts[person.id] = attempt
            bar.advance(1)
    for person in people:
        whose = f"participant {person.id}: " if len(people) > 1 else ""
        failures += [whose + text for text in attempts[person.id].failures]
    return {p.id: result for p in people if (result := attempts[p.id].result) is not None}


def _make_page(name: str, results: Json) -> Page:
    return _with_omissions(import_module(f"rtbci.report.{name}").make_page(results), results)


def _with_omissions(page: Page, results: Json) -> Page:
    notes = [*results["failures"], *results.get("notes", ())]
    people = results.get("participants", {})
    whose: dict[str, list[str]] = {}
    for participant, result in people.items():
        for note in result["notes"]:
            whose.setdefault(note, []).append(participant)
    for note, names in whose.items():
        who = f"Participant{'s' * (len(names) > 1)} {joined(names)}"
        notes.append(f"{'All participants' if len(names) == len(people) else who}: {note}")
    if not notes:
        return page
    warnings = [note for note in notes if note.endswith(UNCLEANED)]
    findings = [*warnings[:1], *page.findings]
    if len(warnings) > 1:
        findings[0] += f" The same holds for {counted(len(warnings) - 1, 'more run')}."
    if failed := len(results["failures"]):
        findings.append(f"{counted(failed, 'input')} could not be used: see “Left out”.")
    sections = [*page.sections, Section("Left out", [notes])]
    return dataclasses.replace(page, findings=findings, sections=sections)
