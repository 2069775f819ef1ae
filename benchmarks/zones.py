"""Zones and walls: Zalando's instances, a day in four zones, and a million rows of stock."""

import csv
import json
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import psutil

from benchmarks.common import fresh_stack, heading, in_fresh_process, peak_megabytes, row
from pickline.kinds import KINDS
from tests.support import data, plain, shifts

PLAN = KINDS["plan"]
SECONDS = {"small-0": 10, "small-1": 10, "medium-0": 10, "large-0": 60}


def walking(request, result):
    """By Zalando's rules alone: the distance of each cart's picks, in the order listed."""

    def leg(one, other):
        (x, y), (to_x, to_y) = one, other
        around = min(abs(y - cross) + abs(to_y - cross) for cross in (-50, 0, 50))
        return abs(y - to_y) if x == to_x else abs(x - to_x) + around

    picked = Counter(
        (one.order, one.sku)
        for cart in result.carts
        for one in cart.picks
        for _ in range(one.quantity)
    )
    chosen = {order for order, _ in picked}
    lines = (line for line in request["orders"] if line["order"] in chosen)
    assert picked == Counter((line["order"], line["sku"]) for line in lines)
    assert picked.total() >= request["min_units"]
    taken, rounds, total = Counter(), {}, 0
    for cart in result.carts:
        assert sum(request["items"][one.sku]["volume"] * one.quantity for one in cart.picks) <= 1000
        for one in cart.picks:
            taken[one.sku, cart.zone, one.aisle, one.y] += one.quantity
            assert rounds.setdefault(one.order, cart.round) == cart.round
        stops = [(0, 0), *((int(one.aisle), one.y) for one in cart.picks), (0, 0)]
        total += sum(leg(*pair) for pair in pairwise(stops))
    for one in request["stock"]:
        if (place := (one["sku"], one["zone"], one["aisle"], one["y"])) in taken:
            taken[place] -= 1
    assert not +taken and max(Counter(rounds.values()).values()) <= 50
    return total


def solve_instance(name, seed):
    """Its time limit is what reading leaves of its seconds."""
    PLAN.warm()
    began = time.perf_counter()
    request = data.zalando_request(name)
    parsed = PLAN.parse(request | {"seed": seed})
    left = SECONDS[name] - (time.perf_counter() - began)
    result = PLAN.solve(parsed.model_copy(update={"time_limit": left}))
    took, peak = time.perf_counter() - began, peak_megabytes()
    print(walking(request, result), took, peak)


def zalando():
    heading("Instance", "Seeds", "Walking, mean", "Best", "÷ published greedy", "Took", "Peak MB")
    for known in data.rows("zones/reference.csv"):
        name = known["instance"]
        seeds = range(1 if SECONDS[name] > 10 else 3)
        runs = [in_fresh_process("zones", f"solve_instance({name!r}, {seed})") for seed in seeds]
        walks, times, peaks = (
            [float(word) for word in column] for column in zip(*runs, strict=True)
        )
        mean = sum(walks) / len(walks)
        figures = f"{mean:,.0f}", f"{min(walks):,.0f}", f"{mean / int(known['greedy']):.3f}"
        row(name, len(seeds), *figures, f"{max(times):.1f} s", f"{max(peaks):,.0f}")


def day():
    PLAN.warm()
    heading("Wall", "Day", "Work ÷ the plain rule's", "Late", "Late by the plain rule")
    for wall in (None, {"slots": 50}):
        for seed in range(3):
            request = shifts.zoned_day(5000, seed, wall)
            result = PLAN.solve(PLAN.parse(request | {"time_limit": 10}))
            rule = plain.zone_by_zone(request)
            ratio = f"{result.seconds / rule.seconds:.2f}"
            row("50 slots" if wall else "none", seed, ratio, len(result.late), len(rule.late))


def write_warehouse(folder, rows, orders):
    """Each sku lies in four places. Returns the command's files, as JSON and as tables."""
    rng = random.Random(0)
    site = shifts.grid(100, 101) | {"zones": {f"Z{zone}": {} for zone in range(50)}}
    site["layout"]["locations"] = {"pattern": "{zone}-{aisle}-{bay}-{level}"}
    stock = [
        {"sku": f"SKU-{at // 4:07}", "zone": f"Z{zone}", "quantity": rng.randint(1, 30)}
        | {"location": f"Z{zone}-{rng.randrange(100):02}-{rng.randint(1, 100):03}-{at % 4}"}
        | {"lot": f"L{rng.randrange(10**6):06}", "expires": f"2099-{rng.randint(1, 12):02}-01"}
        for at, zone in enumerate(rng.choices(range(50), k=rows))
    ]
    lines = [
        {"order": f"SO-{order}", "sku": f"SKU-{sku:07}", "quantity": 1}
        for order in range(orders)
        for sku in rng.sample(range(rows // 4), 3)
    ]
    (folder / "site.json").write_text(json.dumps(site))
    (folder / "plan.json").write_text(json.dumps(site | {"stock": stock, "orders": lines}))
    for name, table in (("stock", stock), ("orders", lines)):
        with open(folder / f"{name}.csv", "w", newline="") as file:
            writer = csv.DictWriter(file, list(table[0]))
            writer.writeheader()
            writer.writerows(table)
    tables = folder / "orders.csv", "--stock", folder / "stock.csv", "--site", folder / "site.json"
    return {"JSON": [folder / "plan.json"], "CSV": tables}


def submitted(files):
    """The seconds until the result, and the peaks of the command and of the worker's processes."""
    with fresh_stack("SQLite") as (stack, _):
        worker = psutil.Process(stack.start("worker", "-Q", "plan").pid)
        options = "--max-orders", 12, "--moves", 0, "--time-limit", 600, "--wait"
        began, command = time.perf_counter(), stack.spawn("submit", "plan", *files, *options)
        peaks = [0, 0]
        while command.poll() is None:
            with suppress(psutil.Error):
                sides = [psutil.Process(command.pid)], worker.children(recursive=True)
                for at, side in enumerate(sides):
                    peaks[at] = max(peaks[at], *(one.memory_info().rss for one in side))
            time.sleep(0.05)
        assert command.poll() == 0, command.log.read_text()
        return time.perf_counter() - began, *(peak / 2**20 for peak in peaks)


def size():
    heading("Rows", "Orders", "From", "File, MB", "Seconds", "The command's MB", "The worker's MB")
    for rows, orders in ((100_000, 2000), (10**6, 2000), (10**6, 20_000)):
        with tempfile.TemporaryDirectory() as folder:
            for form, files in write_warehouse(Path(folder), rows, orders).items():
                megabytes = (
                    sum(one.stat().st_size for one in files if isinstance(one, Path)) / 2**20
                )
                seconds, *peaks = submitted(files)
                figures = f"{megabytes:.0f}", f"{seconds:.1f}", *(f"{one:,.0f}" for one in peaks)
                row(f"{rows:,}", f"{orders:,}", form, *figures)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("zalando", "day", "size"):
        {"zalando": zalando, "day": day, "size": size}[part]()
