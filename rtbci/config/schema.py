"""JSON Schemas of the files that users write."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from rtbci.config.settings import Settings


class _ForEditors(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: Any) -> dict[str, Any]:
        # An editor shows this as a tooltip, so the rest of a docstring is left to programmers.
        described = super().model_schema(schema)
        if "description" in described:
            described["description"] = described["description"].partition("\n\n")[0]
        return described

    def default_schema(self, schema: Any) -> dict[str, Any]:
        # Defaults are held in base units, which an editor must not offer as they are.
        return self.generate_inner(schema["schema"])


def json_schema(model: type[Settings]) -> dict[str, Any]:
    schema = model.model_json_schema(schema_generator=_ForEditors)
    return {"$schema": _ForEditors.schema_dialect} | schema
