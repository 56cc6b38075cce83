"""Tells the text formats apart by their first lines, since any of them may be .csv or .txt."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from rtbci.channels import channel_key
from rtbci.errors import InputError
from rtbci.files.hints import Hints
from rtbci.files.recording import Recording
from rtbci.files.text.brainflow_csv import read_brainflow
from rtbci.files.text.lines import (
    DELIMITERS,
    TextLine,
    filled_cells,
    read_lines,
    sample_rows,
    starts_with_numbers,
)
from rtbci.files.text.muse import read_muse
from rtbci.files.text.openbci import read_openbci
from rtbci.files.text.openvibe import read_openvibe
from rtbci.files.text.plain import read_plain_table, use_of
from rtbci.files.text.survey import Content, Survey, survey_table
from rtbci.files.text.table import TextHeader

LINES_LOOKED_AT = 100
_SITE = re.compile(r"(?:fp|af|fc|cp|tp|po|[fctp])(?:z|[1-9]|10)")
_ONLY_OPENVIBE = re.compile(r"^time:|^sampling rate$|^identifier$|frequency band", re.IGNORECASE)


def read_text_recording(path: Path, hints: Hints) -> Recording:
    """Call the reader whose header the file has. Bare rows of numbers are BrainFlow's."""
    top = list(islice(read_lines(path), LINES_LOOKED_AT))
    if not top:
        raise InputError(f"{path}: the file is empty. Copy or export it again.")
    rows = [line for line in top if starts_with_numbers(line)]
    above = [line for line in top if not rows or line.number < rows[0].number]
    header = _find_header(above, r"sample index")
    is_openbci = header and (header.columns("exg") or header.columns("eeg channel"))
    if is_openbci or any("%openbci" in line.text.casefold() for line in above):
        return read_openbci(path, top, header, hints)
    header = _find_header(above, r"time:[\d.,x:]+ ?(?:hz)?|time \(s\)")
    if header and any(_ONLY_OPENVIBE.search(name) for name in header.names):
        return read_openvibe(path, header, hints)

    survey = survey_table(path, top)
    if header := _find_header(above, r"timestamps"):
        texts = _added_text(header, survey)
        has_units = survey and any(survey.units)  # muse-lsl writes none
        is_muse = header.columns("tp9") or not texts
        if is_muse and not has_units and not _has_other_codes(header, texts):
            return read_muse(path, header, texts, hints)
    if survey and _is_plain_table(survey, rows, hints):
        if _may_be_brainflow(survey, rows, hints):
            with suppress(InputError):  # no board fits
                recording = read_brainflow(path, sample_rows(top), hints)
                if len(hints.labels or recording.info.labels) == len(recording.info.labels):
                    return recording
        return read_plain_table(path, survey, hints)
    if rows:
        return read_brainflow(path, sample_rows(top), hints)
    raise InputError(
        f"{path}: this is not a recording, as it has no rows of numbers in its first "
        f"{LINES_LOOKED_AT} lines. Check that it is the right file."
    )


def _added_text(header: TextHeader, survey: Survey | None) -> list[int]:
    """Return the columns that hold no numbers, apart from muse-lsl's own markers."""
    contents = survey.contents if survey else []
    markers = header.columns("marker")
    return [
        column
        for column, (name, content) in enumerate(zip(header.names, contents, strict=False))
        if content != "number" and name and column not in markers and _is_added(name, content)
    ]


def _is_added(name: str, content: Content) -> bool:
    """An empty column may be an electrode that gave no values."""
    return content == "text" or use_of(name, "number") != "channel"


def _is_plain_table(survey: Survey, rows: Sequence[TextLine], hints: Hints) -> bool:
    if not any(survey.names):  # a BrainFlow file has more columns than channels
        return len(hints.labels or ()) == len(survey.names)
    return hints.board is None or not _has_brainflow_rows(survey, rows)


def _may_be_brainflow(survey: Survey, rows: Sequence[TextLine], hints: Hints) -> bool:
    """Someone may have put a header on a BrainFlow file. One that names electrodes is followed."""
    is_named = hints.labels is None and any(_SITE.fullmatch(channel_key(n)) for n in survey.names)
    if is_named or not any(survey.names) or not _has_brainflow_rows(survey, rows):
        return False
    return re.fullmatch(r"\d+(?:[.,]0+)?", _cells(survey, rows)[0]) is not None  # the counter


def _has_brainflow_rows(survey: Survey, rows: Sequence[TextLine]) -> bool:
    """BrainFlow writes the time before the last column."""
    cells = _cells(survey, rows)
    return len(cells) > 2 and re.fullmatch(r"\d{10}[.,]\d+", cells[-2]) is not None


def _cells(survey: Survey, rows: Sequence[TextLine]) -> list[str]:
    return filled_cells(rows[0].text, survey.delimiter) if rows else []


def _has_other_codes(header: TextHeader, texts: Sequence[int]) -> bool:
    """muse-lsl's columns of codes are all called Marker, and its reader knows no others."""
    uses = [use_of(name, "number") for i, name in enumerate(header.names) if i not in texts]
    return not header.columns("marker") and ("trigger" in uses or "cue" in uses)


def _find_header(lines: Sequence[TextLine], column_name: str) -> TextHeader | None:
    """Return the last line with a column whose name matches the pattern `column_name`."""
    for line in reversed(lines):
        for delimiter in DELIMITERS:
            names = filled_cells(line.text, delimiter)
            if len(names) > 1 and any(re.fullmatch(column_name, n.casefold()) for n in names):
                return TextHeader(line, delimiter, names)
    return None
