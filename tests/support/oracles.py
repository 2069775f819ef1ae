"""Brute-force answers, written from the problems' definitions."""

from functools import cache
from itertools import combinations


def subsets(things):
    things = list(things)
    return (chosen for size in range(len(things) + 1) for chosen in combinations(things, size))


def held_karp(layout, depot, picks):
    xs = layout["aisles"]
    spots = [(xs[spot["aisle"]], spot["y"]) for spot in [depot, *picks]]

    def leg(one, other):
        (x, y), (to_x, to_y) = spots[one], spots[other]
        if x == to_x:
            return abs(y - to_y)
        return abs(x - to_x) + min(abs(y - c) + abs(to_y - c) for c in layout["cross_aisles"])

    @cache
    def rest(here, left):
        return min((leg(here, to) + rest(to, left - {to}) for to in left), default=leg(here, 0))

    return rest(0, frozenset(range(1, len(spots))))


def best_wave_ratio(request):
    """The best ratio, or None if there is no wave."""
    aisles = [a for name, a in request["aisles"].items() if name not in request["closed_aisles"]]
    best = None
    for orders in subsets(request["orders"]):
        wanted = {}
        for order in orders:
            for sku, units in request["orders"][order].items():
                wanted[sku] = wanted.get(sku, 0) + units
        units = sum(wanted.values())
        if not set(request["required_orders"]) <= set(orders):
            continue
        if not request["min_units"] <= units <= request["max_units"]:
            continue
        for chosen in subsets(aisles):
            if all(sum(a.get(sku, 0) for a in chosen) >= need for sku, need in wanted.items()):
                best = max(best or 0, units / max(1, len(chosen)))
                break
    return best


def can_stack(pallets, capacity, places):
    """Whether bins can be taken one by one from the first `capacity` positions."""

    @cache
    def finish(rest):
        started = {p for p in set(rest) if rest.count(p) < pallets.count(p)}
        return not rest or any(
            finish(rest[:at] + rest[at + 1 :])
            for at, pallet in enumerate(rest[:capacity])
            if len(started | {pallet}) <= places
        )

    return finish(tuple(pallets))


def best_batching(request):
    orders = request["orders"]

    @cache
    def cost(batch):
        picks = [pick for order in batch for pick in orders[order]]
        load = sum(pick["quantity"] * pick.get("weight", 1) for pick in picks)
        if load > request["capacity"] or len(batch) > (request.get("max_orders") or len(orders)):
            return float("inf")
        return held_karp(request["layout"], request["depot"], picks)

    @cache
    def rest(left):
        return left and min(
            cost((left[0], *others)) + (rest(tuple(o for o in left[1:] if o not in others)) or 0)
            for others in subsets(left[1:])
        )

    return rest(tuple(orders)) or 0
