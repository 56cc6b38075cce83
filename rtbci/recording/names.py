"""Names that other programs accept: each unique, and electrodes spelt as montages spell them."""

from collections.abc import Sequence
from functools import cache
from itertools import count

import mne


def made_unique(names: Sequence[str], joint: str) -> list[str]:
    """Number the repeats of a name. Case tells no two apart, as on many disks it does not."""
    taken, seen, unique = {name.casefold() for name in names}, set(), []
    for name in names:
        if name.casefold() in seen:
            numbered = (f"{name}{joint}{number}" for number in count(2))
            unique.append(next(each for each in numbered if each.casefold() not in taken))
            taken.add(unique[-1].casefold())
        else:
            unique.append(name)
            seen.add(name.casefold())
    return unique


def channel_names(names: Sequence[str]) -> list[str]:
    """Give each channel a name of its own. One without a name is called by its number, as `ch7`."""
    return made_unique([name or f"ch{number}" for number, name in enumerate(names, 1)], "-")


def electrode_name(name: str) -> str | None:
    """Return `FC3` for `fc3`, or None for a name that the 10-05 system lacks."""
    return _electrodes().get(name.casefold())


@cache
def _electrodes() -> dict[str, str]:
    return {n.casefold(): n for n in mne.channels.make_standard_montage("colin27_1005").ch_names}
