"""Overrun and memory on awkward shapes, at one size and at ten times it. Arguments: shapes."""

import random
import sys
import threading
import time

from benchmarks.common import floor_of, heading, in_fresh_process, peak_megabytes, random_picks, row
from pickline.kinds import KINDS
from pickline.solving.monitor import Monitor
from tests.support.generators import bins_of, pallet_stream

LIMIT, CANCEL_AT = 3, 2


def wave_of_many_aisles(times, rng):
    count = 5000 * times
    return {
        "orders": {n: {n: 1, rng.randrange(count): 1} for n in range(count)},
        "aisles": {n: {n: 2, rng.randrange(count): 1} for n in range(count)},
        "min_units": count // 30,
        "max_units": 10**6,
    }


def wave_of_one_sku_in_all_orders(times, rng):
    count = 3000 * times
    return {
        "orders": {n: {"box": 1, n: rng.randint(1, 3)} for n in range(count)},
        "aisles": {n: {"box": count, n: 3, rng.randrange(count): 3} for n in range(count)},
        "min_units": count // 2,
        "max_units": count,
    }


def stackup_curve(times, rng):
    return {"bins": bins_of(pallet_stream(rng, 6000 * times, spread=60))}


def stackup_of_many_places(times, _):
    return {"bins": bins_of([*range(10_000 * times)] * 2), "capacity": 1}


def stackup_deep_search(times, rng):
    bins = bins_of(pallet_stream(rng, 4000 * times, spread=2000 * times))
    return {"bins": bins, "capacity": 300 * times, "policy": "optimal"}


def route_on_many_cross_aisles(times, rng):
    floor = floor_of(40, 99 * times, 2000 * times)
    return floor | {"picks": random_picks(floor, 300 * times, 0)}


def orders_on(floor, count, rng):
    spots = random_picks(floor, 5000, 0)
    return {n: rng.sample(spots, rng.randint(1, 4)) for n in range(count)}


def batch_on_many_cross_aisles(times, rng):
    floor = floor_of(40, 7, 140)
    return floor | {"orders": orders_on(floor, 1000 * times, rng), "capacity": 60}


def batch_on_many_aisles(times, rng):
    floor = floor_of(10_000 * times)
    return floor | {"orders": orders_on(floor, 1000 * times, rng), "capacity": 20}


def plan_of_many_locations(times, rng):
    floor = floor_of(40, 2)
    stock = [
        {"sku": n % 10, "aisle": spot["aisle"], "y": spot["y"], "quantity": rng.randint(1, 5)}
        for n, spot in enumerate(random_picks(floor, 2000 * times, 0))
    ]
    lines = [
        {"order": n // 2, "sku": rng.randrange(10), "quantity": 1} for n in range(3000 * times)
    ]
    bounds = {"min_units": 2000 * times, "max_units": 4000 * times}
    return floor | {"stock": stock, "orders": lines, "capacity": 30} | bounds


def plan_of_one_scarce_sku(times, rng):
    floor = floor_of(40, 2)
    stock = [
        {"sku": "s", "aisle": spot["aisle"], "y": spot["y"], "quantity": 2}
        for spot in random_picks(floor, 500 * times, 0)
    ]
    lines = [{"order": n, "sku": "s", "quantity": 1} for n in range(2000 * times)]
    priority = {line["order"]: rng.randrange(100) for line in lines}
    return floor | {"stock": stock, "orders": lines, "priority": priority, "capacity": 30}


def plan_of_serial_numbers(times, _):
    """Every second order names the unit that it wants."""
    floor = floor_of(40, 2)
    stock = [
        {"sku": "s", "aisle": spot["aisle"], "y": spot["y"], "quantity": 1, "lot": n}
        for n, spot in enumerate(random_picks(floor, 1000 * times, 0))
    ]
    lines = [
        {"order": n, "sku": "s", "quantity": 1, "lot": n if n % 2 else None}
        for n in range(1000 * times)
    ]
    return floor | {"stock": stock, "orders": lines, "capacity": 30}


def plan_of_many_carts(times, _):
    units = 2000 * times * 100
    return floor_of(4) | {
        "stock": [{"sku": "s", "aisle": 1, "y": 5, "quantity": units}],
        "orders": [{"order": "o", "sku": "s", "quantity": units}],
        "capacity": 100,
    }


SHAPES = [name for name in dict(globals()) if name.partition("_")[0] in KINDS]


def measure(shape, times):
    """Prints the overrun, the seconds from a cancel to the result, and the peak memory."""
    kind = KINDS[shape.partition("_")[0]]
    kind.warm()
    request = kind.parse(globals()[shape](times, random.Random(0)) | {"time_limit": LIMIT})
    began = time.perf_counter()
    kind.solve(request)
    overrun = time.perf_counter() - began - LIMIT
    memory = peak_megabytes()
    monitor = Monitor()
    began = time.perf_counter()
    threading.Timer(CANCEL_AT, monitor.stop.set).start()
    kind.solve(request.model_copy(update={"time_limit": 600}), monitor)
    print(max(0, overrun), max(0, time.perf_counter() - began - CANCEL_AT), memory)


if __name__ == "__main__":
    heading("Shape", "Overrun, s", "At 10×", "Cancel, s", "At 10×", "Peak MB", "At 10×")
    for name in [s for s in SHAPES if s.startswith(tuple(sys.argv[1:] or KINDS))]:
        (over, cancel, memory), (over_10, cancel_10, memory_10) = (
            map(float, in_fresh_process("limits", f"measure({name!r}, {times})"))
            for times in (1, 10)
        )
        times = (f"{seconds:.2f}" for seconds in (over, over_10, cancel, cancel_10))
        row(name.replace("_", " "), *times, f"{memory:,.0f}", f"{memory_10:,.0f}")
