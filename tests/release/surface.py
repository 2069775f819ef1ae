"""The public names as data. `python -m tests.release.surface` prints them, to freeze a release."""

import inspect
import json
from importlib import import_module

from pydantic import TypeAdapter

import pickline
import pickline_models
from pickline.settings import Settings
from pickline.web import api, pages

SOLVERS = ("routing", "wave", "stackup", "batching", "planning")
PAGES = [
    "/",
    "/lines/{name}",
    *(f"/shifts/{{name}}{page}" for page in ("", "/pick", "/wall", "/exports")),
]
CALLABLES = {
    "pickline:Client": [
        "__init__", "submit", "submit_many", "get", "request", "wait", "wait_many", "jobs",
        "cancel", "retry", "line", "lines", "health", "prune", "close", "add_site", "sites",
        "site", "remove_site", "shift", "shifts", "prune_shifts",
    ],
    "pickline.conveyor.client:Line": [
        "open", "close", "status", "feed", "close_pallet", "set_places", "flush", "decisions",
        "bins", "report", "prune", "expect", "arrivals", "remove", "set_pallet_size",
        "disable_place", "enable_place",
    ],
    "pickline.shifts.client:Shift": [
        "open", "update", "add", "cancel", "next_cart", "finish", "cart_of", "hand_back", "leave",
        "wait", "status", "close", "order", "orders", "cart", "carts", "round", "rounds", "dismiss",
        "events", "rules", "report",
    ],
    "pickline.routing:Router": ["__init__", "lengths"],
    "pickline:Monitor": ["__init__"],
    "pickline:formats": ["read_request", "read_with_notes", "read_site"],
    **{f"pickline:{name}": ["solve"] for name in SOLVERS},
}  # fmt: skip


def owner_named(name):
    module, _, attribute = name.partition(":")
    return getattr(import_module(module), attribute, None) or import_module(f"{module}.{attribute}")


def parameters(function):
    """Each as [name, kind, whether it is required]."""
    return [
        [name, one.kind.name, one.default is one.empty and "VAR" not in one.kind.name]
        for name, one in inspect.signature(function).parameters.items()
    ]


def fields(model):
    """Each field, and whether it is required."""
    schema = TypeAdapter(model).json_schema()
    if "$ref" in schema:
        schema = schema["$defs"][schema["$ref"].rpartition("/")[2]]
    return {name: name in schema.get("required", ()) for name in schema.get("properties", ())}


def routes():
    """Those of the API, and the pages that the manual names."""
    of_api = [
        f"{method} /api{route.path}"
        for router in api.ROUTERS
        for route in router.routes
        for method in route.methods
    ]
    shown = {route.path for router in pages.ROUTERS for route in router.routes}
    return sorted(of_api) + [f"GET {path}" for path in PAGES if path in shown]


def surface():
    return {
        "exports": {module.__name__: module.__all__ for module in (pickline, pickline_models)},
        "parameters": {
            f"{owner}.{name}": parameters(getattr(owner_named(owner), name))
            for owner, names in CALLABLES.items()
            for name in names
        },
        "fields": {
            name: fields(getattr(pickline_models, name)) for name in pickline_models.__all__
        },
        "settings": list(Settings.model_fields),
        "routes": routes(),
    }


if __name__ == "__main__":
    parts = []
    for name, part in surface().items():
        if isinstance(part, dict):
            entries = ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())
            parts.append(f'"{name}": {{\n{entries}\n}}')
        else:
            parts.append(f'"{name}": {json.dumps(part)}')
    print("{\n" + ",\n".join(parts) + "\n}")
