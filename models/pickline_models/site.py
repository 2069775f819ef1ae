"""A site: a warehouse's floor and habits, described once."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from pickline_models.base import ById, Id, Model, Text, TimeZone
from pickline_models.floor import Depot
from pickline_models.layout import Layout
from pickline_models.zones import Zones

TableName = Literal["orders", "stock", "picks", "bins", "items", "locations", "short"]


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
    settled: Id | None = None
    """The kind of job for which the table is read with no guessing."""
    values: ById[ValueRules] | None = None
    """For a settled table: the headers that decide which rows count."""
    ignore: list[Text] | None = None
    """Headers that have no bearing."""
    open: list[Text] | None = None
    """For a settled table: the headers that are still a question."""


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
    tables: dict[TableName, TableRules] = Field(default_factory=dict)
    require_settled: bool | None = None
    """Refuse a table that is not settled."""
    name: str | None = None
    version: int | None = None
    """With `name`, for a stored site. It counts from 1."""


class SiteInfo(Model):
    """A stored site, as it is listed."""

    name: str
    version: int
    created_at: datetime
