"""Small random requests, with the odd cases likely."""

import math
import random


def odd_floor(rng, rows):
    scale = rng.choice([1, 1, 0.1, 2.5])
    xs = rng.sample(range(-20, rng.choice([-12, 40])), rng.randint(1, 6))
    ys = [scale * y for y in rng.sample(range(rng.choice([12, 60])), rows)]
    aisles = {f"A{index}": scale * x for index, x in enumerate(xs)}
    depot_y = rng.choice([*ys, min(ys) - 1.5, max(ys) + 2, rng.uniform(min(ys), max(ys))])
    depot = {"aisle": rng.choice(list(aisles)), "y": depot_y}
    return {"layout": {"aisles": aisles, "cross_aisles": ys}, "depot": depot}


def odd_picks(rng, floor, count):
    aisles, ys = list(floor["layout"]["aisles"]), floor["layout"]["cross_aisles"]
    return [
        {
            "id": f"p{index}",
            "aisle": rng.choice(aisles),
            "y": rng.choice(ys) if rng.random() < 0.2 else rng.uniform(min(ys), max(ys)),
        }
        for index in range(count)
    ]


def small_wave(rng):
    skus, lines, most = list("abcde")[: rng.randint(1, 5)], rng.choice([1, 3]), rng.choice([2, 7])

    def some(count, low):
        return {sku: rng.randint(low, most) for sku in rng.sample(skus, min(count, len(skus)))}

    orders = {f"o{n}": some(rng.randint(1, lines), 1) for n in range(rng.randint(0, 8))}
    aisles = {f"a{n}": some(rng.randint(1, 4), 0) for n in range(rng.randint(1, 6))}
    low = rng.choice([0, rng.randint(0, 3 * most)])
    return {
        "orders": orders,
        "aisles": aisles,
        "min_units": low,
        "max_units": low + rng.choice([0, 1, 3, 100]),
        "required_orders": [order for order in orders if rng.random() < 0.08],
        "closed_aisles": [aisle for aisle in aisles if rng.random() < 0.08],
    }


def pallet_stream(rng, pallets, spread=3, least=2, most=5):
    """Pallet numbers in arrival order, each pallet's bins scattered around its turn."""
    timed = [
        (pallet + rng.random() * spread, pallet)
        for pallet in range(pallets)
        for _ in range(rng.randint(least, most))
    ]
    return [pallet for _, pallet in sorted(timed)]


def bins_of(pallets):
    return [{"bin": f"b{index}", "pallet": str(pallet)} for index, pallet in enumerate(pallets)]


def hard_wave():
    """A wave that cannot be proved in any time that a test waits."""
    rng = random.Random(0)
    orders = {
        f"o{n}": {f"s{rng.randrange(3000)}": rng.randint(1, 2) for _ in range(rng.randint(2, 4))}
        for n in range(1500)
    }
    aisles = {
        f"a{n}": {f"s{rng.randrange(3000)}": rng.randint(1, 5) for _ in range(50)}
        for n in range(200)
    }
    return {"orders": orders, "aisles": aisles, "min_units": 200, "max_units": 2000}


def near_tie_wave(rng):
    """Large quantities within a few units of each other, of the stock and of the bounds."""
    unit, skus = rng.choice([10**4, 10**5, 10**6, 10**7, 10**8]), "abc"[: rng.randint(1, 3)]

    def near(multiple):
        return min(10**9, max(1, multiple * unit + rng.randint(-3, 4)))

    def some(least, multiples):
        chosen = rng.sample(skus, rng.randint(least, len(skus)))
        return {sku: near(rng.choice(multiples)) for sku in chosen}

    orders = {f"o{n}": some(1, [0, 1, 1, 1]) for n in range(rng.randint(2, 9))}
    aisles = {f"a{n}": some(0, [0, 1, 2, 3, 5]) for n in range(rng.randint(1, 5))}
    reachable = sum(sum(lines.values()) for lines in orders.values() if rng.random() < 0.4)
    low = rng.choice([1, near(rng.randint(1, 3)), min(10**9, reachable)])
    high = rng.choice([low, low + rng.randint(1, 3), near(rng.randint(2, 6)), 10**9])
    return {
        "orders": orders,
        "aisles": aisles,
        "min_units": low,
        "max_units": min(10**9, max(low, high)),
        "required_orders": [order for order in orders if rng.random() < 0.04],
        "closed_aisles": [],
    }


