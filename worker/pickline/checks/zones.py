"""Carts and pickers keep to their zones."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Protocol, TypeVar

from pickline.checks import require
from pickline_models import Batch, Cart, Floor, PlanRequest
from pickline_models.orders import Scheduled
from pickline_models.zones import REST, InZone, ZonedRules


class _Stocked(InZone, Protocol):
    @property
    def sku(self) -> str: ...


_Row = TypeVar("_Row", bound=_Stocked)


def floors_of(request: ZonedRules) -> dict[str | None, Floor]:
    zones = (request.zones or {}).items()
    return {None: request} | {
        name: Floor.model_validate(zone.floor_within(request)) for name, zone in zones
    }


def barred_rows(request: PlanRequest, rows: Iterable[_Row]) -> list[_Row]:
    """Those in a zone that has no picker, or whose carts or bins cannot take one unit."""
    is_staffed, limits = cache(request.is_staffed), cache(request.size_limits)

    def is_barred(row: _Row) -> bool:
        sizes = (
            (request.size_of(row.sku, measure), limit) for _, measure, limit in limits(row.zone)
        )
        return not is_staffed(row.zone) or any(size > limit * (1 + 1e-12) for size, limit in sizes)

    return list(filter(is_barred, rows)) if request.zones else []


def check_zones(request: ZonedRules, carts: Sequence[Batch | Cart], result: Scheduled) -> None:
    crew, zones = request.crew, request.zones or {}
    listed = {aisle: name for name, zone in zones.items() for aisle in zone.aisles or ()}
    zones_of_pickers: dict[int | None, set[str]] = {}
    for cart in carts:
        require(cart.zone is None or cart.zone in zones, "a cart's zone is not known")
        is_on_whole_floor = cart.zone is None or zones[cart.zone].aisles
        for pick in cart.picks:
            is_inside = not is_on_whole_floor or listed.get(pick.aisle) == cart.zone
            require(pick.zone == cart.zone and is_inside, "a cart leaves its zone")
        zones_of_pickers.setdefault(cart.picker, set()).add(cart.zone or REST)
        if (
            zones
            and crew
            and isinstance(crew.pickers, list)
            and 0 < (cart.picker or 0) <= len(crew.pickers)
        ):
            allowed = crew.pickers[(cart.picker or 0) - 1].zones
            require(request.may_work_in(allowed, cart.zone), "a picker leaves their zones")
    if crew and crew.size is None and zones:
        require(all(len(own) == 1 for own in zones_of_pickers.values()), "a picker has two zones")
        for zone in set().union(*zones_of_pickers.values()):
            at_work = sum(zone in own for own in zones_of_pickers.values())
            require(
                at_work <= (result.pickers_by_zone or {}).get(zone, 0), "a zone's crew is wrong"
            )
