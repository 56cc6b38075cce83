"""Tables of the kinds of signal, feedback, source and output. Other packages add to them."""

import sys
from collections.abc import Mapping, Sequence
from functools import lru_cache
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from rtbci.config.settings import SettingError, Settings
from rtbci.errors import listing, suggest

PUBLIC_GROUPS = (
    "rtbci.signals",
    "rtbci.feedback",
    "rtbci.sources",
    "rtbci.outputs",
    "rtbci.pipelines",
)


class UnknownKind(SettingError):
    """Neither rtbci nor an installed plug-in has this kind."""

    def __init__(self, key: str, kind: str, way_out: str) -> None:
        super().__init__((key,), f"'{kind[:40]}' is not known. {way_out}")
        self.kind = kind[:40]


def _entry_points(group: str) -> EntryPoints:
    """Scanning the packages is slow, so it is done again only when one may have come or gone."""
    folders = filter(Path.exists, map(Path, sys.path))
    return _scanned(group, tuple((folder, folder.stat().st_mtime_ns) for folder in folders))


@lru_cache(maxsize=16)
def _scanned(group: str, _folders: object) -> EntryPoints:
    return entry_points(group=group)


def entry_targets(group: str) -> dict[str, list[str]]:
    """Return what the installed packages add to a group, as `module:name`, by the entry's name."""
    points = _entry_points(group)
    return {name: sorted({p.value for p in points.select(name=name)}) for name in points.names}


def installed_plug_ins() -> dict[str, str]:
    """Return the version of each package that adds a signal, a feedback or the like."""
    points = [point for group in PUBLIC_GROUPS for point in _entry_points(group)]
    return {point.dist.name: point.dist.version for point in points if point.dist}


class Kinds:
    """Maps the value of `key` to a class, written `module:Class` and imported on first use.

    As a field's annotation, it reads the field with the settings class of the kind it names.
    If there are `bases`, which are written in the same way, a kind must subclass one of them.
    """

    def __init__(
        self, group: str, key: str, built_in: Mapping[str, str], bases: Sequence[str] = ()
    ) -> None:
        self._group = group
        self._key = key
        self._built_in = built_in
        self._bases = bases

    def table(self) -> dict[str, str]:
        added = {point.name: point.value for point in _entry_points(self._group)}
        return {**added, **self._built_in}

    def load(self, kind: str) -> Any:
        target = self._built_in.get(kind) or self._added(kind)
        try:
            settings = resolve_name(target)
            if not (isinstance(settings, type) and issubclass(settings, Settings)):
                raise TypeError("it is no class of settings")
            bases = tuple(map(resolve_name, self._bases))
            if bases and kind not in self._built_in and not issubclass(settings, bases):
                raise TypeError(f"it is no {' or '.join(base.__name__ for base in bases)}")
            if missing := sorted(settings.__abstractmethods__):
                raise TypeError(f"it does not define {listing(missing)}")
        except Exception as error:  # another package's code can fail in any way
            message = f"'{kind}' could not be loaded from {target}: {error}."
            raise SettingError(
                (self._key,), f"{message} Repair or reinstall its package."
            ) from error
        return settings

    def _added(self, kind: str) -> str:
        targets = entry_targets(self._group).get(kind, [])
        if len(targets) > 1:
            message = f"several packages add '{kind}': {listing(targets)}. Uninstall all but one."
            raise SettingError((self._key,), message)
        if not targets:
            plug_in = " If a plug-in adds it, install that." if self._group in PUBLIC_GROUPS else ""
            raise UnknownKind(self._key, kind, suggest(kind, self.table()) + plug_in)
        return targets[0]

    def _read(self, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, Settings):
            return given
        if not isinstance(given, dict) or not isinstance(given.get(self._key), str):
            raise ValueError(f"this needs a `{self._key}`. {suggest('', self.table())}")
        return self.load(given[self._key]).model_validate(given, context=info.context)

    def __get_pydantic_core_schema__(self, _: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(
            self._read,
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda settings: settings.model_dump(mode="json")
            ),
        )

    def __get_pydantic_json_schema__(
        self, _: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        choices = []
        for kind in self.table():
            settings = self.load(kind)
            settings.model_rebuild()
            named = {"properties": {self._key: {"const": kind}}}
            choices.append({"allOf": [named, handler(settings.__pydantic_core_schema__)]})
        return {"anyOf": choices}
