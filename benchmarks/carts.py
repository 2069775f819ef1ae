"""The cart search against published optima and records. Arguments: names of sets."""

import sys
import time
from statistics import mean

from pickline_examples.warehouse import example_plan

from benchmarks.common import heading, in_fresh_process, peak_megabytes, row
from pickline.formats import read_request
from pickline.kinds import KINDS
from tests.support.data import DATA, rows

# Kind, file of records, its column, the time limit, and the start of the instances' names.
SETS = {
    "scattered": ("plan", "scattered/optima.csv", "distance", 1, ""),
    "batching": ("batch", "batching/records.csv", "best_distance", 5, ""),
    "muter": ("batch", "muter/records.csv", "best_distance", 5, ""),
    "foodmart": ("batch", "foodmart/optima.csv", "distance", 5, ""),
    "crew-small": ("batch", "crew/records.csv", "best_seconds", 1, "small"),
    "crew-large": ("batch", "crew/records.csv", "best_seconds", 10, "large"),
}
WAREHOUSES = (150, 12, 200), (2000, 40, 1000), (10_000, 120, 3000)


def timed(kind, request):
    began = time.perf_counter()
    return KINDS[kind].solve(request), time.perf_counter() - began


def against_records(name):
    kind, file, column, limit, start = SETS[name]
    excess = {}
    times = []
    late = 0
    for record in rows(file):
        if record["file"].startswith(start):
            path = (DATA / file).parent / "instances" / record["file"]
            result, took = timed(kind, read_request(kind, path, time_limit=limit))
            excess[record["file"]] = (result.seconds or result.distance) / float(record[column]) - 1
            times.append(took)
            late += len(result.late or ())
    values = excess.values()
    worst = max(excess, key=excess.get)
    row(
        name,
        f"{limit} s",
        f"{mean(values):.3%}",
        f"{excess[worst]:.2%} ({worst})",
        f"{sum(value < 2e-5 for value in values)} of {len(values)}",
        f"{mean(times):.2f}",
        late,
        ", ".join(f"{file} ({value:.2%})" for file, value in excess.items() if value < -1e-4),
    )


def objectives():
    heading(
        "Orders, aisles, units",
        "Distance a unit, by aisles",
        "By distance",
        "The first wave's orders with no bounds",
    )
    for size in WAREHOUSES:
        data = example_plan(*size) | {"time_limit": 10}
        by_aisles, by_distance = (
            timed("plan", KINDS["plan"].parse(data | {"objective": objective}))[0]
            for objective in ("aisles", "distance")
        )
        chosen = set(by_aisles.wave.orders)
        data |= {"min_units": None, "max_units": None}
        data["orders"] = [line for line in data["orders"] if line["order"] in chosen]
        results = by_aisles, by_distance, timed("plan", KINDS["plan"].parse(data))[0]
        row(size, *(f"{result.distance / result.units:.2f}" for result in results))


def measure_day():
    KINDS["plan"].warm()
    data = example_plan(45_000, 480) | {"time_limit": 60, "min_units": None, "max_units": None}
    result, took = timed("plan", KINDS["plan"].parse(data))
    print(f"{took:.1f} {peak_megabytes():.0f} {len(result.wave.orders)} {result.units}")
    print(f"{len(result.carts)} {result.saving.percent:.0f}%")


def day():
    heading("Seconds of 60", "Peak memory, MB", "Orders", "Units", "Carts", "Saved over first-come")
    row(*in_fresh_process("carts", "measure_day()"))


if __name__ == "__main__":
    KINDS["plan"].warm()
    names = sys.argv[1:] or [*SETS, "objectives", "day"]
    heading("Set", "Limit", "Mean above", "Worst", "Reached", "Mean seconds", "Late", "Beaten")
    for name in names:
        against_records(name) if name in SETS else {"objectives": objectives, "day": day}[name]()
