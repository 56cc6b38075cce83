"""Compares montages, and writes the results and their page."""

from collections.abc import Collection, Sequence
from pathlib import Path

from rtbci.api.results_folder import (
    earlier_files,
    remove_outdated,
    results_header,
    saving_results,
    write_page_files,
)
from rtbci.errors import InputError, listing
from rtbci.files.readers import MAIN_FILES, READERS, read_recording
from rtbci.messages import Json
from rtbci.montage.lead_field import LeadField, lead_field
from rtbci.montage.measures import resolve
from rtbci.montage.montages import PAPER, Montage, is_text_recording, read_montage, recorded_montage
from rtbci.progress import progress_bar
from rtbci.recording.folders import make_folder
from rtbci.recording.reader import JOURNAL_NAME, JournalReader
from rtbci.report.montage import make_page
from rtbci.report.page import Page

MOST_MONTAGES = 12
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


def open_montage(argument: str, sites: Collection[str] | None = None) -> Montage:
    """Return the montage that a name, a file, a recording or a run folder gives."""
    path = Path(argument)
    if argument.upper() in PAPER or not path.exists():
        return read_montage(argument, sites)
    if path.is_dir() and not (path := path / JOURNAL_NAME).is_file():
        raise InputError(f"{argument}: this folder has no {JOURNAL_NAME}. Give one run's folder.")
    if path.name == JOURNAL_NAME:
        return recorded_montage(argument, JournalReader(path).header.eeg, sites)
    name = path.name.lower()
    is_text = name.endswith(TEXT_SUFFIXES)
    if is_text_recording(path) if is_text else name.endswith((*READERS, *MAIN_FILES)):
        return recorded_montage(argument, read_recording(path).info, sites)
    return read_montage(argument, sites)


def compare(arguments: Sequence[str], out: Path, head: Path | None = None) -> tuple[Json, Page]:
    """Return the results, which have one entry for each argument and nothing else."""
    if len(arguments) > MOST_MONTAGES:
        raise InputError(f"{len(arguments)} montages were given. Compare at most {MOST_MONTAGES}.")
    if repeated := sorted({each for each in arguments if arguments.count(each) > 1}):
        raise InputError(f"{listing(repeated)} is given twice. Name each montage once.")
    outdated = earlier_files(out, "montage", has_entries=True)
    forward = lead_field(head) if head and not head.is_dir() else None
    montages = [open_montage(each, forward.labels if forward else None) for each in arguments]
    make_folder(out)
    with progress_bar("Resolving montages", 2 * len(montages) + 1) as bar:
        fields, resolved = [], []
        for montage in montages:  # all first, so that a missing electrode is told at once
            fields.append(_field_of(montage, head, forward))
            bar.advance(1)
        for montage, field in zip(montages, fields, strict=True):
            resolved.append(resolve(montage, field))
            bar.advance(1)
        common = {**results_header("montage"), "head": str(head or "fsaverage")}
        results: Json = {
            each.montage.name: {**common, "notes": list(each.montage.notes), **each.measures}
            for each in resolved
        }
        with saving_results(results, out):
            remove_outdated(outdated)
            page, files = write_page_files(lambda: make_page(resolved, head), out)
            for entry in results.values():
                entry["files"] = files
    return results, page


def _field_of(montage: Montage, head: Path | None, forward: LeadField | None) -> LeadField:
    if montage.positions:
        return lead_field(head, montage.positions)
    whole = forward or lead_field(head)
    try:
        return whole.of(montage.labels)
    except InputError as error:
        raise InputError(f"montage {montage.name}: {error}") from error
