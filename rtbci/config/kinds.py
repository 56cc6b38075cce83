"""Tables of the kinds of signal, feedback and source. Other packages add to them."""

from collections.abc import Mapping
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from rtbci.config.settings import SettingError, Settings
from rtbci.errors import suggest


class Kinds:
    """Maps the value of `key` to a class, written `module:Class` and imported on first use.

    As a field's annotation, it reads the field with the settings class of the kind it names.
    """

    def __init__(self, group: str, key: str, built_in: Mapping[str, str]) -> None:
        self._group = group
        self._key = key
        self._built_in = built_in

    def table(self) -> dict[str, str]:
        added = {point.name: point.value for point in entry_points(group=self._group)}
        return {**added, **self._built_in}

    def load(self, kind: str) -> Any:
        target = self._built_in.get(kind) or self.table().get(kind)
        if target is None:
            message = f"'{kind[:40]}' is not known. {suggest(kind, self.table())}"
            raise SettingError((self._key,), message)
        try:
            return resolve_name(target)
        except (ImportError, AttributeError) as error:
            message = f"'{kind}' could not be loaded from {target}: {error}. Reinstall its package."
            raise SettingError((self._key,), message) from error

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
