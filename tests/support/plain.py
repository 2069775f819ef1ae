"""The plainest rules that a planner would use, to measure the searches against."""

import heapq
from collections import Counter
from typing import NamedTuple

from pickline import routing


class Day(NamedTuple):
    distance: float
    seconds: float
    late: dict[str, float]


def picks_by_order(request):
    """Each line from the first row of its sku, which must hold enough."""
    first = {row["sku"]: row for row in reversed(request["stock"])}
    orders = {}
    for line in request["orders"]:
        orders.setdefault(line["order"], []).append(first[line["sku"]] | line)
    return orders


def filled_in_turn(request, orders):
    """Each cart takes the next orders until one does not fit."""
    carts = []
    for picks in orders:
        cart = [*carts[-1], *picks] if carts else []
        units, count = sum(p["quantity"] for p in cart), len({p["order"] for p in cart})
        if cart and units <= request["capacity"] and count <= request["max_orders"]:
            carts[-1] = cart
        else:
            carts.append(picks)
    return carts


def tour_lengths(request, carts):
    lists = {
        number: [{"id": at, "aisle": p["aisle"], "y": p["y"]} for at, p in enumerate(cart)]
        for number, cart in enumerate(carts)
    }
    floor = {field: request[field] for field in ("layout", "depot")}
    tours = routing.solve(floor | {"pick_lists": lists, "lengths_only": True}).routes
    return [tour.distance for tour in tours.values()]


def worked(request, carts):
    """Each cart goes in its turn to the first free picker."""
    crew, lengths = request["crew"], tour_lengths(request, carts)
    free_at, total, late = [0.0] * crew["pickers"], 0.0, Counter()
    for cart, length in zip(carts, lengths, strict=True):
        seconds = crew["setup_seconds"] + length / crew["speed"] + crew["pick_seconds"] * len(cart)
        finish = free_at[0] + seconds
        heapq.heapreplace(free_at, finish)
        total += seconds
        for order in {pick["order"] for pick in cart} & request.get("due", {}).keys():
            late[order] = max(late[order], finish - request["due"][order])
    return Day(sum(lengths), total, +late)


def by_due_time(request):
    """The orders by their due times, and those of one time along the aisles.

    Each cart then takes every sku from the location that is nearest to its other stops.
    """
    rows_of = {}
    for row in sorted(request["stock"], key=lambda row: int(row["aisle"])):
        rows_of.setdefault(row["sku"], []).append(row)
    orders = picks_by_order(request | {"stock": [rows[0] for rows in rows_of.values()]})

    def turn(order):
        return request["due"][order], max(int(pick["aisle"]) for pick in orders[order])

    carts = filled_in_turn(request, map(orders.get, sorted(orders, key=turn)))
    return worked(request, [from_near_rows(request, cart, rows_of) for cart in carts])


def from_near_rows(request, cart, rows_of):
    """The skus with the fewest locations choose first. Every row must hold enough."""
    xs, cross_ys = request["layout"]["aisles"], request["layout"]["cross_aisles"]
    stops, picks = {(0, 0)}, []

    def gap(row):
        x, y = xs[int(row["aisle"])], row["y"]
        return min(
            abs(y - to_y)
            if x == to_x
            else abs(x - to_x) + min(abs(y - cross) + abs(to_y - cross) for cross in cross_ys)
            for to_x, to_y in stops
        )

    for pick in sorted(cart, key=lambda pick: len(rows_of[pick["sku"]])):
        row = min(rows_of[pick["sku"]], key=gap)
        stops.add((xs[int(row["aisle"])], row["y"]))
        picks.append(pick | {"aisle": row["aisle"], "y": row["y"]})
    return picks


def pallet_by_pallet(request):
    """One pallet after another, its orders' bins filled along the aisles."""
    orders, bins = picks_by_order(request), []
    for order in sorted(orders, key=request["pallet"].get):
        room = 0
        for pick in sorted(orders[order], key=lambda pick: (int(pick["aisle"]), pick["y"])):
            left = pick["quantity"]
            while left:
                if not room:
                    bins.append([])
                    room = request["bin"]["units"]
                bins[-1].append(pick | {"quantity": (units := min(left, room))})
                left, room = left - units, room - units
    most = request["max_bins"]
    carts = [[p for one in bins[at : at + most] for p in one] for at in range(0, len(bins), most)]
    return worked(request, carts), len(bins)


def uneven_shift(rng, request, result):
    """A plan's bins as they come if each cart's time is off by up to 20%."""
    free_at, finish_of = [0.0] * request["crew"]["pickers"], {}
    for cart in sorted(result.carts, key=lambda cart: cart.start):
        finish = max(free_at[0], cart.start) + (cart.finish - cart.start) * rng.uniform(0.8, 1.2)
        heapq.heapreplace(free_at, finish)
        finish_of |= {pick.bin: finish for pick in cart.picks}
    return sorted(result.bins, key=lambda one: finish_of[one.bin])


def zone_by_zone(request):
    """`by_due_time` in each zone, with its own pickers.

    With a wall, the orders first go into rounds by the same rule, and a cart serves one round.
    """
    orders = picks_by_order(request)

    def turn(picks):
        return request["due"][picks[0]["order"]], max(int(pick["aisle"]) for pick in picks)

    in_turn = sorted(orders.values(), key=turn)
    slots = request["wall"]["slots"] if "wall" in request else len(in_turn)
    distance, seconds, late = 0, 0, Counter()
    for name, zone in request["zones"].items():
        crew = [one for one in request["crew"]["pickers"] if name in one["zones"]]
        local = request | {"max_orders": request["max_orders"] or slots} | zone
        local["crew"] = request["crew"] | {"pickers": len(crew)}
        carts = []
        for first in range(0, len(in_turn), slots):
            shares = (
                [p for p in one if p["zone"] == name] for one in in_turn[first : first + slots]
            )
            carts += filled_in_turn(local, sorted(filter(None, shares), key=turn))
        day = worked(local, carts)
        distance, seconds, late = distance + day.distance, seconds + day.seconds, late | day.late
    return Day(distance, seconds, late)
