"""The fields of each table, and the job that it is read for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pickline.errors import BadInput
from pickline.sites.applying import fields_of
from pickline.validation import parse
from pickline_models import Floor, Item
from pickline_models.base import ById, Model
from pickline_models.measures import MEASURES
from pickline_models.orders import OrderRules
from pickline_models.zones import Zone, Zones

_SPOT = "location", "aisle", "y"
_OF_GOODS = "description", *MEASURES
OWN_HEADERS = {
    "orders": (
        "order", "sku", "quantity", "unit", "priority", "due", "group", "pallet", "line_id", "lot",
        "shelf_days", *_OF_GOODS,
    ),
    "stock": (
        "sku", *_SPOT, "quantity", "unit", "lot", "expires", "received", "preference", *_OF_GOODS,
        "zone",
    ),
    "picks": (
        "order", "pick_list", "id", "sku", *_SPOT, "quantity", "weight", "group", "priority", "due",
    ),
    "items": ("sku", *_OF_GOODS, "unit", "pack", "pack_size", "part", "quantity"),
    "short": ("bin", "sku", "location", "quantity", "reason"),
    "bins": (
        "bin", "pallet", "pallet_size", "last", "event_id", "previous_event_id", "type", "places",
        "place",
    ),
    "locations": ("location", "aisle", "x", "y"),
}  # fmt: skip
"""Each table's main fields. A table with no other headers counts as settled."""
NEEDED = {
    "orders": ("order", "sku", "quantity"),
    "stock": ("sku", "quantity"),
    "items": ("sku",),
    "short": ("bin", "sku", "quantity"),
    "bins": ("bin", "pallet"),
}
QUANTITY_STEPS = "less", "done", "done_base", "packs", "pack_size", "factor", "base", "per"
"""Columns from which a quantity is worked out."""
_MANNERS = "status", "per_order", "open", "bay", "rush", "seconds", "whole"
"""They say how another field's column is meant."""
_LINE_MEASURES = tuple(f"line_{measure}" for measure in MEASURES)
_MAIN = [field for some in OWN_HEADERS.values() for field in some]
FIELDS = tuple(dict.fromkeys([*_MAIN, *QUANTITY_STEPS, *_MANNERS, *_LINE_MEASURES]))
_NOT_READ = {
    "wave": {"y", "group", "pallet", "line_id", "shelf_days", "preference", *_OF_GOODS},
    "route": {"order", "weight", "group", "priority", "due"},
    "batch": {"pick_list"},
    "stackup": {"event_id", "previous_event_id", "type", "places", "place"},
}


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
    """For a shift, which keeps the stock that nobody has ordered yet, and may have no orders."""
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

    def limits(self, measure: str) -> bool:
        """Whether a weight or a volume bears on the answer."""
        of_bin = fields_of(self.settings.get("bin")).get(measure)
        return bool(self.settings.get(f"max_{measure}") or of_bin)

    def fields(self, table: str) -> list[str]:
        """Those that this job reads from a table."""
        not_read = set(_NOT_READ.get(self.kind, ()))
        if self.kind == "batch" and not self.is_timed:
            not_read |= {"priority", "due"}
        if not self.zones:
            not_read.add("zone")
        if self.kind == "wave" and table == "orders":
            not_read.add("lot")
        read = [one for one in OWN_HEADERS[table] if one not in not_read]
        if table in ("orders", "stock", "picks", "short"):
            read += ["unit", *QUANTITY_STEPS, *_MANNERS]
        read += [f"line_{measure}" for measure in MEASURES if measure in read]
        return list(dict.fromkeys(read))
