"""Batching against the published records, and a large plan. Arguments: time limits, and `plan`."""

import sys
import time
from statistics import mean

from pickline_examples.warehouse import example_plan

from benchmarks.common import heading, in_fresh_process, peak_megabytes, row
from pickline.formats import read_request
from pickline.kinds import KINDS
from tests.support.data import DATA, rows


def run(limit):
    excess, saved = {}, []
    for record in rows("batching/records.csv"):
        request = read_request(
            "batch", DATA / "batching/instances" / record["file"], time_limit=limit
        )
        result = KINDS["batch"].solve(request)
        excess[record["file"]] = result.distance / float(record["best_distance"]) - 1
        saved.append(result.saving.percent)
    values = excess.values()
    heading("Limit", "Mean above the record", "Worst", "Records reached", "Saved over first-come")
    row(
        f"{limit:g} s",
        f"{mean(values):.2%}",
        f"{max(values):.2%}",
        sum(v <= 0 for v in values),
        f"{mean(saved):.0f}%",
    )
    print("\nRecords beaten:", [name for name, value in excess.items() if value < 0] or "none")


def measure_plan():
    KINDS["plan"].warm()
    data = example_plan(orders=45_000, aisles=480, wave_units=8_000) | {"time_limit": 60}
    began = time.perf_counter()
    result = KINDS["plan"].solve(KINDS["plan"].parse(data))
    took = time.perf_counter() - began
    print(f"{took:.1f} {peak_megabytes():.0f} {result.units} {len(result.wave.aisles)}")
    print(f"{len(result.carts)} {result.saving.percent:.0f}%")


def plan():
    heading("Seconds of 60", "Peak memory, MB", "Units", "Aisles", "Carts", "Saved over first-come")
    row(*in_fresh_process("batching", "measure_plan()"))


if __name__ == "__main__":
    for argument in sys.argv[1:] or ["plan", "1", "5"]:
        plan() if argument == "plan" else run(float(argument))
