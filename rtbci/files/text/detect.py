"""Tells the text formats apart by their first lines, since any of them may be .csv or .txt."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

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
from rtbci.files.text.table import TextHeader

LINES_LOOKED_AT = 100


def read_text_recording(path: Path, hints: Hints) -> Recording:
    """Call the reader whose header the file has. Bare rows of numbers are BrainFlow's."""
    top = list(islice(read_lines(path), LINES_LOOKED_AT))
    if not top:
        raise InputError(f"{path}: the file is empty. Copy or export it again.")
    rows = [line for line in top if starts_with_numbers(line)]
    above = [line for line in top if not rows or line.number < rows[0].number]
    header = _find_header(above, r"sample index")
    if header or any("%openbci" in line.text.casefold() for line in above):
        return read_openbci(path, top, header, hints)
    if header := _find_header(above, r"timestamps"):
        return read_muse(path, header, hints)
    if header := _find_header(above, r"time:[\d.,x:]+ ?(?:hz)?|time \(s\)"):
        return read_openvibe(path, header, hints)
    if rows:
        return read_brainflow(path, sample_rows(top), hints)
    raise InputError(
        f"{path}: this is not a recording of OpenBCI, BrainFlow, muse-lsl or OpenViBE: it has "
        "neither their headers nor rows of numbers. Check that it is the right file."
    )


def _find_header(lines: Sequence[TextLine], column_name: str) -> TextHeader | None:
    """Return the last line with a column whose name matches the pattern `column_name`."""
    for line in reversed(lines):
        for delimiter in DELIMITERS:
            names = filled_cells(line.text, delimiter)
            if len(names) > 1 and any(re.fullmatch(column_name, n.casefold()) for n in names):
                return TextHeader(line, delimiter, names)
    return None
