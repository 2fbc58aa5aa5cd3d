"""The scenario format as a JSON Schema, for editors."""

from __future__ import annotations

import math
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from sourcesim._shared import MODELS, model_part
from sourcesim.scenarios.history.options import History


class _ForEditors(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> dict[str, Any]:
        described = super().default_schema(schema)
        default = described.get("default")
        if default is None or (isinstance(default, float) and not math.isfinite(default)):
            described.pop("default", None)
        return described


def json_schema() -> dict[str, Any]:
    """Keys, types and ranges. Rules that join several keys are checked only by `load`."""
    kinds = {model: model_part("scenarios", model, "SCENARIO") for model in MODELS}
    _, top = models_json_schema(
        [(kind, "validation") for kind in (*kinds.values(), History)], schema_generator=_ForEditors
    )
    tables = top["$defs"]
    history = tables.pop("History")["properties"]
    for table in tables.values():
        keys = table.get("properties", {})
        if "distribution" in keys:
            keys |= history
        if "contracts" in keys:
            _allow_single_contract(table)
    for kind in kinds.values():
        tables[kind.__name__]["properties"]["$schema"] = {"type": "string"}
    return {
        "$schema": GenerateJsonSchema.schema_dialect,
        "title": "sourcesim scenario",
        "type": "object",
        "properties": {"model": {"enum": list(MODELS)}},
        "allOf": [
            {"if": _has_model(model), "then": {"$ref": f"#/$defs/{kind.__name__}"}}
            for model, kind in kinds.items()
        ],
        "$defs": tables,
    }


def _allow_single_contract(table: dict[str, Any]) -> None:
    keys = table["properties"]
    keys["contract"] = keys["contracts"] = {
        "anyOf": [keys["contracts"], keys["contracts"]["items"]]
    }
    table["required"] = [key for key in table.get("required", []) if key != "contracts"]


def _has_model(model: str) -> dict[str, Any]:
    """The schema condition for a model. A scenario with no `model` key has the first model."""
    required = [] if model == MODELS[0] else ["model"]
    return {"properties": {"model": {"const": model}}, "required": required}
