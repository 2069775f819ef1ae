"""Routing on walkways against LKH, and large sites. Arguments: `tours`, `proofs` and `sites`."""

import json
import random
import sys
import time
from itertools import pairwise
from statistics import mean, median

import numpy as np

from benchmarks.common import (
    floor_of,
    fresh_stack,
    heading,
    in_fresh_process,
    peak_megabytes,
    random_picks,
    row,
    seconds,
)
from benchmarks.jobs import await_all
from pickline import routing
from pickline.floor import placed
from pickline.floor.geometry import geometry_of, pack
from pickline.floor.ground import DEPOT, FIRST_SPOT, table_between
from pickline_models import RouteRequest, Site
from tests.support.data import footwear_floor
from tests.support.generators import as_walkways

LISTS, JOBS = 20, 1000


def requests_on(name, stops):
    if name == "footwear":
        floor = footwear_floor()
        codes = list(floor["layout"]["locations"]["table"])
        lists = [random.Random(seed).sample(codes, stops) for seed in range(LISTS)]
        lists = [[{"id": code, "location": code} for code in some] for some in lists]
    else:
        grid = floor_of(20, 3)
        floor = grid | {"layout": as_walkways(grid["layout"], one_way=True)}
        lists = [random_picks(grid, stops, seed) for seed in range(LISTS)]
    floor["layout"] = Site(**floor).layout
    return [placed(RouteRequest(**floor, picks=picks)) for picks in lists]


def lkh(request):
    """The length, and the seconds of one run on the different spots, with their table given."""
    import elkai

    geometry = geometry_of(request)
    spots = list({(pick.aisle, pick.y): pick for pick in request.picks}.values())
    nodes = np.append(DEPOT, FIRST_SPOT + np.arange(len(spots)))
    table = table_between(geometry.ground(*pack(geometry, spots)), nodes, nodes)
    matrix = table.round().astype(int).tolist()
    began = time.perf_counter()
    tour = elkai.DistanceMatrix(matrix).solve_tsp(runs=1)
    return sum(table[leg] for leg in pairwise(tour)), time.perf_counter() - began


def tours():
    heading("Floor", "Stops", "Mean above LKH", "Worst", "LKH, ms", "pickline, ms", "Faster")
    for name in ("footwear", "one-way"):
        for stops in (30, 100):
            requests = requests_on(name, stops)
            lengths, times = zip(*map(lkh, requests), strict=True)
            excess = [
                routing.solve(r).distance / n - 1 for r, n in zip(requests, lengths, strict=True)
            ]
            own = seconds(lambda requests=requests: list(map(routing.solve, requests)), 3) / LISTS
            times = f"{mean(times) * 1e3:.1f}", f"{own * 1e3:.1f}", f"{mean(times) / own:.1f}×"
            row(name, stops, f"{mean(excess):.3%}", f"{max(excess):.2%}", *times)


def proofs():
    heading("Floor", "30 stops proved in 5 s", "Mean seconds")
    for name in ("footwear", "one-way"):
        requests = requests_on(name, 30)
        began = time.perf_counter()
        found = [routing.solve(r.model_copy(update={"time_limit": 5})) for r in requests]
        took = (time.perf_counter() - began) / LISTS
        row(name, f"{sum(one.optimal for one in found)} of {LISTS}", f"{took:.2f}")


def large_site():
    """250 aisles and 20 cross-aisles as walkways, with 200,000 map positions."""
    layout = as_walkways(floor_of(250, 19, 190)["layout"])
    layout["locations"] = {
        "table": {
            f"{aisle}-{bay}-{level}": {"x": 3 * aisle + 1, "y": bay + 0.5}
            for aisle in range(250)
            for bay in range(200)
            for level in range(4)
        }
    }
    return {"layout": layout, "depot": {"aisle": "0", "y": 0}}


def coded_picks(codes, seed):
    return [{"id": code, "location": code} for code in random.Random(seed).sample(codes, 30)]


def measure_loading():
    routing.warm()
    text = json.dumps(large_site())
    began = time.perf_counter()
    site = Site.model_validate_json(text)
    codes = list(site.layout.locations.table)
    # Enough picks to need the distances from every junction.
    lists = {n: coded_picks(codes, n) for n in range(1000)}
    for pick_lists in ({0: lists[0]}, lists):
        routing.solve({"layout": site.layout, "depot": site.depot, "pick_lists": pick_lists})
        print(f"{time.perf_counter() - began:.1f}")
    print(f"{peak_megabytes():.0f}")


def sites():
    heading("Load and first route, s", "With 1,000 more routes, s", "Peak memory, MB")
    row(*in_fresh_process("floors", "measure_loading()"))
    grid = floor_of(10)
    site = large_site()
    codes = list(site["layout"]["locations"]["table"])
    plain = [grid | {"picks": random_picks(grid, 30, seed)} for seed in range(JOBS)]
    coded = [{"site": "large", "picks": coded_picks(codes, seed)} for seed in range(JOBS)]
    heading("Route job", "Submit to result, ms", "Ratio", "In bulk, ms", "Ratio")
    with fresh_stack("SQLite") as (stack, _):
        client = stack.client
        client.add_site("large", site)
        block = {"aisles": list(range(0, 750, 3)), "cross_aisles": [0, 209]}
        client.add_site(
            "grid", site | {"layout": block | {"locations": site["layout"]["locations"]}}
        )
        on_grid = [request | {"site": "grid"} for request in coded]
        stack.start("worker", "-Q", "route")
        jobs = {
            "10 aisles, sent whole": plain,
            "By code, one block": on_grid,
            "By code, walkways": coded,
        }
        trips, bulks = time_in_turns(stack, jobs.values())
    for name, trip, bulk in zip(jobs, trips, bulks, strict=True):
        row(
            name,
            f"{trip * 1e3:.1f}",
            f"{trip / trips[0]:.2f}×",
            f"{bulk * 1e3:.2f}",
            f"{bulk / bulks[0]:.2f}×",
        )


def time_in_turns(stack, request_lists):
    """Each list's seconds a job, singly and in bulk. Taking turns evens out the machine's drift."""
    client = stack.client

    def in_bulk(requests):
        return seconds(lambda: (client.submit_many("route", requests), await_all(stack))) / JOBS

    def singly(request):
        return seconds(lambda: client.wait(client.submit("route", request)))

    bulks = [list(map(in_bulk, request_lists)) for _ in range(3)]
    trips = [list(map(singly, requests)) for requests in zip(*request_lists, strict=True)]
    return list(map(median, zip(*trips, strict=True))), list(map(min, zip(*bulks, strict=True)))


if __name__ == "__main__":
    routing.warm()
    for part in sys.argv[1:] or ["tours", "proofs", "sites"]:
        {"tours": tours, "proofs": proofs, "sites": sites}[part]()
