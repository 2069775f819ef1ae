import csv
import json
import math
import random

import pytest

from pickline.errors import BadInput
from pickline.formats import read_request
from pickline.kinds import KINDS
from pickline.routing import Router
from pickline_models import Floor, Layout
from tests.support.data import DATA, footwear_floor, needs_data, routing_instance, rows
from tests.support.generators import as_walkways, odd_picks, odd_walkways, spot_on
from tests.support.oracles import held_karp

ROUTE = KINDS["route"]
LOOP = {
    "front": {"from": [0, 0], "to": [8, 0]},
    "A": {"from": [0, 0], "to": [0, 20], "one_way": True},
    "B": {"from": [8, 0], "to": [8, 20]},
    "back": {"from": [0, 20], "to": [8, 20]},
}


def routed(floor, **fields):
    return ROUTE.solve(ROUTE.parse(floor | fields))


def on_loop(*spots, depot=("front", 0), **changes):
    return {
        "layout": {"walkways": LOOP | changes},
        "depot": {"aisle": depot[0], "y": depot[1]},
        "picks": [{"id": f"p{n}", "aisle": aisle, "y": y} for n, (aisle, y) in enumerate(spots)],
    }


def test_a_one_way_aisle_is_walked_through():
    result = routed(on_loop(("A", 2)))
    assert (result.distance, result.optimal, result.method) == (56, True, "held-karp")
    assert result.path == [(0, 0), (0, 20), (8, 20), (8, 0), (0, 0)]
    assert routed(on_loop(("A", 2)), end={"aisle": "B", "y": 20}).distance == 28


def test_any_floor_gives_the_tour_of_dijkstra_and_held_karp_or_a_refusal():
    rng, refused = random.Random(0), 0
    for _ in range(400):
        walkways = odd_walkways(rng)
        floor = {"layout": {"walkways": walkways}, "depot": spot_on(rng, walkways)}
        floor["end"] = rng.choice([None, spot_on(rng, walkways)])
        picks = [{"id": n, **spot_on(rng, walkways)} for n in range(rng.randint(0, 6))]
        best = held_karp(floor["layout"], floor["depot"], picks, floor["end"])
        if best == math.inf:
            refused += 1
            with pytest.raises(BadInput, match=r"cannot be|allow no tour"):
                routed(floor, picks=picks)
            continue
        for fields in ({}, {"lengths_only": True}, {"method": "heuristic"}):
            result = routed(floor, picks=picks, **fields)
            assert result.optimal == ("method" not in fields)
            close = pytest.approx(best, 1e-6 if result.optimal else 0.1, 1e-6)
            assert result.distance == close, (floor, picks)
    assert 20 < refused < 250


@needs_data
def test_a_grid_written_as_walkways_gives_the_published_optima():
    for row in rows("routing/optima.csv"):
        grid = routing_instance(row).model_dump(exclude_none=True)
        result = routed(grid | {"layout": as_walkways(grid["layout"])})
        assert result.distance == pytest.approx(float(row["single_block"])), row


@pytest.mark.parametrize("one_way", [False, True])
def test_with_a_time_limit_a_longer_tour_is_proved(one_way):
    rng = random.Random(0)
    layout = {"aisles": {str(n): 3 * n for n in range(6)}, "cross_aisles": [0, 15, 30]}
    grid = {"layout": layout, "depot": {"aisle": "0", "y": 0}}
    floor = grid | {"layout": as_walkways(layout, one_way)}
    for _ in range(1 + one_way):
        picks = [pick | {"y": rng.uniform(0, 30)} for pick in odd_picks(rng, grid, 14)]
        assert not routed(floor, picks=picks).optimal
        result = routed(floor, picks=picks, time_limit=120)
        assert (result.optimal, result.method) == (True, "branch-and-cut")
        assert result.distance == pytest.approx(held_karp(floor["layout"], floor["depot"], picks))


def test_stairs_join_only_at_their_ends_and_have_their_own_length():
    stairs = {"from": [0, 10], "to": [20, 10], "length": 5}
    mezzanine = {"from": [20, 10], "to": [20, 16]}
    result = routed(on_loop(("up", 6), depot=("B", 10), stairs=stairs, up=mezzanine))
    assert result.distance == (10 + 8 + 10) + (5 + 6 + 6 + 5) + (10 + 8 + 10)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (on_loop(("C", 1), C={"from": [30, 0], "to": [30, 9]}), "'p0' is on 'C' .* be reached"),
        (
            on_loop(("C", 1), C={"from": [8, 0], "to": [20, 0], "one_way": True}),
            "picks.0: 'p0' is on 'C' at y = 1, which cannot be left",
        ),
        (
            on_loop(B={"from": [8, 0], "to": [8, 19.95]}),
            r"walkways.\w+: its to misses '\w+' by 0.05. To join them, make it \[8, ",
        ),
        (on_loop(("A", 21)), "'p0' is at y = 21, but 'A' runs from 0 to 20"),
        (on_loop() | {"method": "s-shape"}, "s-shape has a meaning only on a grid"),
        (on_loop(C={"from": [1, 1], "to": [1, 1]}), "from and to are one point"),
    ],
)
def test_a_floor_that_cannot_be_meant_is_refused_by_name(request_, message):
    with pytest.raises(BadInput, match=message):
        ROUTE.parse(request_)


def test_compare_on_walkways_gives_the_saving_over_the_picks_as_listed():
    savings = routed(on_loop(("A", 9), ("A", 2)), compare=True).savings
    assert {name: (one.distance, one.saved) for name, one in savings.items()} == {
        "as-listed": (112, 56)
    }


def test_lengths_in_bulk_work_on_walkways_too():
    router = Router(Floor(layout={"walkways": LOOP}, depot={"aisle": "front", "y": 0}))
    aisles = [router.aisle_index[name] for name in ("A", "B")]
    assert router.lengths(aisles, [2, 3], [0, 1, 2]).tolist() == [56, 22]


@needs_data
def test_the_footwear_floor_is_routed_by_its_own_codes():
    floor = footwear_floor()
    codes = random.Random(0).sample(sorted(floor["layout"]["locations"]["table"]), 9)
    request = ROUTE.parse(floor | {"picks": [{"id": code, "location": code} for code in codes]})
    for pick in request.picks:
        place, way = (
            floor["layout"]["locations"]["table"][pick.id],
            floor["layout"]["walkways"][pick.aisle],
        )
        assert way["from"][0] + pick.y == place["x"] and abs(way["from"][1] - place["y"]) < 60
    spots = [{"aisle": pick.aisle, "y": pick.y} for pick in request.picks]
    result = ROUTE.solve(request)
    assert result.distance == pytest.approx(held_karp(floor["layout"], floor["depot"], spots))
    assert [stop.location for stop in result.stops] == result.sequence


@needs_data
def test_the_footwear_files_are_read_as_they_are(tmp_path):
    floor = footwear_floor()
    floor["layout"]["locations"] = {"file": str(DATA / "footwear/Storage_Location.csv")}
    (site := tmp_path / "site.json").write_text(json.dumps(floor))
    picks = DATA / "footwear/Picking_Wave_excerpt.csv"
    with picks.open(encoding="utf-8-sig") as file:
        waves = {row["waveNumber"] for row in csv.DictReader(file, delimiter=";")}
    request = read_request("route", picks, site=site)
    assert request.layout == Layout(**footwear_floor()["layout"])
    assert request.pick_lists.keys() == waves
