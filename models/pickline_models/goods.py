"""What is ordered, what is in stock, and what a sku is."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from pydantic import Field, with_config

from pickline_models import limits
from pickline_models.amounts import AmountHeld, AmountWanted
from pickline_models.base import (
    ENTRY_CONFIG,
    LEFT_OUT,
    ById,
    Day,
    Id,
    Priority,
    Text,
    Units,
    Weight,
)
from pickline_models.floor import SpotAisle, SpotY

_REQUIRED = Field()
"""For a field that is required, though it follows fields that are not."""


@with_config(ENTRY_CONFIG)
@dataclass(slots=True)
class Stock:
    """Units of a sku at a location."""

    sku: Id
    aisle: SpotAisle = LEFT_OUT
    y: SpotY = LEFT_OUT
    quantity: AmountHeld = _REQUIRED
    location: Id | None = None
    """Its code. Alone, it is looked up in the layout's `locations`."""
    _: KW_ONLY
    lot: Id | None = None
    expires: Day | None = None
    """The last day on which it may be picked."""
    received: Day | None = None
    preference: Priority | None = None
    """Lower is used first, such as a pick face before reserve. The default is 0."""
    unit: Id | None = None
    """That of its quantity. The default is the item's."""
    zone: Id | None = None
    """Needed only where the aisle or the location's code does not tell."""


@with_config(ENTRY_CONFIG)
@dataclass(slots=True)
class OrderLine:
    """Units of a sku that an order wants. Lines that differ only in their quantities add up."""

    order: Id
    sku: Id
    quantity: AmountWanted
    _: KW_ONLY
    line_id: Id | None = None
    """It is kept on the line's picks."""
    lot: Id | None = None
    """The only lot, or serial number, that will do."""
    shelf_days: Units | None = None
    """The days that its stock must have left on the day that the order is due."""
    unit: Id | None = None
    """That of its quantity. The default is the item's."""
    kit: Id | None = None
    """The kit that it is a part of. pickline fills this in."""


@with_config(ENTRY_CONFIG)
@dataclass(slots=True)
class Barcode:
    """The code on a pack."""

    code: Id
    quantity: AmountWanted = 1
    """The pick units in that pack."""


@with_config(ENTRY_CONFIG)
@dataclass(slots=True)
class Item:
    """One unit of a sku."""

    weight: Weight | None = None
    volume: Weight | None = None
    description: Text | None = None
    _: KW_ONLY
    unit: Id | None = None
    """The unit in which it is picked."""
    units: ById[Annotated[Weight, Field(gt=0)]] | None = None
    """The size of other units in that one, such as `{"case": 12}`."""
    parts: ById[AmountWanted] | None = None
    """It is a kit of these skus, each with its quantity."""
    barcodes: Annotated[list[Id | Barcode], Field(max_length=limits.BARCODES)] | None = None
    """The codes on the goods. One that is only text stands for one unit."""