def odd_walkways(rng):
    """Walkways between the points of a small lattice, which often touch, cross and overlap."""

    def point():
        return [10 * rng.randrange(4), 7 * rng.randrange(4)]

    walkways, reached = {}, [point()]
    for number in range(rng.randint(1, 9)):
        start, to = rng.sample([rng.choice(reached), point()], 2)
        if start != to:
            reached += [start, to]
            own_length = {"length": rng.choice([1, 50])} if rng.random() < 0.15 else {}
            way = {"from": start, "to": to, "one_way": rng.random() < 0.3}
            walkways[f"w{number}"] = way | own_length
    return walkways or odd_walkways(rng)


def spot_on(rng, walkways):
    name = rng.choice(list(walkways))
    span = walkways[name].get("length") or math.dist(walkways[name]["from"], walkways[name]["to"])
    return {"aisle": name, "y": span * rng.choice([0, 1, 0.5, rng.random(), rng.random()])}


def spots_on(rng, floor, count):
    """Picks on a floor of either form."""
    if "walkways" not in floor["layout"]:
        return odd_picks(rng, floor, count)
    return [{"id": f"p{n}"} | spot_on(rng, floor["layout"]["walkways"]) for n in range(count)]


def any_floor(rng):
    """A grid, or an L of walkways with a one-way aisle and a diagonal; at times with an end."""
    ends = [
        (0, 0, 12, 0),
        (0, 0, 0, 20),
        (6, 0, 6, 20),
        (0, 20, 6, 20),
        (12, 0, 6, 10),
        (6, 5, 9, 5),
    ]
    ways = {f"w{n}": {"from": e[:2], "to": e[2:], "one_way": n == 2} for n, e in enumerate(ends)}
    floor = {"layout": {"walkways": ways}, "depot": spot_on(rng, ways)}
    floor = odd_floor(rng, rng.randint(2, 4)) if rng.random() < 0.6 else floor
    if rng.random() < 0.3:
        (end,) = spots_on(rng, floor, 1)
        floor["end"] = {"aisle": end["aisle"], "y": end["y"]}
    return floor


def as_walkways(layout, one_way=False):
    """A grid's layout, whose front is at 0. With `one_way`, its aisles alternate in direction."""
    xs = (
        layout["aisles"]
        if isinstance(layout["aisles"], dict)
        else dict(enumerate(layout["aisles"]))
    )
    left, right, back = min(xs.values()), max(xs.values()), max(layout["cross_aisles"])
    walkways = {f"cross {y}": {"from": [left, y], "to": [right, y]} for y in layout["cross_aisles"]}
    for turn, (name, x) in enumerate(xs.items()):
        ends = [[x, 0], [x, back]][:: -1 if one_way and turn % 2 else 1]
        walkways[str(name)] = {"from": ends[0], "to": ends[1], "one_way": one_way}
    return {"walkways": walkways}


