"""Planned orders are picked in full, from stock that may be used, on carts that hold them."""

from collections import Counter
from datetime import date
from fractions import Fraction
from functools import cache

from pickline.checks import require
from pickline.checks.books import Books, Holding, Wish, holding_of, suits
from pickline.checks.carts import Packed, check_cart, check_carts, check_contents, check_spread
from pickline.checks.left_over import LeftOver
from pickline.checks.line import check_bins
from pickline.checks.rounds import check_rounds
from pickline.checks.schedule import check_schedule
from pickline.checks.walk import walk_check
from pickline.checks.zones import check_zones, floors_of
from pickline_models import PlannedPick, PlanRequest, PlanResult


def check(request: PlanRequest, result: PlanResult) -> None:
    books = Books(request, result)
    picks = [pick for cart in result.carts for pick in cart.picks]
    _check_wave(request, result, books)
    check_zones(request, result.carts, result)
    _check_carts(request, result)
    check_rounds(request, result)
    _check_lines(request, result, books, picks)
    _check_units_and_kits(request, result, picks)
    check_bins(request, result)
    left = books.stock.copy()
    aisles = set(result.wave.aisles)
    for pick in picks:
        require(request.aisle_of(pick) in aisles, "a pick is outside the wave's aisles")
        left[holding_of(pick)] -= pick.quantity
        require(
            left[holding_of(pick)] >= 0, "a location is overdrawn, or its stock may not be used"
        )
    _check_rotation(request, books, picks, left)
    LeftOver(request, result, books, left).check()


def _check_wave(request: PlanRequest, result: PlanResult, books: Books) -> None:
    wave = result.wave
    least, most = request.bounds
    listed = Counter([*wave.orders, *(result.why_left_over or ())])
    listed.subtract([*books.wanted, *(request.set_aside or ())])
    require(not any(listed.values()), "not every order is either chosen or left over")
    on_carts = sum(cart.units for cart in result.carts)
    require(result.units == wave.units == on_carts, "the units are wrong")
    if wave.status in ("optimal", "feasible"):
        required = books.wanted.keys() & request.required_orders
        require(not request.is_bounded or least <= result.units <= most, "units are out of bounds")
        require(required <= set(wave.orders), "a required order is missing")
        require(set(request.closed_aisles).isdisjoint(wave.aisles), "a closed aisle is used")


def _check_carts(request: PlanRequest, result: PlanResult) -> None:
    unit_sizes = cache(request.unit_sizes)

    def packed(pick: PlannedPick) -> Packed:
        size = tuple(pick.quantity * one for one in unit_sizes(pick.sku))
        return Packed(pick.order, pick.bin, size)

    floors = floors_of(request)
    check_walk = cache(lambda zone: walk_check(floors[zone]))
    limits = cache(request.cart_limits)
    loads: dict[str | None, list[list[Packed]]] = {}
    for cart in result.carts:
        check_walk(cart.zone)(cart.picks, cart.path, cart.distance)
        require(sum(pick.quantity for pick in cart.picks) == cart.units, "a cart's units are wrong")
        with_picks = {pick.order for pick in cart.picks}
        require(sorted(with_picks) == sorted(cart.orders), "a bin is missing")
        loads.setdefault(cart.zone, []).append(list(map(packed, cart.picks)))
        check_cart(limits(cart.zone), cart.orders, loads[cart.zone][-1])
    for zone, of_zone in () if request.wall else loads.items():
        check_spread(request, limits(zone), of_zone)
    check_contents(request, (pick for one in loads.values() for load in one for pick in load))
    check_carts(request, result.carts, result)
    may_wait = bool(request.wall.count if request.wall else request.stackup)
    check_schedule(request, result.carts, result, may_wait)


