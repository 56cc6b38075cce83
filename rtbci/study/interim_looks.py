"""Interim looks at a blinded study's results, for the study's report.

While a study is blinded, its report compares the arms under codes such as "code X". Each such
comparison is a "look". Looks are logged, so that the checklist can say how many there were.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from rtbci.study.database import Study, add_to_log, changing

FEWEST_NEW = 4  # with fewer, the change between two looks would tell the newcomers' codes

_LETTERS = "XYZWVUTSRQPNMLKJHGFE"
_PREFIX = "coded contrast of "


def arm_codes(study: Study) -> dict[str, str]:
    """Return each arm's code, in the codes' order. Only the seed tells which arm gets which."""

    def secret_rank(arm: str) -> bytes:
        return hashlib.sha256(json.dumps([study.seed, "code", arm]).encode()).digest()

    letters = sorted(_LETTERS[: len(study.design.arms)])
    arms = sorted(study.design.arms, key=secret_rank)
    return {arm: f"code {letter}" for arm, letter in zip(arms, letters, strict=True)}


def count_looks(study: Study) -> int:
    """Return on how many different sets of data a coded contrast was shown."""
    return len({entry.text for entry in study.log if entry.event == "looked"})


def log_interim_look(folder: Path, runs: Mapping[str, int]) -> bool:
    """Log a look, and return whether it may be shown. `runs` counts each participant's runs.

    If the data of only a few participants differ from an earlier look, the change in the result
    would give away their codes. Such a look is refused, and not logged.
    """
    parts = [f"{participant} (runs: {count})" for participant, count in sorted(runs.items())]
    with changing(folder) as (study, connection):
        for entry in study.log:
            if entry.event == "looked":
                earlier = set(entry.text.removeprefix(_PREFIX).split(", "))
                changed = {part.partition(" ")[0] for part in earlier ^ set(parts)}
                if 0 < len(changed) < FEWEST_NEW:
                    return False
        add_to_log(connection, "looked", None, _PREFIX + ", ".join(parts))
    return True