def plan_with_all_rules(rng, orders=7):
    """Each rule is on or off at random, and stock is scarce."""
    floor, skus, days = any_floor(rng), "abcde", ["2031-01-01", "2031-06-01", "2032-01-01"]
    names = [f"o{n}" for n in range(rng.randint(1, orders))]

    def maybe(chance=0.4, **fields):
        return fields if rng.random() < chance else {}

    def by_order(*values):
        return {name: rng.choice(values) for name in names if rng.random() < 0.8}

    has_lots = rng.random() < 0.5
    stock = [
        {"sku": rng.choice(skus), "aisle": spot["aisle"], "y": spot["y"], "location": spot["id"]}
        | {"quantity": rng.randint(0, orders)}
        | maybe(has_lots * 0.8, lot=rng.choice("LM"), expires=rng.choice(days))
        | maybe(0.2, preference=1)
        for spot in spots_on(rng, floor, rng.randint(4, 14))
    ]
    lines = [
        {"order": name, "sku": rng.choice(skus), "quantity": rng.choice([1, 1, 2, 5])}
        | maybe(0.3, line_id=str(number))
        | maybe(has_lots * 0.15, lot=rng.choice("LM"))
        | maybe(has_lots * 0.15, shelf_days=200)
        for name in names
        for number in range(rng.randint(1, 3))
    ]
    named = [{"name": "Ann"}, {"name": "Bo", "start": 40}]
    crew = {"pickers": rng.choice([1, 3, "fewest", named]), "speed": 2, "setup_seconds": 5}
    crew |= maybe(pick_seconds=3) | maybe(breaks=[[30, 60], [100, 110]])
    bounds = {"min_units": rng.randint(0, 4), "max_units": rng.randint(4, 2 * orders + 4)}
    bounds |= maybe(objective="distance")
    due = maybe(0.5, due=by_order(20, 60, 200))
    bounds |= maybe(0.5, due_by=60) if due.get("due") else {}
    return (
        floor
        | {"stock": stock, "orders": lines, "as_of": "2031-02-01"}
        | {"items": {sku: {"weight": rng.choice([0.1, 1, 3]), "volume": 1} for sku in skus}}
        | maybe(capacity=rng.randint(2, 8))
        | maybe(max_weight=rng.choice([2.5, 6]))
        | maybe(max_orders=rng.randint(1, 3))
        | maybe(bin=rng.choice([{"units": 2}, {"weight": 3}, {"units": 4, "volume": 3}]))
        | maybe(max_bins=rng.randint(1, 4))
        | maybe(pallet=by_order("P", "Q", "R"))
        | maybe(stackup={"capacity": rng.randint(1, 3), "places": rng.randint(1, 2)})
        | maybe(group=by_order("x", "y"))
        | maybe(priority=by_order(1, 2, 3))
        | due
        | maybe(0.6, crew=crew)
        | maybe(0.3, partial=True)
        | maybe(0.2, rotation="nearest")
        | maybe(0.1, required_orders=names[:1])
        | maybe(**bounds)
    )


def in_zones(rng, plan):
    """The same plan with zones of all three kinds, or a wall, or both."""
    plan = plan | {"stock": [dict(row) for row in plan["stock"]]}
    has_zones = rng.random() < 0.85
    if not has_zones or rng.random() < 0.5:
        wall = {"slots": rng.choice([1, 2, 3, 8]), "count": rng.choice([None, 1, 2])}
        plan["wall"] = wall | {"put_seconds": rng.choice([0, 4])}
    if not has_zones:
        return plan

    upstairs = any_floor(rng)
    aisles = sorted({str(row["aisle"]) for row in plan["stock"]})
    zones = {"chilled": {"aisles": rng.sample(aisles, 1)}, "copy": {}, "upstairs": upstairs}
    limits = {"capacity": 3, "max_weight": 2.5, "max_orders": 2, "max_bins": 2}
    for zone in zones.values():
        zone.update(rng.sample(list(limits.items()), rng.choice([0, 0, 1])))
    for row in plan["stock"]:
        if (zone := rng.choice([None, None, "copy", "upstairs"])) == "upstairs":
            [spot] = spots_on(rng, upstairs, 1)
            row |= {"aisle": spot["aisle"], "y": spot["y"]}
        row["zone"] = zone
    if isinstance(plan.get("crew", {}).get("pickers"), list):
        pickers = [
            {"name": f"p{number}", "zones": rng.sample([*zones, "rest"], rng.randint(1, 3))}
            for number in range(rng.randint(1, 4))
        ]
        plan["crew"] = plan["crew"] | {"pickers": pickers}
    return plan | {"zones": zones}
