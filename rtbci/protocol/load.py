"""A checked protocol, from a file, from a dict, or by the name of a shipped one."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import (
    ConfigDict,
    ModelWrapValidatorHandler,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    ValidationError,
    ValidationInfo,
    model_serializer,
    model_validator,
)

from rtbci.config.settings import SettingError, explain, load_settings, settings_from
from rtbci.config.shipped import find_file
from rtbci.config.yaml_tree import Place, place_text
from rtbci.errors import InputError, listing, suggest
from rtbci.languages.own import with_files_read
from rtbci.messages import Json
from rtbci.protocol.checks import check_protocol
from rtbci.protocol.classifiers import check_classifiers, network_files
from rtbci.protocol.confinement import check_confined, check_words_confined
from rtbci.protocol.model import ProtocolFields
from rtbci.protocol.parameters import PARAMETERS, Parameter, Value, check_look_ups, resolve
from rtbci.protocol.region_files import check_source_files, source_files
from rtbci.protocol.rule_checks import check_rules
from rtbci.protocol.stimulus_files import check_stimulus_files, stimulus_files
from rtbci.protocol.substitution import Substitution
from rtbci.protocol.words import check_words

MOST_VALUES_TRIED = 40  # on loading; any other is checked when it is given

P = TypeVar("P", bound="Protocol")


@dataclass(frozen=True)
class _Origin:
    """Where a protocol was read. It is not recorded, and a copy elsewhere is the same protocol."""

    folder: Path = field(default=Path(), compare=False)


@dataclass(frozen=True)
class _Binding:
    """A protocol with parameters as it was written, and the values to read it with."""

    written: Json
    parameters: dict[str, Parameter]
    given: dict[str, str] = field(default_factory=dict)
    uses: dict[str, list[Place]] = field(default_factory=dict)

    @classmethod
    def of(cls, written: Any) -> "_Binding | None":
        if not (isinstance(written, dict) and written.get("parameters")):
            return None
        try:
            parameters = PARAMETERS.validate_python(written["parameters"])
        except ValidationError as error:
            place, message = explain(error.errors()[0])
            place = tuple(key for key in place if key != "table")
            raise SettingError(("parameters", *place), message) from error
        check_look_ups(parameters)
        return cls(written, parameters)

    def read(self, read: Callable[[Json], "P"]) -> "P":
        substitution = Substitution(resolve(self.parameters, self.given))
        protocol = read(substitution.apply(self.written))
        check_rules(protocol, substitution.uses)
        check_words(protocol, self.written, substitution.uses)
        protocol._binding = replace(self, uses=dict(substitution.uses))
        return protocol

    def try_extremes(self, read: Callable[[Json], "Protocol"]) -> None:
        """Find now what would go wrong with another option, or at the end of a range."""
        cases = ((name, text) for name, each in self.parameters.items() for text in each.extremes())
        for name, text in islice(cases, MOST_VALUES_TRIED):
            try:
                replace(self, given={name: text}).read(read)
            except (ValidationError, SettingError) as error:
                place, message = (
                    (error.place, str(error))
                    if isinstance(error, SettingError)
                    else explain(error.errors()[0])
                )
                shown = self.parameters[name].shown(text)
                raise SettingError(place, f"when {name} is {shown[:40]}, {message}") from error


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
    _binding: _Binding | None = PrivateAttr(default=None)

    @model_validator(mode="after")
    def _parts_fit(self, info: ValidationInfo) -> Self:
        check_protocol(self)
        if info.context:  # a recording's protocol has none, and needs its stimuli no more
            self._origin = _Origin(info.context["folder"].absolute())
            if within := info.context.get("within"):  # before any file is looked for
                check_confined(self, self._origin.folder, within)
            check_stimulus_files(self, self._origin.folder)
            check_source_files(self, self._origin.folder)
            check_classifiers(self, self._origin.folder)
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _with_parameters(
        cls, given: Any, read: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        if info.context:
            if within := info.context.get("within"):
                check_words_confined(given, info.context["folder"], within)
            given = with_files_read(given, info.context["folder"])
        binding = given if isinstance(given, _Binding) else _Binding.of(given)
        if binding is None:
            protocol = read(given)
            check_rules(protocol, {})
            check_words(protocol)
            return protocol
        protocol = binding.read(read)
        if info.context and binding is not given:
            binding.try_extremes(read)
        return protocol

    @model_serializer(mode="wrap")
    def _as_written(self, write: SerializerFunctionWrapHandler) -> Any:
        # With parameters, each participant has other settings, and yet all have one protocol.
        return deepcopy(self._binding.written) if self._binding else write(self)

    @property
    def given(self) -> dict[str, str]:
        """The values that parameters have been given, in place of their defaults."""
        return dict(self._binding.given) if self._binding else {}

    @property
    def values(self) -> dict[str, Value]:
        """The present value of every parameter."""
        return resolve(self.parameters, self.given)

    @property
    def missing(self) -> list[str]:
        """The parameters that have no default, and have yet to be given."""
        own = {name: each for name, each in self.parameters.items() if each.by is None}
        return [name for name, each in own.items() if not (each.default or name in self.given)]

    def places_of(self, parameter: str) -> list[Place]:
        """Return where a parameter is used."""
        return self._binding.uses.get(parameter, []) if self._binding else []

    def with_values(self, given: Mapping[str, str], where: str = "") -> Self:
        """Return the protocol with these values too. `where` begins the message of a refusal."""
        if self.given | (checked := self._checked(given, where)) == self.given:
            return self
        assert self._binding
        try:
            protocol = self.model_validate(replace(self._binding, given=self.given | checked))
        except ValidationError as error:
            place, message = explain(error.errors()[0])
            values = listing(f"{name}={text[:40]}" for name, text in checked.items())
            raise InputError(
                f"{place_text(f'{where} {values}'.strip(), place)}: {message}"
            ) from error
        protocol._origin, protocol._computation = self._origin, self._computation
        return protocol

    def _checked(self, given: Mapping[str, str], where: str) -> dict[str, str]:
        checked = {}
        for name, text in given.items():
            start = f"{where} {name[:80]}".strip()
            if name not in self.parameters:
                way_out = suggest(name, self.parameters)
                raise InputError(f"{start}: the protocol has no such parameter. {way_out}")
            try:
                checked[name] = self.parameters[name].checked(text)
            except ValueError as error:
                raise InputError(f"{start}: {error}") from error
        return checked

    @property
    def folder(self) -> Path:
        """Where its relative paths start."""
        return self._origin.folder

    def masks(self) -> dict[str, Path]:
        """Return the file of each region that is a mask, by its name."""
        return {name: self.folder / name for _, name in source_files(self, "region")}

    def networks(self) -> dict[str, Path]:
        """Return the file of each ONNX network, by its name."""
        return {name: self.folder / name for _, name in network_files(self)}

    def word_files(self) -> dict[str, Path]:
        """Return each file under `words`, by its name."""
        return {own.file: self.folder / own.file for own in self.words.values() if own.file}

    def files(self, kind: str) -> dict[str, Path]:
        """Return the file of each `image`, `video` or `sound` that it can present, by its name."""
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
    fields, folder = protocol.model_dump(mode="json"), str(protocol.folder.absolute())
    return {"fields": fields, "folder": folder, "given": protocol.given}


def protocol_from_data(data: Json) -> Protocol:
    """Undo `protocol_to_data`. The files were checked on loading, and are not read again."""
    protocol = Protocol.model_validate(data["fields"])
    protocol._origin = _Origin(Path(data["folder"]))
    return protocol.with_values(data["given"])
