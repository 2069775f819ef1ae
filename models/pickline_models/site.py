"""A site: a warehouse's floor and habits, described once."""

from datetime import datetime
from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from pickline_models.base import ById, Id, Model, Text, TimeZone
from pickline_models.floor import Depot
from pickline_models.layout import Layout
from pickline_models.zones import Zones

TableName = Literal["orders", "stock", "picks", "bins", "items", "locations", "short"]
TableKey = Annotated[Id, Field(pattern=rf"^({'|'.join(get_args(TableName))})(-[\w-]+)?$")]
Readings = dict[str, dict[str, Any]]
"""These are the fields of `TableRules` to be saved, by their key in a site's `tables`."""


class ValueRules(Model):
    """What each value of a column means for its rows. "" is an empty cell, and `*` any text."""

    keep: list[Text] = Field(default_factory=list)
    leave_out: list[Text] = Field(default_factory=list)
    hold: list[Text] = Field(default_factory=list)
    """The row's whole order is set aside."""
    no_goods: list[Text] | None = None
    """The line is left out, unless its sku is in the stock or is a kit."""


class TableRules(Model):
    """How to read one kind of table, where its headers and values do not settle that."""

    columns: ById[Text | list[Text]] = Field(default_factory=dict)
    """A field to its header, or to "" for none. Several headers for one id are joined with `/`."""
    where: ById[Text | list[Text]] = Field(default_factory=dict)
    """A header to the values of the rows to keep."""
    where_not: ById[Text | list[Text]] = Field(default_factory=dict)
    """A header to the values of the rows to leave out."""
    encoding: Id | None = None
    dates: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    reserved: Literal["these", "others"] | None = None
    """Whether reserved stock is reserved for these orders, or for others."""
    hidden_rows: Literal["read", "skip"] | None = None
    priorities: list[Text] | None = None
    """The values of the column of priorities, the most urgent first."""
    values: ById[ValueRules] | None = None
    """The headers that decide which rows count, each with a verdict on its values."""
    ignore: list[Text] | None = None
    """Headers that have no bearing. `*` stands for all that are not known."""
    headers: list[Text] | None = None
    """With these, the rules are the saved reading of one kind of export, and hold for no other."""
    settled: Id | None = None
    """Releases up to 0.4.0 marked a saved reading with this, in place of `headers`."""
    open: list[Text] | None = None
    """They listed here the headers of such a reading that were still a question."""

    @property
    def is_saved_reading(self) -> bool:
        return bool(self.headers or self.settled)

    @property
    def named_headers(self) -> list[str]:
        """The headers of its export. A reading that has no `headers` names each in some rule."""
        named = [*self.where, *self.where_not, *(self.values or ()), *(self.ignore or ())]
        for some in (*self.columns.values(), self.open or []):
            named += [some] if isinstance(some, str) else some
        return self.headers or list(filter(None, named))


def table_of(key: str) -> str:
    """Tell which table a site's rules are for: both `stock` and `stock-2` are for the stock."""
    return key.partition("-")[0]


class Site(Model):
    """What a site file holds."""

    layout: Layout
    depot: Depot
    end: Depot | None = None
    zones: Zones | None = None
    timezone: TimeZone | None = None
    """For the jobs that give none."""
    defaults: dict[str, Any] = Field(default_factory=dict)
    """Request fields, such as `capacity`, for the jobs that leave them out.

    Those under a kind's name are for that kind alone.
    """
    tables: dict[TableKey, TableRules] = Field(default_factory=dict)
    require_settled: bool | None = None
    """Refuse also a route's or a stack-up's table if it has a column that is not accounted for."""
    name: str | None = None
    version: int | None = None
    """With `name`, for a stored site. It counts from 1."""


class SiteInfo(Model):
    """A stored site, as it is listed."""

    name: str
    version: int
    created_at: datetime
