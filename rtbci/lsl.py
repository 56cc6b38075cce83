"""The clock that all of rtbci uses, which is Lab Streaming Layer's (LSL), and liblsl's settings."""

import os
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

import pylsl

_CONFIG_VARIABLE = "LSLAPICFG"
_LAB_CONFIGS = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


def now() -> float:
    """Read the local clock, which is LSL's and the same in every process of this computer.

    Returns
    -------
    float
        Seconds since an arbitrary start.

    Examples
    --------
    >>> from rtbci.extend_sources import now
    >>> before = now()
    >>> now() >= before
    True
    """
    return float(pylsl.local_clock())


def stay_on_this_computer() -> None:
    """Keep LSL off the network, in child processes too. Call it before any stream is made."""
    os.environ.setdefault(_CONFIG_VARIABLE, str(files("rtbci") / "lsl_local.cfg"))
    _hand_over_config()


def silence_log() -> None:
    """Keep liblsl's log off standard error, unless the lab has configured liblsl itself."""
    configured = any(Path(path).expanduser().is_file() for path in _LAB_CONFIGS)
    if _CONFIG_VARIABLE not in os.environ and not configured:
        pylsl.set_config_content("[log]\nlevel = -3\n")


def _hand_over_config() -> None:
    """Read the file that LSLAPICFG names for liblsl, if its path is not ASCII.

    On Windows liblsl cannot open a path with letters outside the system's code page. It would
    then use its defaults, and so the whole network.
    """
    path = os.environ.get(_CONFIG_VARIABLE, "")
    if not path.isascii():
        with suppress(OSError):  # liblsl then says that it misses the file
            pylsl.set_config_content(Path(path).read_text(encoding="utf-8-sig", errors="replace"))


_hand_over_config()  # on import, as each process must do it before its first stream
