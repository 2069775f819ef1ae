"""Routing against LKH and pywarehouse-routing, its scaling, and the combined stage's gain."""

import time
from itertools import pairwise, product
from statistics import mean

import elkai
import numpy as np
import psutil
import pywarehouse

from benchmarks.common import (
    floor_of,
    heading,
    in_fresh_process,
    peak_megabytes,
    random_picks,
    row,
    seconds,
)
from pickline import routing
from pickline.routing.table import table_of
from pickline_models import Floor

PICKS, LISTS, PEER_LISTS = 30, 10_000, 30


def packed(floor, picks, lists):
    rng = np.random.default_rng(0)
    layout = floor["layout"]
    aisles = rng.integers(0, len(layout["aisles"]), picks * lists)
    ys = rng.choice(
        np.setdiff1d(np.arange(layout["cross_aisles"][-1]), layout["cross_aisles"]), picks * lists
    )
    return aisles, ys.astype(float), np.arange(0, picks * lists + 1, picks)


def bulk_seconds(floor, method="auto", picks=PICKS, lists=LISTS):
    router = routing.Router(Floor(**floor), method)
    arrays = packed(floor, picks, lists)
    return seconds(lambda: router.lengths(*arrays), 7) / lists


def lkh(floor, picks):
    """The tour's length, and the seconds of one run. The matrix is built outside the timing."""
    spots = [(3 * int(spot["aisle"]), spot["y"]) for spot in [floor["depot"], *picks]]
    cross_ys = floor["layout"]["cross_aisles"]
    matrix = [
        [
            abs(y - to_y)
            if x == to_x
            else abs(x - to_x) + min(abs(y - c) + abs(to_y - c) for c in cross_ys)
            for to_x, to_y in spots
        ]
        for x, y in spots
    ]
    began = time.perf_counter()
    tour = elkai.DistanceMatrix(matrix).solve_tsp(runs=1)
    return sum(matrix[a][b] for a, b in pairwise(tour)), time.perf_counter() - began


def against_lkh():
    heading(
        "Blocks", "Aisles", "LKH, ms", "Length in bulk, µs", "Faster", "Full route, µs", "Faster"
    )
    for blocks, aisles in product((1, 2, 3, 5), (10, 50)):
        floor = floor_of(aisles, blocks)
        requests = [
            floor | {"picks": random_picks(floor, PICKS, seed)} for seed in range(PEER_LISTS)
        ]
        lengths, times = zip(*(lkh(floor, request["picks"]) for request in requests), strict=True)
        assert all(
            routing.solve(r).distance <= length for r, length in zip(requests, lengths, strict=True)
        )
        full = seconds(lambda requests=requests: list(map(routing.solve, requests)), 7) / PEER_LISTS
        bulk = bulk_seconds(floor, lists=LISTS if blocks < 3 else 64)
        peer = mean(times)
        row(
            blocks,
            aisles,
            f"{peer * 1e3:.1f}",
            f"{bulk * 1e6:,.2f}",
            f"{peer / bulk:,.0f}×",
            f"{full * 1e6:,.0f}",
            f"{peer / full:.0f}×",
        )


def measure_size(picks):
    routing.warm()
    floor = floor_of(picks // 10)
    before = psutil.Process().memory_info().rss / 2**20
    request = floor | {"picks": random_picks(floor, picks, 0)}
    full = seconds(lambda: routing.solve(request), 3)
    print(bulk_seconds(floor, picks=picks, lists=1), full, peak_megabytes() - before)


def scaling():
    heading(
        "Picks",
        "Aisles",
        "Length, ms",
        "Growth",
        "Full route, ms",
        "Growth",
        "Memory, MB",
        "Growth",
    )
    before = None
    for picks in (1_000, 10_000, 100_000, 1_000_000):
        length, full, memory = map(float, in_fresh_process("routing", f"measure_size({picks})"))
        now = length * 1e3, full * 1e3, memory
        growth = [f"{a / b:.1f}×" for a, b in zip(now, before, strict=True)] if before else [""] * 3
        row(
            f"{picks:,}",
            f"{picks // 10:,}",
            *(
                cell
                for value, grown in zip(now, growth, strict=True)
                for cell in (f"{value:,.3g}" if value < 100 else f"{value:,.0f}", grown)
            ),
        )
        before = now


def combined_stage():
    heading("Blocks", "Method", "Over", "Transitions", "Speed-up", "Dunn et al.")
    sizes = list(product(range(5, 31, 5), range(30, 91, 15)))
    for blocks, method, original, paper in (
        (1, "combined", "ratliff-rosenthal", 1.71),
        (2, "no-double", "roodbergen-de-koster", 1.12),
        (2, "combined", "roodbergen-de-koster", 1.31),
    ):
        gains = [
            bulk_seconds(floor_of(aisles, blocks), original, picks, 1000)
            / bulk_seconds(floor_of(aisles, blocks), method, picks, 1000)
            for aisles, picks in sizes
        ]
        arcs = " to ".join(
            str(len(table_of(name, blocks + 1).arc_source)) for name in (original, method)
        )
        row(blocks, method, original, arcs, f"{mean(gains):.2f}", paper)


def pywarehouse_tour(aisles, picks, strategy):
    layout = pywarehouse.WarehouseLayout.rectangular(
        num_aisles=aisles, slots_per_block=90, num_blocks=1, aisle_spacing=3.0, slot_pitch=1.0,
        front_corridor=1.0, cross_corridor=1.0, back_corridor=1.0,
    )  # fmt: skip
    layout.add_products([(pick["id"], int(pick["aisle"]), pick["y"], 0) for pick in picks])
    layout.set_start("START", x=0.0, y=0.0)
    layout.set_finish("FINISH", x=0.0, y=0.0)
    began = time.perf_counter()
    graph, nodes, _ = layout.build_graph()
    length = pywarehouse.Router(layout, graph, nodes).solve(strategy=strategy).total_distance
    return length, time.perf_counter() - began


def against_heuristics():
    heading(
        "Aisles",
        "pywarehouse-routing",
        "Length",
        "Above optimal",
        "ms",
        "pickline's own form of it",
    )
    for aisles in (10, 50):
        floor = floor_of(aisles)
        lists = [random_picks(floor, PICKS, seed) for seed in range(PEER_LISTS)]
        own = routing.solve(floor | {"pick_lists": dict(enumerate(lists)), "compare": True})
        for strategy in ("s_shape", "return", "midpoint", "largest_gap", "combined"):
            lengths, times = zip(
                *(pywarehouse_tour(aisles, picks, strategy) for picks in lists), strict=True
            )
            same = own.savings.get(strategy.replace("_", "-"))
            above = f"{sum(lengths) / own.distance - 1:.1%}"
            row(
                aisles,
                strategy,
                f"{mean(lengths):.0f}",
                above,
                f"{mean(times) * 1e3:.1f}",
                f"{same.distance / own.distance - 1:.1%}" if same else "",
            )


if __name__ == "__main__":
    routing.warm()
    scaling()
    against_lkh()
    combined_stage()
    against_heuristics()
