"""Runs an analysis on files, and writes its results and its page."""

import dataclasses
import json
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rtbci.analysis.batch import Work, analyse_all, as_plain
from rtbci.analysis.cohort import Person, find_people
from rtbci.analysis.loading import Reading
from rtbci.errors import InputError
from rtbci.messages import Json
from rtbci.progress import progress_bar
from rtbci.recording.atomic import write_whole
from rtbci.recording.folders import make_folder
from rtbci.report.page import Page, Section
from rtbci.report.style import house_style
from rtbci.report.writing import write_assets, write_page

RESULTS_FORMAT = 1


def analyse(
    name: str,
    paths: Sequence[Path],
    out: Path,
    reading: Reading,
    options: Mapping[str, Any],
    runs: Sequence[str] | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
) -> tuple[Json, Page]:
    """`rtbci.analysis.NAME` has Options, analyse and combine; `rtbci.report.NAME` has make_page."""
    analysis = import_module(f"rtbci.analysis.{name}")
    work = Work(analysis.analyse, analysis.Options(**options), reading)
    _refuse_other_results(out, name)
    people, failures = find_people(paths, runs)
    found = _collect(work, people, out / "cache", jobs, cluster, failures)
    if not found:
        raise InputError("\n".join(failures))
    results: Json = {
        "format": RESULTS_FORMAT,
        "analysis": name,
        "rtbci": version("rtbci"),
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
    write_whole(make_folder(out) / "results.json", json.dumps(results, indent=1) + "\n")
    with house_style():
        page = _with_omissions(import_module(f"rtbci.report.{name}").make_page(results), results)
        write_page(page, out / "report.html")
        write_assets(page, out)
    return results, page


def _collect(
    work: Work,
    people: Sequence[Person],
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


def _refuse_other_results(out: Path, name: str) -> None:
    try:
        earlier = json.loads((out / "results.json").read_bytes())["analysis"]
    except (FileNotFoundError, NotADirectoryError):
        return
    except (ValueError, LookupError, TypeError):
        earlier = None
    if earlier != name:
        raise InputError(f"{out} holds the results of something else. Choose another --out.")


def _with_omissions(page: Page, results: Json) -> Page:
    notes = [*results["failures"], *results.get("notes", ())]
    for participant, result in results.get("participants", {}).items():
        notes += [f"Participant {participant}: {note}" for note in result["notes"]]
    if not notes:
        return page
    findings = list(page.findings)
    if failed := len(results["failures"]):
        findings.append(f"{failed} input(s) could not be used, and are listed at the end.")
    sections = [*page.sections, Section("Left out", [notes])]
    return dataclasses.replace(page, findings=findings, sections=sections)
