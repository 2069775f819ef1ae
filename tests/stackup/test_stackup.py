import random
from math import log2

import pytest

from pickline.errors import BadInput
from pickline.kinds import KINDS
from pickline.solving.monitor import Monitor
from pickline_models import StackupRequest
from tests.support.data import needs_data, stackup_cases
from tests.support.generators import bins_of, pallet_stream
from tests.support.oracles import can_stack


def stacked(pallets, **options):
    return KINDS["stackup"].solve(StackupRequest(bins=bins_of(pallets), **options))


@needs_data
def test_least_places_match_the_reference_cases():
    first_in = []
    for case in stackup_cases():
        pallets, capacity = case["pallets"], case["capacity"]
        assert stacked(pallets, capacity=capacity).places == case["mf_places"]
        best = stacked(pallets, capacity=capacity, policy="optimal", time_limit=600)
        assert (best.places, best.proved, best.status) == (case["fewest_places"], True, "done")
        first_in.append(stacked(pallets, capacity=capacity, policy="first-in").places)
    assert sum(first_in) == 345


def test_a_complete_pallet_goes_first():
    assert stacked([2, 1, 1, 2, 0, 0, 0, 2], capacity=5, places=1).status == "done"


def test_optimal_blocks_only_where_brute_force_does():
    rng = random.Random(0)
    for _ in range(300):
        pallets = pallet_stream(rng, rng.randint(1, 5), spread=6, least=1, most=3)
        capacity, places = rng.randint(1, 5), rng.randint(1, 3)
        result = stacked(pallets, capacity=capacity, places=places, policy="optimal")
        assert (result.status == "done") == can_stack(pallets, capacity, places), pallets


def test_mf_keeps_the_guarantees_of_rethmann_and_wanke():
    rng = random.Random(1)
    for _ in range(200):
        pallets, s = pallet_stream(rng, 12, spread=rng.randint(2, 10), most=7), rng.randint(1, 8)
        p, c = stacked(pallets, capacity=s, policy="optimal").places, rng.randint(0, 2 * s)
        for capacity, places in (
            ((p + 1) * s - p, p),
            (2 * s, 2 * p),
            (s, p * (log2(s) + 2)),
            (s + c, p + p * log2(s / (c + 1) + 1) + 1),
        ):
            assert stacked(pallets, capacity=capacity, places=int(places)).status == "done"


@pytest.mark.parametrize("policy", ["mf", "first-in", "optimal"])
def test_sizing_gives_the_least_that_works(policy):
    rng = random.Random(policy)
    for _ in range(60):
        pallets, given = pallet_stream(rng, 8, spread=5, least=1), rng.randint(1, 3)
        for fixed, sought in (("places", "capacity"), ("capacity", "places")):
            least = getattr(stacked(pallets, policy=policy, **{fixed: given}), sought)
            statuses = [
                stacked(pallets, policy=policy, **{fixed: given, sought: value}).status
                for value in range(1, least + 1)
            ]
            assert statuses == ["blocked"] * (least - 1) + ["done"]


def test_the_curve_sets_mf_between_the_optimum_and_its_guarantee():
    pallets = pallet_stream(random.Random(5), 5, spread=8, most=3)
    curve = stacked(pallets).curve
    assert len(curve) > 2 and curve[-1].mf_capacity == 1
    for point in curve:
        assert point.optimal_capacity <= point.mf_capacity <= point.guaranteed_capacity
        assert can_stack(pallets, point.optimal_capacity, point.places)
        assert not can_stack(pallets, point.optimal_capacity - 1, point.places)


def test_out_of_time_optimal_is_as_good_as_mf_and_claims_no_proof():
    pallets = pallet_stream(random.Random(2), 300, spread=40, most=9)
    result = stacked(pallets, capacity=30, policy="optimal", time_limit=1e-6)
    assert (result.status, result.proved) == ("done", False)
    assert result.places == stacked(pallets, capacity=30).places


def test_a_pallet_size_that_contradicts_the_sequence_is_refused():
    with pytest.raises(BadInput, match=r"bins\.0: pallet_size"):
        KINDS["stackup"].parse({"bins": [{"bin": "b", "pallet": "P", "pallet_size": 2}]})


def test_the_search_tries_every_waiting_pallet_however_many_there_are():
    # Only pallet 0 ends before the conveyor fills again, and it is the least promising at first.
    others = [pallet for pallet in range(1, 21) for _ in range(2)]
    pallets = [0, *others, 0, *range(1, 21)]
    for capacity, status in ((41, "done"), (39, "blocked")):
        result = stacked(pallets, capacity=capacity, places=1, policy="optimal")
        assert (result.status, result.proved) == (status, True)


def test_sizing_a_long_sequence_when_stopped_gives_a_size_that_works_and_no_proof():
    monitor, pallets = Monitor(), [number % 500 for number in range(100_500)]
    monitor.stop.set()
    for given in ({"capacity": 400}, {"places": 400}):
        request = StackupRequest(bins=bins_of(pallets), **given)
        result = KINDS["stackup"].solve(request, monitor)
        assert (result.status, result.proved) == ("done", False)
