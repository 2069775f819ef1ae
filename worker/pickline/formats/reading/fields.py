"""The fields of each table, and the job that it is read for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from pickline.errors import BadInput
from pickline.sites.applying import fields_of
from pickline.validation import parse
from pickline_models import Floor, Item
from pickline_models.base import ById, Model
from pickline_models.measures import MEASURES
from pickline_models.orders import OrderRules
from pickline_models.zones import Zone, Zones


class Shape(NamedTuple):
    """What one kind of table has."""

    fields: tuple[str, ...]
    """These are pickline's own headers. Each is read from the role of its name in names.toml."""
    needed: tuple[str, ...]
    header: tuple[str, ...]
    """The row that is the header has a column for some role of each of these groups."""


_SPOT = "location", "aisle", "y"
_OF_GOODS = "description", "barcodes", *MEASURES
_QUANTITY = "quantity open_base open base ordered available unrestricted on_hand packs short"
_OF_ITEMS = "description barcodes weight volume unit_weight unit_volume unit part pack"
WHOSE = "warehouse", "plant", "owner"
"""These fields say whose goods a row is about, and where they are."""
TABLES = {
    "orders": Shape(
        (
            "order", "sku", "quantity", "unit", "priority", "due", "group", "pallet", "line_id",
            "lot", "shelf_days", *_OF_GOODS, *WHOSE,
        ),
        needed=("order", "sku", "quantity"),
        header=("order pick_list", "sku sku_name", _QUANTITY),
    ),
    "stock": Shape(
        (
            "sku", *_SPOT, "quantity", "unit", "lot", "expires", "received", "preference",
            *_OF_GOODS, "zone", *WHOSE,
        ),
        needed=("sku", "quantity"),
        header=("sku sku_name", "location aisle warehouse", _QUANTITY),
    ),
    "picks": Shape(
        (
            "order", "pick_list", "id", "sku", *_SPOT, "quantity", "weight", "group", "priority",
            "due", "zone", *WHOSE,
        ),
        needed=("order",),
        header=("location aisle", "y bay position order pick_list sku quantity ordered"),
    ),
    "items": Shape(
        ("sku", *_OF_GOODS, "unit", "pack", "pack_size", "part", "quantity"),
        needed=("sku",),
        header=("sku sku_name kit", _OF_ITEMS),
    ),
    "short": Shape(
        ("bin", "sku", "location", "lot", "quantity", "reason"),
        needed=("bin", "sku", "quantity"),
        header=("bin", "sku", _QUANTITY),
    ),
    "bins": Shape(
        (
            "bin", "pallet", "pallet_size", "last", "event_id", "previous_event_id", "type",
            "places", "place",
        ),
        needed=("bin", "pallet"),
        header=("bin",),
    ),
    "locations": Shape(
        ("location", "aisle", "x", "y"),
        needed=("location", "y"),
        header=("location", "y bay position"),
    ),
}  # fmt: skip
QUANTITY_STEPS = (
    "less", "done", "done_base", "booked", "reserved", "on_hand", "packs", "pack_size", "factor",
    "base", "per", "open", "whole",
)  # fmt: skip
"""These fields say how a quantity is worked out."""
MANNERS = "per_order", "open", "bay", "rush", "seconds", "whole", "per", "id"
"""These fields may share their column with another."""
_OF_ROWS = *QUANTITY_STEPS, "unit", "status", "per_order", "bay", "rush", "seconds"
_NOT_READ = {
    "wave": {"y", "group", "pallet", "line_id", "shelf_days", "preference", *_OF_GOODS},
    "route": {"order", "weight", "group", "priority", "due", *WHOSE},
    "batch": {"pick_list"},
    "stackup": {"event_id", "previous_event_id", "type", "places", "place"},
}


def all_fields(table: str) -> list[str]:
    """List the fields that some job reads from a table."""
    fields = list(TABLES[table].fields)
    fields += _OF_ROWS if "quantity" in fields and table != "items" else ()
    fields += [f"line_{measure}" for measure in MEASURES if measure in fields]
    return list(dict.fromkeys(fields))


class _Items(Model):
    items: ById[Item] | None


class _Zones(Model):
    zones: Zones | None


@dataclass(frozen=True)
class Purpose:
    """What tables are read for."""

    kind: str
    site_floor: Floor | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The request's fields, as far as options and the site's defaults give them."""
    is_export: bool = False
    """A shift keeps the stock that nobody has ordered yet, and lines that are all done."""
    skus: frozenset[str] = frozenset()
    """Those that are known without a table: a shift's stock, or the orders of a whole request."""

    @property
    def floor(self) -> Floor:
        if self.site_floor is None:
            raise BadInput(
                "a table of this kind needs a site; give its file with --site or --layout"
            )
        return self.site_floor

    @property
    def timezone(self) -> str | None:
        return parse(OrderRules, {"timezone": self.settings.get("timezone")}).timezone

    @property
    def items(self) -> dict[str, Item]:
        return parse(_Items, {"items": self.settings.get("items")}).items or {}

    @cached_property
    def zones(self) -> dict[str, Zone]:
        return parse(_Zones, {"zones": self.settings.get("zones")}).zones or {}

    @property
    def is_timed(self) -> bool:
        settings = self.settings
        return self.is_export or bool(settings.get("crew")) or settings.get("due_by") is not None

    @property
    def fails_closed(self) -> bool:
        """A route and a stack-up visit every row, so no other column can change what is picked."""
        return self.kind in ("plan", "wave", "batch")

    def limits(self, measure: str) -> bool:
        """Tell whether a weight or a volume bears on the answer."""
        name = "capacity" if self.kind == "batch" else f"max_{measure}"
        of_zones = (getattr(zone, name, None) for zone in self.zones.values())
        of_bin = fields_of(self.settings.get("bin")).get(measure)
        return bool(self.settings.get(name) or of_bin or any(of_zones))

    def fields(self, table: str) -> list[str]:
        """List the fields that this job reads from a table."""
        not_read = set(_NOT_READ.get(self.kind, ()))
        if self.kind == "batch" and not self.is_timed:
            not_read |= {"priority", "due"}
        if not self.zones:
            not_read.add("zone")
        not_read |= {f"line_{measure}" for measure in not_read.intersection(MEASURES)}
        if self.kind == "wave" and table == "orders":
            not_read.add("lot")
        return [one for one in all_fields(table) if one not in not_read]