def _check_lines(
    request: PlanRequest, result: PlanResult, books: Books, picks: list[PlannedPick]
) -> None:
    """Each line gets its own units, of its lot, and with enough days left."""
    require(request.partial or not result.short, "an order is short")
    owed = Counter[tuple[str, str]]()
    room = Counter[tuple[str, str, str | None]]()
    for order in result.wave.orders:
        for sku, units in books.wanted.get(order, Counter()).items():
            owed[order, sku] += units
    wishes: dict[tuple[str, str, str | None], set[Wish]] = {}
    for line in request.orders:
        key = line.order, line.sku, line.line_id
        room[key] += line.quantity
        wishes.setdefault(key, set()).add(books.wish_of(line))
    for given in (picks, result.short or []):
        for one in given:
            owed[one.order, one.sku] -= one.quantity
            room[one.order, one.sku, one.line_id] -= one.quantity
    require(not any(owed.values()), "an order is not picked exactly in full")
    require(min(room.values(), default=0) >= 0, "a line gets more than it wants")
    for pick in picks:
        require(
            any(
                suits(holding_of(pick), wish) for wish in wishes[pick.order, pick.sku, pick.line_id]
            ),
            "a pick is of the wrong lot, or does not keep long enough",
        )


def _check_units_and_kits(
    request: PlanRequest, result: PlanResult, picks: list[PlannedPick]
) -> None:
    """A shift may ask for the rest of a kit that is begun, which is not whole to begin with."""
    in_fractions = dict(request.catalogue.fractions_in(request.orders))
    kits = {(line.order, line.kit) for line in request.orders}
    parts: dict[tuple[str, str | None, str], Counter[str]] = {}
    for pick in picks:
        require(pick.unit == request.unit_of(pick.sku), "a pick is in the wrong unit")
        require(pick.sku in in_fractions or not pick.quantity % 1, "a pick is a fraction, unasked")
        require((pick.order, pick.kit) in kits, "a pick names the wrong kit")
        if pick.kit:
            parts.setdefault((pick.order, pick.line_id, pick.kit), Counter())[pick.sku] += (
                pick.quantity
            )
    wanted = Counter[tuple[str, str | None, str | None, str]]()
    for line in (line for line in request.orders if line.kit):
        wanted[line.order, line.line_id, line.kit, line.sku] += line.quantity
    catalogue = request.catalogue
    for key, got in parts.items():
        asked = {
            Fraction(str(wanted[(*key, sku)])) / Fraction(str(count))
            for sku, count in catalogue.parts_of(key[2]).items()
        }
        if len(asked) > 1 or any(count.denominator > 1 for count in asked):
            continue
        missing = {
            Fraction(str(wanted[(*key, sku)] - got[sku])) / Fraction(str(count))
            for sku, count in catalogue.parts_of(key[2]).items()
            if got[sku]
        }
        is_whole = len(missing) <= 1 and all(count.denominator == 1 for count in missing)
        lacks_a_part = any(
            not got[sku] and wanted[(*key, sku)] > count * int(max(missing, default=0))
            for sku, count in catalogue.parts_of(key[2]).items()
        )
        require(is_whole and not lacks_a_part, "a kit is not picked whole")


def _check_rotation(
    request: PlanRequest, books: Books, picks: list[PlannedPick], left: Counter[Holding]
) -> None:
    """No pick passes over stock that its line could take, and that is to go first."""

    def turn(row: Holding) -> tuple[int, date]:
        days = {"fefo": row.expires, "fifo": row.received, "nearest": None}
        return books.preference[row], days[request.rotation or "fefo"] or date.max

    @cache
    def first_unused(sku: str, wishes: frozenset[Wish]) -> tuple[int, date] | None:
        rows = set.intersection(*(books.suitable(sku, wish) for wish in wishes))
        return min((turn(row) for row in rows if left[row]), default=None)

    wishes_of = cache(books.wishes)
    for pick in picks:
        if pick.sku in books.inexact:
            continue
        first = first_unused(pick.sku, wishes_of(pick.order, pick.sku))
        is_in_turn = first is None or turn(holding_of(pick)) <= first
        require(is_in_turn, "a later lot is picked before an earlier one")
