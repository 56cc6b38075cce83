"""Giving a finished file or folder its name."""

import time
from contextlib import suppress
from pathlib import Path

_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.4, 0.8)  # seconds


def move_into_place(source: Path, target: Path) -> None:
    """Rename in one step, over any old file, and keep trying for two seconds if that is refused.

    Windows refuses while either file is open, and virus scanners, sync clients and the search
    index open every new file for a moment.
    """
    for pause in _PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)
