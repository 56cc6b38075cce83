"""A checked protocol, from a file, from a dict, or by the name of a shipped one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Self

from pydantic import ConfigDict, PrivateAttr, ValidationInfo, model_validator

from rtbci.config.settings import load_settings, settings_from
from rtbci.config.shipped import find_file
from rtbci.errors import InputError
from rtbci.messages import Json
from rtbci.protocol.checks import check_protocol
from rtbci.protocol.model import ProtocolFields
from rtbci.protocol.region_files import check_source_files, source_files
from rtbci.protocol.stimulus_files import check_stimulus_files, stimulus_files


@dataclass(frozen=True)
class _Origin:
    """Where a protocol was read. It is not recorded, and a copy elsewhere is the same protocol."""

    folder: Path = field(default=Path(), compare=False)


class Protocol(ProtocolFields):
    """An experiment: its inputs, signals, feedback, trials and runs.

    `load_protocol` makes one, and `replay` and `Session` take it. It has been checked and cannot
    be changed. Its attributes are private: to vary a protocol, change its dict and load that.

    Examples
    --------
    >>> isinstance(rtbci.load_protocol("laterality"), rtbci.Protocol)
    True
    """

    # Without this, an editor would show the docstring, example and all, over a YAML file.
    model_config = ConfigDict(
        json_schema_extra={
            "description": "An experiment: its inputs, signals, feedback, trials and runs."
        }
    )

    _origin: _Origin = PrivateAttr(default=_Origin())

    @model_validator(mode="after")
    def _parts_fit(self, info: ValidationInfo) -> Self:
        check_protocol(self)
        if info.context:  # a recording's protocol has none, and needs its stimuli no more
            self._origin = _Origin(info.context["folder"].absolute())
            check_stimulus_files(self, self._origin.folder)
            check_source_files(self, self._origin.folder)
        return self

    @property
    def folder(self) -> Path:
        """Where its relative paths start."""
        return self._origin.folder

    def masks(self) -> dict[str, Path]:
        """Return the file of each region that is a mask, by its name."""
        return {name: self.folder / name for _, name in source_files(self, "region")}

    def files(self, kind: str) -> dict[str, Path]:
        """Return the file of each `image` or `sound` that a trial can present, by its name."""
        return stimulus_files(self, kind, self._origin.folder)


def load_protocol(path_or_name: str | Path | Mapping[str, Any] | Protocol) -> Protocol:
    """Read and check a protocol: a file, a shipped one, or a dict.

    Parameters
    ----------
    path_or_name : str, path, dict or Protocol
        A YAML file, the name of a shipped protocol, or a dict with the keys of such a file.
        The dict may hold tuples, paths, and Python's or NumPy's numbers. A quantity is text with
        its unit, such as ``"8-12 Hz"``. Its relative paths start at the working folder, and it is
        left unchanged. A `Protocol` is returned as it is.

    Returns
    -------
    Protocol
        To pass to `replay` or `Session`.

    Raises
    ------
    InputError
        At the first fault, with its place. Entries of a list are counted from 1.

    Examples
    --------
    >>> mu = {"kind": "band_power", "derivation": "C3", "band": "8-12 Hz", "window": "1 s"}
    >>> fields = {
    ...     "format": 1,
    ...     "name": "resting",
    ...     "inputs": {"eeg": {"kind": "eeg"}},
    ...     "signals": {"mu": mu},
    ...     "trials": {"sit": {"phases": [{"name": "rest", "duration": "10 s"}]}},
    ...     "runs": [{"name": "baseline", "trial": "sit", "repeat": 2}],
    ... }
    >>> protocol = rtbci.load_protocol(fields)
    >>> mu["band"] = "12-8 Hz"
    >>> rtbci.load_protocol(fields)
    Traceback (most recent call last):
    rtbci.errors.InputError: protocol: signals.mu.band: '12-8 Hz' runs backwards. ...
    """
    if isinstance(path_or_name, Protocol):
        return path_or_name
    if isinstance(path_or_name, Mapping):
        return settings_from(Protocol, path_or_name, "protocol")
    if not isinstance(path_or_name, str | PathLike):
        raise InputError(
            f"protocol: an object of type {type(path_or_name).__name__} cannot be one. Give a "
            "file's path, the name of a shipped protocol, or a dict."
        )
    return load_settings(Protocol, find_file(path_or_name, "protocols"))


def protocol_to_data(protocol: Protocol) -> Json:
    """Return a protocol and its folder as JSON data, to send to another process."""
    return {"fields": protocol.model_dump(mode="json"), "folder": str(protocol.folder.absolute())}


def protocol_from_data(data: Json) -> Protocol:
    """Undo `protocol_to_data`. The files were checked on loading, and are not read again."""
    protocol = Protocol.model_validate(data["fields"])
    protocol._origin = _Origin(Path(data["folder"]))
    return protocol
