"""The name under which a participant's result is kept for the next time."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import fields
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rtbci.analysis.loading import Reading


def fingerprint(analysis: str, options: Any, reading: Reading, files: Sequence[Path]) -> str:
    """Whatever could change a result changes this: the files, the options and the code."""
    values = [getattr(options, each.name) for each in fields(options)]
    paths = [*files, *(value for value in values if isinstance(value, Path))]
    stamps = [
        (str(file), file.stat().st_size, file.stat().st_mtime_ns)
        for path in paths
        for file in _with_companions(path)
    ]
    what = [analysis, repr(options), repr(reading), stamps, _code()]
    return hashlib.sha256(json.dumps(what).encode()).hexdigest()[:32]


def _with_companions(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    stem = path.stem.removesuffix("_eeg")
    beside = path.parent.iterdir() if path.parent.is_dir() else ()
    return sorted(file for file in beside if file.name.startswith(stem) and file.is_file())


@cache
def _code() -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return " ".join([digest.hexdigest(), *map(version, ("mne", "numpy", "scikit-learn", "scipy"))])
