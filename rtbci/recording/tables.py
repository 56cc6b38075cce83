"""Writes the files that are derived from a journal."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from rtbci.core.engine import RunResult
from rtbci.errors import RtbciError
from rtbci.messages import Volume
from rtbci.recording.atomic import write_whole
from rtbci.recording.contents import Contents, read_contents
from rtbci.recording.decision_files import OUTPUT_COLUMNS
from rtbci.recording.device_files import MESSAGE_COLUMNS, message_rows
from rtbci.recording.model_files import model_files
from rtbci.recording.reader import JournalReader
from rtbci.recording.run import Run, run_of
from rtbci.scanner.confounds import MOTION_COLUMNS

_EVENT_COLUMNS = ("onset", "duration", "trial_type", "sample", "trial")
_VOLUME_COLUMNS = ("input", "volume", "framewise_displacement_mm", "left_out")
_FORMULA = re.compile(r"\s*(?![-+]?[0-9.]+$)[=+@-]")


def rebuild(path: Path) -> Run:
    """Write a run's tables, summary and models beside its journal, which is only read."""
    contents, result = read_contents(JournalReader(path))
    run = run_of(contents, result)
    files = derived_files(run, contents, result)
    if loss := lost_from_journal(run, contents, files):
        raise RtbciError(
            f"{loss} Without one, copy the journal into an empty folder, and rebuild it there."
        )
    for name, content in files.items():
        (run.folder / name).parent.mkdir(exist_ok=True)
        write_whole(run.folder / name, content)
    return run


def derived_files(run: Run, contents: Contents, result: RunResult) -> dict[str, bytes]:
    """Return the content of each file that a journal gives, by its path in the run's folder."""
    ticks = zip(run.time, run.phase, *run.signals.values(), strict=True)
    tables = {"signals.tsv": table_text(("time", "phase", *run.signals), ticks)}
    columns = list(dict.fromkeys([*_EVENT_COLUMNS, *(key for e in run.events for key in e)]))
    events = ([event.get(column) for column in columns] for event in run.events)
    tables["events.tsv"] = table_text(columns, events)
    if contents.journal.protocol.outputs and not contents.journal.header.is_blinded:
        activations = ([row[column] for column in OUTPUT_COLUMNS] for row in run.outputs)
        tables["outputs.tsv"] = table_text(OUTPUT_COLUMNS, activations)
    if messages := message_rows(contents):
        tables["devices.tsv"] = table_text(MESSAGE_COLUMNS, messages)
    if measured := [volume for volume in contents.volumes if volume.motion is not None]:
        tables["motion.tsv"] = _motion_table(measured)
    files = {name: text.encode() for name, text in tables.items()}
    if run.summary["complete"]:  # a later session must not pick up half a calibration
        for name, model in result.models.items():
            files |= model_files(name, model, contents.journal.header.participant)
    # Last, so that a folder with a summary has all the rest.
    return files | {"summary.json": (json.dumps(run.summary, indent=2) + "\n").encode()}


def _motion_table(volumes: Sequence[Volume]) -> str:
    """It has the six parameters of the realignment too, if the source gave any."""
    six = MOTION_COLUMNS if any(each.realignment for each in volumes) else ()
    rows = (
        (v.input, v.number, v.motion, int(v.has_moved), *(v.realignment or [None] * len(six)))
        for v in volumes
    )
    return table_text((*_VOLUME_COLUMNS, *six), rows)


def lost_from_journal(run: Run, contents: Contents, files: Mapping[str, bytes]) -> str:
    """Return a message if a run's files were made from more than its journal now holds."""
    rows = {}
    for name in files:
        with suppress(OSError, ValueError):
            if name.endswith(".tsv"):
                rows[name] = len(parse_table((run.folder / name).read_bytes()))
    longer = [name for name, count in rows.items() if count > len(parse_table(files[name]))]
    ending, is_cut, ticks = contents.journal.ending(), False, None
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        stored = json.loads((run.folder / "summary.json").read_bytes())
        ticks = stored["timing"]["ticks"]
        # Release 0.1 did not say whether the journal was closed. Its content must then show it.
        has_more = stored["complete"] and (ending == "torn" or not run.summary["complete"])
        has_more |= len(stored["run"]["answers"]) > len(run.summary["run"]["answers"])
        is_cut = stored["run"].get("journal_closed") or (
            has_more and "journal_closed" not in stored["run"]
        )
    if ending != "closed" and (is_cut or longer):
        cause = "has been cut short"
    elif "signals.tsv" in longer and rows["signals.tsv"] - 1 == ticks:
        cause = "has been replaced by a shorter journal"
    else:
        return ""
    return (
        f"{run.journal} {cause}: the files beside it were made from more than it holds. "
        "Keep them, and restore the journal from your backup."
    )


def parse_table(content: bytes) -> list[list[str]]:
    """Return the rows of a table, whatever its line ends. Raise ValueError if it is none."""
    try:
        return list(csv.reader(io.StringIO(content.decode(), newline=None), delimiter="\t"))
    except csv.Error as error:
        raise ValueError(str(error)) from error


def table_text(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def append_row(path: Path, row: Mapping[str, object]) -> None:
    with path.open("a", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerows([] if file.tell() else [list(row)])
        writer.writerow(map(_cell, row.values()))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "n/a" if math.isnan(value) else repr(float(value))  # reads back to the same bits
    if value is None or value == "":
        return "n/a"
    # A spreadsheet would run text that begins like a formula.
    return f"'{value}" if _FORMULA.match(str(value)) else str(value)
