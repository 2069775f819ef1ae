"""Why an order is left over, or there is no wave. Solvers give these, and checks verify them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from pydantic import with_config

from pickline_models.base import CONFIG


class Why(StrEnum):
    """The codes. docs/jobs.md lists their facts."""

    UNCODED = "uncoded"
    """A stored result had only the text."""
    SET_ASIDE = "set_aside"
    NO_WAVE = "no_wave"
    NOT_ENOUGH = "not_enough_stock"
    TOO_LARGE = "too_large"
    NO_TOUR = "no_tour"
    NO_PICKER = "no_picker"
    OUTRANKED = "outranked"
    TAKEN = "taken"
    OUTSIDE = "outside_wave"
    TAKEN_IN_AISLES = "taken_in_aisles"
    ROTATION = "rotation"
    PAST_MAX_UNITS = "past_max_units"
    MORE_WALKING = "more_walking"

    REQUIRED_HOPELESS = "required_cannot_be_picked"
    REQUIRED_LACK_STOCK = "required_lack_stock"
    REQUIRED_PAST_MAX_UNITS = "required_past_max_units"
    REQUIRED_CONTEND = "required_contend"
    BELOW_MIN_UNITS = "below_min_units"
    NONE_IN_BOUNDS = "none_in_bounds"
    NONE_FOUND = "none_found"
    NONE_FOUND_BY_LOT = "none_found_by_lot"


_TEXTS: dict[str, str] = {
    Why.UNCODED: "{text}",
    Why.SET_ASIDE: "{fault}",
    Why.NO_WAVE: "there is no wave: {reason}",
    Why.NOT_ENOUGH: "not enough stock: it wants {units} of {sku}, and open aisles hold {held}",
    Why.TOO_LARGE: "one unit of {sku} has a {measure} of {size:g}, and a {holder} takes {limit:g}",
    Why.NO_TOUR: "the one-way walkways allow no tour past all its picks",
    Why.NO_PICKER: "it needs {sku} from the zone {zone}, in which no picker may work",
    Why.OUTRANKED: "more urgent orders take the {sku}",
    Why.TAKEN: "other orders take the {sku}",
    Why.OUTSIDE: "it needs {sku} from an aisle outside the wave",
    Why.TAKEN_IN_AISLES: "the wave's other orders take the {sku} in its aisles",
    Why.ROTATION: "the {sku} that must go first lies in an aisle outside the wave",
    Why.PAST_MAX_UNITS: "it would take the wave past max_units",
    Why.MORE_WALKING: "the search found less walking for each unit without it",
    Why.REQUIRED_HOPELESS: "the required order {order!r} cannot be picked: {reason}",
    Why.REQUIRED_LACK_STOCK: (
        "the required orders want {units} units of {sku!r}, and the open aisles hold {held}"
    ),
    Why.REQUIRED_PAST_MAX_UNITS: (
        "the required orders have {units} units, and max_units is {max_units}"
    ),
    Why.REQUIRED_CONTEND: "the required orders together exceed the stock, or max_units",
    Why.BELOW_MIN_UNITS: "only {units} units can be served, and min_units is {min_units}",
    Why.NONE_IN_BOUNDS: (
        "no set of orders that the stock can serve has from {min_units} to {max_units} units"
    ),
    Why.NONE_FOUND: "the search ended with no wave, and no proof that there is none",
    Why.NONE_FOUND_BY_LOT: (
        "no orders were found that the stock can serve within the bounds, lot by lot"
    ),
}
_OTHER_STOCK = {
    "expired": "{} more have expired",
    "closed": "{} more lie in closed aisles",
    "to_count": "{} more are shown where a pick was short",
    "out_of_reach": "{} more lie where no tour can go",
    "unstaffed": "{} more lie in zones in which no picker may work",
    "oversized": "{} more lie in zones whose carts or bins cannot take them",
    "unsuitable": "{} more are of another lot, or do not keep long enough",
    "passed_over": "{}",
}
"""Facts that a lack of stock may have besides."""


@with_config(CONFIG)
@dataclass(frozen=True, slots=True)
class Reason:
    """A reason as programs read it."""

    code: str
    facts: dict[str, Any] = field(default_factory=dict)

    @property
    def text(self) -> str:
        facts = self.facts
        besides = [_OTHER_STOCK[name].format(facts[name]) for name in facts if name in _OTHER_STOCK]
        return "; ".join([_TEXTS[self.code].format_map(facts), *besides])


def because(why: Why, **facts: object) -> Reason:
    return Reason(why.value, facts)


def set_aside(faults: Mapping[str, str] | None) -> dict[str, Reason]:
    """The reasons for a request's `set_aside`."""
    return {order: because(Why.SET_ASIDE, fault=fault) for order, fault in (faults or {}).items()}


def texts_of(reasons: Mapping[str, Reason] | None) -> dict[str, str]:
    return {order: reason.text for order, reason in (reasons or {}).items()}
