"""The clock that all of rtbci uses, which is Lab Streaming Layer's (LSL), and liblsl's settings."""

import os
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


def silence_log() -> None:
    """Keep liblsl's log off standard error, unless the lab has configured liblsl itself."""
    configured = any(Path(path).expanduser().is_file() for path in _LAB_CONFIGS)
    if _CONFIG_VARIABLE not in os.environ and not configured:
        pylsl.set_config_content("[log]\nlevel = -3\n")
