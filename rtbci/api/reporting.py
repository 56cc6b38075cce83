"""Writes the report on a folder of runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rtbci.analysis.learning.records import read_records
from rtbci.errors import InputError, listing
from rtbci.progress import progress_bar
from rtbci.recording.finding import find_runs
from rtbci.recording.ownership import misfiled_under
from rtbci.recording.reader import reading_progress
from rtbci.report import sessions, study
from rtbci.report.page import Page, Section
from rtbci.report.style import house_style
from rtbci.report.writing import write_assets, write_findings, write_page
from rtbci.study.database import holds_study
from rtbci.wording import counted


@dataclass(frozen=True)
class Report:
    path: Path
    findings: Sequence[str]
    failures: Sequence[str]  # a message for each run that could not be read


def write_report(
    source: Path,
    out: Path | None = None,
    assets: Path | None = None,
    runs: Sequence[str] = (),
    progress: Callable[[float], None] | None = None,
) -> Report:
    """Report on a run, a session, a participant, a study, or any folder of runs.

    If `runs` names any, the others are left out. `progress` hears the share that has been read.
    """
    found, _ = find_runs(source)
    folder = source.parent if source.is_file() else source
    out = out or folder / "report.html"
    # The suffix also keeps a slip of the hand from overwriting a recording.
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise InputError(f"--out: {out} cannot be the report. Name a file that ends in .html.")
    if assets and assets.is_file():
        raise InputError(f"--assets: {assets} is a file. Name a folder.")
    people = {run.participant or run.session_folder for run in found}
    if len(people) > 1 and not any(run.participant for run in found):
        raise InputError(
            f"{source} holds several folders of replays, which may be of different people. "
            f"Give one of them, such as {found[0].session_folder}."
        )
    is_group = len(people) > 1 or holds_study(folder)
    with progress_bar("Reading", total=1) as bar:
        records, failures = read_records(source, not is_group, progress or bar.move_to, runs)
    if not records:
        raise InputError("\n".join(failures))
    make_page = study.make_page if is_group else sessions.make_page
    folders = {record.folder for record in records}
    size = sum(run.journal.stat().st_size for run in found if run.journal.parent in folders)
    with house_style():
        with progress_bar("Measuring", 1) as bar, reading_progress(bar.move_to, size):
            page = _with_failures(make_page(folder.resolve(), records), failures)
        if runs:
            chosen = f"Only the runs chosen with --runs are reported: {listing(runs)}."
            page = replace(page, findings=[*page.findings, chosen])
        page = replace(page, findings=[*misfiled_under(source), *page.findings])
        write_page(page, out)
        if assets:
            write_assets(page, assets)
            write_findings(page, assets)
    warnings = [warning.text for warning in page.verdict.leading_warnings]
    return Report(out, [*warnings, *page.findings], failures)


def _with_failures(page: Page, failures: list[str]) -> Page:
    if not failures:
        return page
    finding = f"{counted(len(failures), 'run')} could not be read. See Left out, at the end."
    parts = [*page.sections, Section("Left out", [failures])]
    return replace(page, findings=[*page.findings, finding], sections=parts)
