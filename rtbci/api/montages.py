"""Compares montages, and writes the results and their page."""

import json
from collections.abc import Collection, Sequence
from importlib.metadata import version
from pathlib import Path

from rtbci.errors import InputError, listing
from rtbci.files.readers import MAIN_FILES, READERS, read_recording
from rtbci.messages import Json
from rtbci.montage.head import LeadField, lead_field
from rtbci.montage.measures import resolve
from rtbci.montage.montages import PAPER, Montage, is_text_recording, read_montage, recorded_montage
from rtbci.progress import progress_bar
from rtbci.recording.atomic import write_whole
from rtbci.recording.folders import make_folder
from rtbci.recording.reader import JOURNAL_NAME, JournalReader
from rtbci.report.montage import make_page
from rtbci.report.page import Page
from rtbci.report.style import house_style
from rtbci.report.writing import write_assets, write_page

RESULTS_FORMAT = 1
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
    outdated = _earlier_files(out)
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
        common = {"format": RESULTS_FORMAT, "analysis": "montage", "rtbci": version("rtbci")}
        common["head"] = str(head or "fsaverage")
        results: Json = {
            each.montage.name: {**common, "notes": list(each.montage.notes), **each.measures}
            for each in resolved
        }
        try:
            for file in outdated:
                file.unlink(missing_ok=True)
            with house_style():
                page = make_page(resolved, head)
                write_page(page, out / "report.html")
                files = ["report.html", *write_assets(page, out)]
            results = {name: {**entry, "files": files} for name, entry in results.items()}
        finally:  # the numbers are kept even if the page fails
            write_whole(out / "results.json", json.dumps(results, indent=1) + "\n")
    return results, page


def _field_of(montage: Montage, head: Path | None, forward: LeadField | None) -> LeadField:
    if montage.positions:
        return lead_field(head, montage.positions)
    whole = forward or lead_field(head)
    try:
        return whole.of(montage.labels)
    except InputError as error:
        raise InputError(f"montage {montage.name}: {error}") from error


def _earlier_files(out: Path) -> list[Path]:
    """Return what this command wrote here the last time, and refuse another's folder."""
    try:
        entry = next(iter(json.loads((out / "results.json").read_bytes()).values()))
    except (FileNotFoundError, NotADirectoryError):
        return []
    except (ValueError, AttributeError, StopIteration):
        entry = None
    if not isinstance(entry, dict) or entry.get("analysis") != "montage":
        raise InputError(f"{out} holds the results of something else. Choose another --out.")
    return [file for file in out.iterdir() if file.name in entry.get("files", ())]
