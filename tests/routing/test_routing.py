import random
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pickline import routing
from pickline.errors import BadInput
from pickline.kinds import KINDS
from pickline.routing.costs import gap_by_buckets, gap_by_pairs
from pickline.routing.table import table_of
from pickline_models import Floor, RouteRequest
from pickline_models.route import METHOD_CROSS_AISLES
from tests.support.data import needs_data, routing_instance, rows
from tests.support.generators import odd_floor, odd_picks
from tests.support.oracles import held_karp

FLOOR = {
    "layout": {"aisles": [0, 3, 6, 10], "cross_aisles": [0, 31]},
    "depot": {"aisle": 2, "y": 0},
}


def routed(data, **options):
    return KINDS["route"].solve(RouteRequest(**data | options))


def picks_at(*spots):
    return [{"id": n, "aisle": aisle, "y": y} for n, (aisle, y) in enumerate(spots)]


def methods_for(cross_aisles):
    return ["auto", *(name for name, most in METHOD_CROSS_AISLES.items() if most >= cross_aisles)]


def test_a_path_lists_only_its_corners():
    result = routed(FLOOR, picks=[{"id": "A", "aisle": 1, "y": 12}])
    assert (result.distance, result.optimal, result.sequence) == (30, True, ["A"])
    assert result.path == [(6, 0), (3, 0), (3, 12), (3, 0), (6, 0)]


@pytest.mark.parametrize("cross_aisles", [2, 3, 4, 5, 6])
def test_every_exact_method_matches_held_karp_on_odd_layouts(cross_aisles):
    rng = random.Random(cross_aisles)
    for _ in range(250):
        floor = odd_floor(rng, cross_aisles)
        picks = odd_picks(rng, floor, rng.randint(0, 8))
        best = held_karp(floor["layout"], floor["depot"], picks)
        for method in methods_for(cross_aisles):
            for lengths_only in (False, True):
                result = routed(floor, picks=picks, method=method, lengths_only=lengths_only)
                assert result.optimal
                assert result.distance == pytest.approx(best), (method, floor, picks)


@needs_data
def test_every_exact_method_gives_both_published_optima():
    for row in rows("routing/optima.csv"):
        one = routing_instance(row).model_dump()
        top = one["layout"]["cross_aisles"][1]
        middle = (top - 1) // 2 + 1
        two = one | {
            "layout": one["layout"] | {"cross_aisles": [0, middle, top + 1]},
            "depot": one["depot"] | {"y": one["depot"]["y"] and top + 1},
            "picks": [pick | {"y": pick["y"] + (pick["y"] >= middle)} for pick in one["picks"]],
        }
        for data, count, column in ((one, 2, "single_block"), (two, 3, "two_block")):
            for method in methods_for(count):
                assert routed(data, method=method).distance == float(row[column]), (row, method)


@pytest.mark.parametrize(("cross_aisles", "states", "transitions"), [(2, 7, 16), (3, 25, 231)])
def test_the_combined_stage_has_the_size_that_dunn_et_al_state(cross_aisles, states, transitions):
    table = table_of("combined", cross_aisles)
    assert table.states + 2 == states
    assert (table.arc_source[: table.arc_start[-2]] > 0).sum() == transitions


def largest_gaps(values):
    ys = np.array(values, np.float64)
    return gap_by_buckets(ys, *np.empty((2, len(ys)))), gap_by_pairs(ys, ys.max())


def test_the_gap_in_hessler_and_irnichs_example_is_5():
    assert largest_gaps([18, 2, 11, 5, 14, 6, 20]) == (5, 5)


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=1)
    | st.lists(st.integers(0, 12).map(lambda n: n / 10), min_size=1)
    | st.integers(2, 60).map(lambda count: [0.7 + n / 10 for n in range(count)])
)
def test_the_largest_gap_is_that_of_sorting(values):
    gap = max((high - low for low, high in pairwise(sorted(values))), default=0)
    assert largest_gaps(values) == (gap, gap)


@pytest.mark.parametrize("cross_aisles", [2, 3, 4, 5])
def test_a_tour_that_ends_elsewhere_is_exact_on_a_grid(cross_aisles):
    rng = random.Random(cross_aisles)
    for _ in range(400):
        floor = odd_floor(rng, cross_aisles)
        *picks, end = odd_picks(rng, floor, rng.randint(1, 8))
        ys = floor["layout"]["cross_aisles"]
        end = {"aisle": end["aisle"], "y": rng.choice([end["y"], min(ys) - 1, floor["depot"]["y"]])}
        if rng.random() < 0.3:
            picks.append({"id": "at an end", **rng.choice([end, floor["depot"]])})
            picks[-1]["y"] = min(max(picks[-1]["y"], min(ys)), max(ys))
        best = held_karp(floor["layout"], floor["depot"], picks, end)
        for lengths_only in (False, True):
            result = routed(floor, picks=picks, end=end, lengths_only=lengths_only)
            assert result.optimal and result.distance == pytest.approx(best), (floor, picks, end)
        assert routed(floor, picks=picks, end=end, method="s-shape").distance >= best - 1e-9


