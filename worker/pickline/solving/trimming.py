"""A large plan's stock without the rows of skus that nobody has ordered.

They are dropped before anything else looks at them, so that they cost next to nothing. They are
then neither checked nor stored.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeVar

from pydantic import BaseModel

from pickline.errors import BadInput
from pickline_models import limits

_Request = TypeVar("_Request")


def parsed_trimmed(parse: Callable[[Any], _Request], request: Any) -> _Request:
    """A refusal is of the whole request, so that it names each row by its own position."""
    if (smaller := _trimmed(request)) is not request:
        with suppress(BadInput):
            return parse(smaller)
    return parse(request)


def _trimmed(request: Any) -> Any:
    """Of a model, or of data that has not been validated. What makes no sense is left as it is."""
    stock = _field(request, "stock")
    if not isinstance(stock, list) or len(stock) < limits.TRIMMED_FROM:
        return request
    # A site that is still to be looked up may bring kits.
    if _field(request, "layout") is None:
        return request
    try:
        skus = _skus_that_matter(request)
        if isinstance(stock[0], dict):
            kept = [row for row in stock if str(row["sku"]) in skus]
        else:
            kept = [row for row in stock if row.sku in skus]
    except (AttributeError, LookupError, TypeError):
        return request
    if len(kept) == len(stock):
        return request
    if isinstance(request, BaseModel):
        return request.model_copy(update={"stock": kept})
    return {**request, "stock": kept}


def _skus_that_matter(request: Any) -> set[str]:
    """Return the skus that are ordered, or are parts of kits."""
    skus = _skus_of(_field(request, "orders"))
    for item in (_field(request, "items") or {}).values():
        skus.update(map(str, _field(item, "parts") or ()))
    return skus


def _skus_of(entries: Iterable[Any]) -> set[str]:
    return {str(entry["sku"]) if type(entry) is dict else str(entry.sku) for entry in entries}


def _field(owner: Any, name: str) -> Any:
    return owner.get(name) if isinstance(owner, dict) else getattr(owner, name, None)
