"""The files that one job is read from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from pickline.errors import BadInput
from pickline.formats.reading.names import roles_of
from pickline.formats.reading.rules import Rules, positions
from pickline.formats.reading.settled import require_columns
from pickline.formats.reading.sheets import read_sheet
from pickline.formats.reading.table import Table
from pickline.formats.text import Faults, naming, read_bytes
from pickline.sites.applying import floor_of
from pickline.validation import parse
from pickline_models import Floor, Site
from pickline_models.orders import OrderRules

_QUANTITY = "quantity open_base open base ordered available on_hand stock_unit packs amount"
_MEASURES = "weight volume unit_weight unit_volume some_weight some_volume"
_NEEDS = {
    "orders": ("order pick_list", "sku sku_name", _QUANTITY),
    "stock": ("sku sku_name", "location aisle site", _QUANTITY),
    "picks": ("location aisle", "location y bay position", "y bay position order pick_list id sku"),
    "bins": ("bin", "pallet"),
    "short": ("bin", "sku", _QUANTITY),
    "items": ("sku sku_name", f"{_MEASURES} description"),
    "locations": ("location", "y bay position"),
}
"""A table's header has a column for one role or field of each group."""


@dataclass
class Sources:
    paths: dict[str, Path]
    """By the table's name."""
    rules: Rules
    site: Site | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    """The request's fields, as far as options and the site's defaults give them."""
    is_export: bool = False
    """For a shift, which keeps the stock that nobody has ordered yet, and may have no orders."""
    contents: dict[Path, bytes] = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)

    @property
    def floor(self) -> Floor:
        if self.site is None:
            raise BadInput(
                "a table of this kind needs a site; give its file with --site or --layout"
            )
        return floor_of(self.site)

    @property
    def timezone(self) -> str | None:
        return parse(OrderRules, {"timezone": self.settings.get("timezone")}).timezone

    def table(self, name: str) -> Table:
        if name not in self.paths:
            raise BadInput(f"this needs a table of {name}; give its file with --{name}")
        path = self.paths[name]
        with naming(path):
            data = self.contents.pop(path, None) or read_bytes(path)
            sheet = read_sheet(data, partial(fit, name, self.rules), self.encoding(name))
        table = Table(name, str(path), sheet, self.rules)
        self.tables.append(table)
        if table.settlement:
            require_columns(table)
            if table.doubts:
                raise self.refusal()
        return table

    def encoding(self, name: str) -> str | None:
        return self.rules.encoding or self.rules.of_site(name).encoding

    def refusal(self) -> Faults:
        refusal = Faults([doubt for table in self.tables for doubt in table.doubts])
        refusal.readings = [table.reading for table in self.tables]
        return refusal

    def require_no_doubts(self) -> None:
        if any(table.doubts for table in self.tables):
            raise self.refusal()
        if unused := self.rules.unused():
            raise Faults(unused)


def fit(name: str, rules: Rules, headers: Sequence[str]) -> tuple[bool, int]:
    roles = roles_of(headers[:1000])
    for field_name, naming_rules in rules.columns_in(name, headers).items():
        # A column's number fits any row, and so tells nothing of which one is the header.
        by_header = [rule.value for rule in naming_rules if not rule.value.startswith("#")]
        if found := {at: 0 for header in by_header for at in positions(header, headers)}:
            roles[field_name] = found
    met = sum(not roles.keys().isdisjoint(group.split()) for group in _NEEDS[name])
    count = len({at for role, ranks in roles.items() if role != "remark" for at in ranks})
    return met == len(_NEEDS[name]) and count > 1, count
