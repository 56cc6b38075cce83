"""Tables and sidecars. BIDS readers know no quoting, so a cell is made safe instead."""

import gzip
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from rtbci.bids.paths import without_folders
from rtbci.messages import Json

_FORMULA = re.compile(r'(?![-+]?[0-9.]+$)[=+@"-]')  # a spreadsheet would open the quote, too


def safe_text(text: str) -> str:
    """Return one line that names no absolute path, and that no spreadsheet would run."""
    line = " ".join("".join(each if each.isprintable() else " " for each in text).split())
    line = without_folders(line)
    return f"'{line}" if _FORMULA.match(line) else line


def column(description: str, units: str | None = None) -> Json:
    return {"Description": description} | ({"Units": units} if units else {})


def write_json(path: Path, content: Json) -> None:
    path.write_bytes((json.dumps(content, indent=2, ensure_ascii=False) + "\n").encode())


def write_tsv(
    path: Path,
    columns: Mapping[str, Json],
    rows: Iterable[Mapping[str, object]],
    about: Json | None = None,
) -> None:
    """Write a table, and beside it the sidecar that describes its columns."""
    cells = ([row.get(name) for name in columns] for row in rows)
    path.write_bytes(_line(list(columns)) + b"".join(map(_line, cells)))
    described = {safe_text(name): meaning for name, meaning in columns.items()}
    write_json(path.with_suffix(".json"), (about or {}) | described)


def write_tsv_gz(path: Path, rows: Iterable[Sequence[object]]) -> None:
    """BIDS wants no header row, and no name or time in the gzip header."""
    with path.open("wb") as file, gzip.GzipFile("", "wb", fileobj=file, mtime=0) as packed:
        packed.writelines(map(_line, rows))


def _line(cells: Sequence[object]) -> bytes:
    return ("\t".join(map(_cell, cells)) + "\n").encode()


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else "n/a"
    return "n/a" if value is None else safe_text(str(value)) or "n/a"
