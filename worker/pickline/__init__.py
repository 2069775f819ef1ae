"""Waves, batches, routes and stack-up for a warehouse. docs/api.md names what is public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pickline.errors import (
    BadInput,
    Conflict,
    DeliveryDelayed,
    NotFound,
    PicklineError,
    ServiceUnavailable,
    WaitTimeout,
)

if TYPE_CHECKING:
    from pickline.client import Client
    from pickline.solving.monitor import Monitor

__version__ = "0.5.0"
__all__ = [
    "BadInput",
    "Client",
    "Conflict",
    "DeliveryDelayed",
    "Monitor",
    "NotFound",
    "PicklineError",
    "ServiceUnavailable",
    "WaitTimeout",
]

_LAZY = {"Client": "pickline.client", "Monitor": "pickline.solving.monitor"}


def __getattr__(name: str) -> Any:
    """Import late, so that `pickline --help` and the CBC process start at once."""
    if name not in _LAZY:
        raise AttributeError(f"module 'pickline' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
