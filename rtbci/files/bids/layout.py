"""Finds the recordings of a BIDS data set, and the files that describe each.

By the inheritance principle, a file describes all those in or below its folder whose names have
its entities. Of several tables the nearest counts. JSON files are merged, and the nearest has the
last word.
"""

import json
import os
import re
from datetime import UTC, datetime
from pathlib import Path, PureWindowsPath

from rtbci.config.text import read_text
from rtbci.errors import InputError, listing
from rtbci.files.bids.tables import MOST_BYTES, Row, read_table
from rtbci.messages import Json

_SUFFIXES = (".vhdr", ".edf", ".bdf", ".set")
_BELOW_ROOT = re.compile(r"eeg|func|(?:sub|ses)-.+")
_SAME_RUN = ("sub", "ses", "task", "run")


def entities(path: Path) -> dict[str, str]:
    """Return the pairs in a file's name, such as `sub` and `01`. `run-01` is `run-1`."""
    pairs = (part.split("-", 1) for part in path.name.split(".")[0].split("_") if "-" in part)
    return {key: value.lstrip("0") or "0" if key == "run" else value for key, value in pairs}


def entity(path: Path, key: str) -> str:
    """Return an entity of an EEG file's name, or nothing if BIDS did not name the file."""
    return entities(path).get(key, "") if path.stem.endswith("_eeg") else ""


def find_recordings(folder: Path) -> list[Path]:
    """Return the raw EEG files of a data set, a subject or a session, in the order recorded."""
    # Backwards, so that of one recording in two formats the earlier suffix is kept.
    files = _below(folder, "eeg")
    found = {f.with_suffix(""): f for s in _SUFFIXES[::-1] for f in files if f.suffix.lower() == s}
    return sorted(
        found.values(), key=lambda path: (*start_of(path), entity(path, "run").zfill(9), path)
    )


def files_like(folder: Path, pattern: str) -> list[Path]:
    """Return the files that fit a glob pattern, with the extension in any case, as in `.TSV`."""
    stem, _, extension = pattern.rpartition(".")
    any_case = "".join(f"[{letter}{letter.upper()}]" for letter in extension)
    return sorted(folder.glob(f"{stem}.{any_case}"))


def find_scans(folder: Path) -> list[Path]:
    """Return a file for each fMRI run: its image, or its sidecar where the image is not there."""
    return list({path.name.split(".")[0]: path for path in _below(folder, "bold")}.values())


def _below(folder: Path, suffix: str) -> list[Path]:
    inner = "func" if suffix == "bold" else suffix
    places = ("", f"{inner}/", f"s[ue][bs]-*/{inner}/", f"sub-*/*/{inner}/")
    return sorted({path for place in places for path in folder.glob(f"{place}sub-*_{suffix}.*")})


def start_of(path: Path) -> tuple[str, datetime]:
    """Return a key that orders recordings by session, and by start if scans.tsv has every one."""
    session = _folders(path)[0].parent
    starts = _starts(session)
    start = starts.get(path.name) if all(starts.values()) else None
    return re.sub(r"\d+", lambda number: number[0].zfill(9), str(session)), start or datetime.min


def doubts_about_order(path: Path) -> list[str]:
    """Warn if scans.tsv has starts that cannot order the recordings of this one's session."""
    for table in _scans_tables(_folders(path)[0].parent):
        rows = _eeg_rows(table)
        wrong = [row for row in rows if not _start(row)]
        if len(rows) > 1 and wrong and any("acq_time" in row.cells for row in rows):
            given = wrong[0].cells.get("acq_time", "n/a")[:40]
            return [
                f"{table}:{wrong[0].line}: acq_time is '{given}', so the session's recordings "
                "are not put in order of time. Write it like 2024-01-31T09:30:00."
            ]
    return []


def _starts(session: Path) -> dict[str, datetime | None]:
    rows = [row for table in _scans_tables(session) for row in _eeg_rows(table)]
    return {PureWindowsPath(row.cells["filename"]).name: _start(row) for row in rows}


def _scans_tables(session: Path) -> list[Path]:
    return files_like(session, "sub-*_scans.tsv")


def _eeg_rows(table: Path) -> list[Row]:
    rows = read_table(table, "filename").rows
    return [row for row in rows if row.cells.get("filename", "").lower().endswith(_SUFFIXES)]


def _start(row: Row) -> datetime | None:
    try:
        start = datetime.fromisoformat(row.cells.get("acq_time", ""))
        return start.astimezone(UTC).replace(tzinfo=None) if start.tzinfo else start
    except (ValueError, OverflowError):
        return None


def scan_of(path: Path) -> Path | None:
    """Return the fMRI run in `func/` that has a recording's subject, session, task and run.

    Where that was not downloaded, an inherited `_bold.json` still shows that there was one.
    """
    session = _folders(path)[0].parent
    own = [entities(path).get(key) for key in _SAME_RUN]
    scans = find_scans(session / "func")
    same = [scan for scan in scans if [entities(scan).get(key) for key in _SAME_RUN] == own]
    return next(iter(same or _describing(path, "bold.json")[::-1]), None)


def sidecars_of(path: Path) -> list[Path]:
    """Return every table and JSON file that could describe a recording, inherited ones too."""
    if not entity(path, "sub"):
        return []
    folders = _folders(path)
    folders.append(folders[0].parent / "func")
    return sorted(
        file for each in folders for end in ("tsv", "json") for file in files_like(each, f"*.{end}")
    )


def table_for(path: Path, suffix: str) -> Path | None:
    """Return the table, such as that of `events`, which describes the file at `path`."""
    if not (tables := _describing(path, f"{suffix}.tsv")):
        return None
    *others, nearest = tables
    # Of two in one folder, the one for a run goes before the one for all runs of its task.
    rivals = [each for each in others if each.parent == nearest.parent]
    if rivals := [r for r in rivals if not entities(r).items() < entities(nearest).items()]:
        raise InputError(f"{listing([*rivals, nearest])} all describe {path.name}. Keep one.")
    return nearest


def settings_for(path: Path, suffix: str) -> Json:
    """Return what the JSON files with a suffix such as `eeg` say about the file at `path`."""
    return {
        k: v for each in _describing(path, f"{suffix}.json") for k, v in read_json(each).items()
    }


def read_json(path: Path) -> Json:
    try:
        content = json.loads(read_text(path, MOST_BYTES).strip() or "{}")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON ({error}). Correct it.") from error
    if not isinstance(content, dict):
        raise InputError(f"{path}: it is not a JSON object. Write it as {{...}}.")
    return content


def _describing(path: Path, ending: str) -> list[Path]:
    """Return the files that apply to `path`, from the most general to the nearest."""
    own, found = entities(path).items(), []
    for folder in reversed(_folders(path)):
        named = [*files_like(folder, f"[!.]*-*_{ending}"), *files_like(folder, ending)]
        fitting = [each for each in named if entities(each).items() <= own and _is_plain(each)]
        found += sorted(fitting, key=lambda each: (len(entities(each)), each))
    return found


def _is_plain(path: Path) -> bool:
    """Rule out a name with other words in it, such as `task-a_old_events.tsv`."""
    return path.name.count("_") == len(entities(path))


def _folders(path: Path) -> list[Path]:
    """Return a file's folder and those above it, up to the data set's root."""
    # Links are not followed: DataLad keeps a file's content far from its name.
    folders = [Path(os.path.abspath(path)).parent]  # noqa: PTH100
    while _BELOW_ROOT.fullmatch(folders[-1].name):
        if (folders[-1] / "dataset_description.json").exists():
            break
        folders.append(folders[-1].parent)
    return folders
