"""JSON Schema of a document as people write it, in the draft that TOML editors read."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


class EditorSchema(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        """TOML has no null: an optional key is left out."""
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> dict[str, Any]:
        """A quantity's default is an SI number, which a file may not hold."""
        described = super().default_schema(schema)
        default = described.get("default")
        if default is None or (described.get("type") != "number" and isinstance(default, float)):
            described.pop("default", None)
        return described

    def tagged_union_schema(self, schema: Any) -> dict[str, Any]:
        return {"anyOf": [self.generate_inner(choice) for choice in schema["choices"].values()]}

    def tuple_schema(self, schema: Any) -> dict[str, Any]:
        """All tuples here hold one type, and editors know no prefixItems."""
        described = super().tuple_schema(schema)
        if items := described.pop("prefixItems", None):
            described["items"] = items[0]
        return described

    def generate_inner(self, schema: Any) -> dict[str, Any]:
        """A bound on a type that has a validator keeps pydantic's name, which no editor knows."""
        described = super().generate_inner(schema)
        for ours, standard in _BOUNDS.items():
            if ours in described:
                bound = described.pop(ours)
                if described.get("type") in ("integer", "number"):
                    described[standard] = bound
        return described

    def generate(self, schema: Any, mode: Any = "validation") -> dict[str, Any]:
        return {"$schema": "http://json-schema.org/draft-07/schema#", **super().generate(schema, mode)}


def with_file_key(schema: dict[str, Any]) -> None:
    """For a model whose numbers may come from a text file, which is read before its keys are checked."""
    schema["properties"]["file"] = {"type": "string", "description": "A text file of numbers, beside this file."}
    schema["required"] = [key for key in schema["required"] if key != "amplitude"]


def or_a_path(schema: dict[str, Any]) -> None:
    """For a table that may be kept in a file of its own."""
    table = dict(schema)
    schema.clear()
    schema["anyOf"] = [table, {"type": "string", "description": "The path of a file that holds this table."}]
