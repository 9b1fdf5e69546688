"""The JSON Schema of a spec, for editors. `make schema` writes it to docs/."""

import json
from typing import Any

from firgen.spec.coefficients.keys import FILLED_KEYS, CoefficientKeys
from firgen.spec.model import Spec

# pydantic leaves these untranslated behind a validator.
_LIMITS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum"}


def schema_text() -> str:
    schema = _tidied(Spec.model_json_schema())
    # Loading resolves these keys before validation, so the tables themselves do not know them.
    for table in schema["$defs"].values():
        if key := FILLED_KEYS.get(table["properties"].get("type", {}).get("const")):
            table["properties"] |= _tidied(CoefficientKeys.model_json_schema()["properties"])
            table["required"].remove(key)
            table["oneOf"] = [{"required": [source]} for source in (key, "file", "b")]
    draft = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(draft | schema, indent=2) + "\n"


def _tidied(node: Any) -> Any:
    """Without null, which TOML lacks, and with the limits under their standard names."""
    if isinstance(node, list):
        return [_tidied(item) for item in node if item != {"type": "null"}]
    if isinstance(node, dict):
        return {
            _LIMITS.get(key, key): _tidied(value)
            for key, value in node.items()
            if value is not None
        }
    return node