def test_past_the_exact_limit_only_a_short_tour_is_called_optimal():
    rng = random.Random(0)
    for _ in range(60):
        floor = odd_floor(rng, 10)
        picks = odd_picks(rng, floor, 8)
        best = held_karp(floor["layout"], floor["depot"], picks)
        for method, optimal in (("auto", True), ("heuristic", False)):
            result = routed(floor, picks=picks, method=method)
            assert result.optimal == optimal
            assert best - 1e-9 <= result.distance <= (1 + 1e-9 if optimal else 1.03) * best
    assert not routed(floor, picks=odd_picks(rng, floor, 60)).optimal


@pytest.mark.parametrize(("picks", "most"), [(40, 1.002), (150, 1.01), (2000, 1.04)])
def test_the_search_comes_close_to_the_exact_tour(picks, most):
    rng = random.Random(picks)
    layout = {"aisles": {n: 3 * n for n in range(picks // 4)}, "cross_aisles": [0, 20, 40, 60, 80]}
    floor = {"layout": layout, "depot": {"aisle": 0, "y": 0}}
    lists = {n: odd_picks(rng, floor, picks) for n in range(1 + 800 // picks)}
    searched = routed(floor, pick_lists=lists, method="heuristic").distance
    assert searched <= most * routed(floor, pick_lists=lists, lengths_only=True).distance


def test_a_policy_clears_the_farthest_block_first_on_whichever_side_it_lies():
    layout = {"aisles": [0, 3, 6], "cross_aisles": [0, 20, 40, 60, 80]}
    floor = {"layout": layout, "depot": {"aisle": 0, "y": 60}, "picks": picks_at((1, 65), (1, 5))}
    assert routed(floor, method="s-shape").sequence == ["1", "0"]


def test_policies_walk_the_lengths_worked_out_from_their_definitions():
    floor = {
        "layout": {"aisles": [0, 2, 4], "cross_aisles": [0, 10]},
        "depot": {"aisle": 0, "y": 0},
        "picks": picks_at((0, 8), (1, 4), (1, 6), (2, 3)),
    }
    result = routed(floor, compare=True)
    assert {name: saving.distance for name, saving in result.savings.items()} == {
        "s-shape": 8 + 10 + 10 + 6,
        "return": 8 + 16 + 12 + 6,
        "midpoint": 8 + 10 + 8 + 8 + 10,
        "largest-gap": 8 + 10 + 12 + 10,
        "as-listed": 8 + 10 + 2 + 11 + 7,
    }
    assert result.savings["return"].saved == 42 - result.distance


@pytest.mark.parametrize("policy", ["s-shape", "return", "midpoint", "largest-gap"])
def test_policies_are_walkable_on_any_layout_and_never_beat_the_optimum(policy):
    rng = random.Random(policy)
    for _ in range(200):
        floor = odd_floor(rng, rng.randint(2, 5))
        data = floor | {"picks": odd_picks(rng, floor, rng.randint(0, 25))}
        assert routed(data, method=policy).distance >= routed(data).distance - 1e-9


@pytest.mark.parametrize("cross_aisles", [2, 3, 4])
def test_many_lists_get_the_tours_that_each_gets_alone(cross_aisles):
    rng = random.Random(cross_aisles)
    for _ in range(10):
        floor = odd_floor(rng, cross_aisles)
        lists = {f"list {n}": odd_picks(rng, floor, rng.randint(0, 60)) for n in range(37)}
        alone = [routed(floor, picks=picks).distance for picks in lists.values()]
        for lengths_only in (False, True):
            result = routed(floor, pick_lists=lists, lengths_only=lengths_only)
            assert [tour.distance for tour in result.routes.values()] == pytest.approx(alone)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"picks": [{"id": "far", "aisle": 1, "y": 32}]}, "picks.0: 'far' is at y = 32"),
        ({"picks": [{"id": "lost", "aisle": 9, "y": 2}]}, "'lost' is in aisle '9'"),
        ({"picks": picks_at((0, 1)) * 2}, "two picks have the id '0'"),
        ({"picks": picks_at((0, float("nan")))}, "picks.0.y: expected a finite number"),
        ({"picks": [{"id": 1, "aisle": 1, "y": 1, "z": 1}]}, "picks.0.z: unknown field"),
        ({"picks": [], "layout": {"aisles": [1, 1], "cross_aisles": [0, 1]}}, "two lie at 1"),
        ({"picks": [], "depot": {"aisle": 7, "y": 0}}, "depot.aisle"),
        ({}, "either picks or pick_lists"),
    ],
)
def test_a_bad_request_is_refused_by_field(change, message):
    with pytest.raises(BadInput, match=message):
        routing.solve(FLOOR | change)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (([4], [1], [0, 1]), "aisles.0"),
        (([1], [99], [0, 1]), "ys.0"),
        (([1], [1], [0, 2]), "starts"),
    ],
)
def test_packed_arrays_are_checked_before_the_kernel_reads_them(arrays, message):
    with pytest.raises(BadInput, match=message):
        routing.Router(Floor(**FLOOR)).lengths(*arrays)
