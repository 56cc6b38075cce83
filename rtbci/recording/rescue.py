"""Journals that were finished in the temporary folder, because their own disk was full.

A full disk takes no note of where they went. They are found again by their content: a rescued
journal begins with all that reached its own folder.
"""

import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from rtbci.recording.appending import begins_with

_PREFIX = "rtbci-rescued-"


def new_rescue_path(journal: Path) -> Path:
    return Path(tempfile.mkdtemp(prefix=_PREFIX)) / journal.name


def find_rescued(journal: Path) -> Path | None:
    """Return a rescued copy that holds more than this journal, if there is one."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):  # it may be another user's, or another journal's
            copy = folder / journal.name
            if copy.stat().st_size > journal.stat().st_size and begins_with(copy, journal):
                return copy
    return None


def bring_back(copy: Path, journal: Path) -> str:
    """Append what only the rescued copy has, and return the news for the operator."""
    try:
        with copy.open("rb") as source, journal.open("ab") as target:
            source.seek(target.tell())
            shutil.copyfileobj(source, target)
    except OSError as error:
        return (
            f"{journal} is cut short, and its whole recording is in {copy}. That cannot be brought "
            f"back: {error.strerror}. Keep it safe, as a restart may empty the temporary folder."
        )
    return f"{journal} was cut short by its disk. It is whole again, from the rescued {copy}."
