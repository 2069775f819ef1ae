"""Waves against the SBPO 2025 records. Arguments: runs such as auto:10, and names in `PARTS`."""

import random
import sys
import time
from statistics import mean

from benchmarks.common import heading, in_fresh_process, peak_megabytes, row
from pickline.formats import read_request
from pickline.kinds import KINDS
from pickline.solving.monitor import Monitor
from tests.support.data import DATA, rows
from tests.support.generators import near_tie_wave
from tests.support.oracles import best_wave_ratio

WAVE = KINDS["wave"]
DEFAULT = ["proofs", "memory", "seeds", "auto:1", "auto:10", "auto:60", "dinkelbach:10"]


def run(method, limit):
    shares = []
    bounds = []
    proved = []
    overrun = 0
    notes = []
    for record in rows("wave/records.csv"):
        request = read_request(
            "wave", DATA / "wave" / record["file"], method=method, time_limit=limit
        )
        began = time.perf_counter()
        result = WAVE.solve(request)
        overrun = max(overrun, time.perf_counter() - began - limit)
        shares.append(share := result.ratio / float(record["best_ratio"]))
        bounds.append(result.upper_bound / result.ratio)
        if result.status == "optimal":
            proved.append(f"{record['file']} {result.elapsed:.1f} s")
        if share > 1 + 1e-9 or (method == "auto" and share < 1 - 1e-9):
            notes.append(f"{record['file']} {result.units}/{len(result.aisles)} ({share:.5f})")
    reached = sum(share > 1 - 1e-9 for share in shares)
    heading("Method", "Limit", "Mean", "Worst", "Records", "Proved", "Mean bound", "Worst overrun")
    row(
        method,
        f"{limit:g} s",
        f"{mean(shares):.5f}",
        f"{min(shares):.4f}",
        reached,
        len(proved),
        f"{mean(bounds):.3f}",
        f"{overrun:.2f} s",
    )
    print("\nOff the record:", "; ".join(notes))
    print("Proved:", "; ".join(proved))


def seconds_to_reach(record, seed):
    """The benchmark stops the search once it reports the record. None if it never does."""
    goal = float(record["best_ratio"]) - 1e-9

    def stop_at_goal(progress):
        if (progress.best or 0) >= goal:
            monitor.stop.set()

    monitor = Monitor(stop_at_goal)
    request = read_request("wave", DATA / "wave" / record["file"], time_limit=10, seed=seed)
    result = WAVE.solve(request, monitor)
    return result.elapsed if result.ratio >= goal else None


def seeds():
    heading("Seed", "Records in 10 s", "The slowest", "Missed")
    for seed in range(5):
        times = {one["file"]: seconds_to_reach(one, seed) for one in rows("wave/records.csv")}
        reached = [seconds for seconds in times.values() if seconds is not None]
        missed = [name for name, seconds in times.items() if seconds is None]
        row(seed, len(reached), f"{max(reached):.1f} s", ", ".join(missed))


def measure_copies(copies):
    """The largest instance, repeated with new names for its orders, skus and aisles."""
    one = read_request("wave", DATA / "wave/b/instance_0011.txt")
    data = {
        part: {
            f"{copy}-{name}": {f"{copy}-{sku}": units for sku, units in contents.items()}
            for copy in range(copies)
            for name, contents in getattr(one, part).items()
        }
        for part in ("orders", "aisles")
    }
    bounds = {"min_units": copies * one.min_units, "max_units": copies * one.max_units}
    result = WAVE.solve(WAVE.parse(data | bounds | {"time_limit": 60}))
    print(len(data["orders"]), peak_megabytes(), result.ratio, result.elapsed)


def memory():
    heading("Orders", "Peak memory, MB", "Ratio", "Seconds of 60")
    for copies in (1, 10):
        orders, megabytes, ratio, elapsed = map(
            float, in_fresh_process("wave", f"measure_copies({copies})")
        )
        row(f"{orders:,.0f}", f"{megabytes:,.0f}", f"{ratio:.1f}", f"{elapsed:.1f}")


def proofs(count=20_000):
    """Tiny waves whose large quantities nearly tie, against brute force."""
    rng = random.Random(0)
    false = 0
    settled = 0
    slowest = 0
    for _ in range(count):
        data = near_tie_wave(rng)
        best = best_wave_ratio(data)
        result = WAVE.solve(WAVE.parse(data | {"time_limit": 1.5}))
        claims = {"optimal": result.ratio == best, "infeasible": best is None}
        false += not claims.get(result.status, True) or result.upper_bound < (best or 0)
        settled += result.status in claims
        slowest = max(slowest, result.elapsed)
    heading("Waves", "False claims", "Settled in 1.5 s", "Slowest")
    row(f"{count:,}", false, f"{settled / count:.2%}", f"{slowest:.2f} s")


PARTS = {"seeds": seeds, "memory": memory, "proofs": proofs}

if __name__ == "__main__":
    WAVE.warm()
    for argument in sys.argv[1:] or DEFAULT:
        name, _, limit = argument.partition(":")
        run(name, float(limit)) if limit else PARTS[name]()
