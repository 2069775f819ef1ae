"""What the OpenAPI document must not say of the fields that a site may fill."""

import json
from typing import Any

from pickline.sites.applying import fields_left_to_sites


def leave_to_sites(schemas: dict[str, Any]) -> None:
    """A generated client sends each default and each required field, and so overrules the site."""
    for model, names in fields_left_to_sites().items():
        schema = schemas[model.__name__]
        schema["required"] = [name for name in schema.get("required", ()) if name not in names]
        for name in names & schema["properties"].keys():
            field = schema["properties"][name]
            if "default" in field:
                otherwise = f"If absent, it is the site's, or {json.dumps(field.pop('default'))}."
                field["description"] = f"{field.get('description', '')} {otherwise}".strip()
