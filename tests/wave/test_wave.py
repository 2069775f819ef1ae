import random
import threading
import time

import psutil
import pytest

from pickline import wave
from pickline.checks.wave import check
from pickline.errors import BadInput
from pickline.milp.cbc import Cbc
from pickline.monitor import Clock, Monitor
from pickline.wave.bound import Bound
from pickline.wave.branching import Tree
from pickline.wave.dinkelbach import Dinkelbach
from pickline.wave.problem import read
from pickline.wave.record import Record
from pickline_models import WaveRequest
from tests.support.generators import hard_wave, small_wave
from tests.support.oracles import best_wave_ratio
from tests.support.waiting import eventually

TINY = {"orders": {"o1": {"s": 30}, "o2": {"s": 10}, "o3": {"t": 1}}, "aisles": {"A": {"s": 45}}}


def solved(data, monitor=None):
    request = WaveRequest(**data)
    result = wave.solve(request, monitor)
    check(request, result)
    return result


def cbc_processes():
    children = psutil.Process().children()
    return [c for c in children if c.status() != "zombie" and "pickline.milp" in c.cmdline()]


@pytest.mark.parametrize(("method", "cases"), [("auto", 150), ("dinkelbach", 50)])
def test_value_status_and_bound_match_brute_force(method, cases):
    rng, seen = random.Random(method), set()
    for _ in range(cases):
        data = small_wave(rng)
        best = best_wave_ratio(data)
        result = solved(data | {"method": method, "time_limit": 60, "threads": rng.randint(1, 2)})
        seen.add(result.status)
        assert result.status == ("infeasible" if best is None else "optimal"), data
        assert result.ratio == result.upper_bound == pytest.approx(best or 0), data
    assert seen == {"optimal", "infeasible"}


def test_greedy_never_claims_more_than_is_true():
    rng = random.Random(3)
    for _ in range(300):
        data = small_wave(rng)
        best, result = best_wave_ratio(data), solved(data | {"method": "greedy"})
        assert result.ratio <= (best or 0) <= result.upper_bound, data
        assert result.status != "infeasible" or best is None


def test_the_tree_alone_finds_the_optimum_with_a_valid_bound_all_along():
    rng, cbc = random.Random(4), Cbc(0)
    try:
        for _ in range(300):
            data = small_wave(rng)
            best, (problem, _, obstacle) = best_wave_ratio(data), read(WaveRequest(**data))
            if obstacle:
                assert best is None
                continue
            clock = Clock.start(60)
            record = Record(problem, clock, 0)
            bound = Bound(problem, record)
            bound.tighten(clock)
            assert record.upper_bound() >= (best or 0), data
            if clock.left:
                Tree(bound.core(), record, Dinkelbach(record, cbc)).grow(clock)
            assert record.ratio <= (best or 0) <= record.upper_bound(), data
            assert len(record.open_sizes()) or record.ratio == (best or 0), data
    finally:
        cbc.close()


@pytest.mark.parametrize(
    ("rules", "reason"),
    [
        ({"min_units": 50}, "only 40 units can be served, and min_units is 50"),
        ({"required_orders": ["o3"]}, "want 1 units of 't', and the open aisles hold 0"),
        ({"required_orders": ["o1"], "max_units": 20}, "have 30 units, and max_units is 20"),
        ({"closed_aisles": ["A"]}, "only 0 units"),
        ({"min_units": 31, "max_units": 39}, "from 31 to 39 units"),
    ],
)
def test_infeasibility_comes_with_its_reason(rules, reason):
    result = solved(TINY | {"min_units": 1, "max_units": 60} | rules)
    assert result.status == "infeasible"
    assert reason in result.reason


def test_orders_that_lack_stock_are_listed():
    assert solved(TINY | {"min_units": 1, "max_units": 60}).unservable_orders == ["o3"]


def test_an_unknown_required_order_is_refused():
    with pytest.raises(BadInput, match="required_orders: there is no order 'o9'"):
        wave.solve(TINY | {"min_units": 1, "max_units": 5, "required_orders": ["o9"]})


def test_a_gap_ends_the_search_without_claiming_a_proof():
    result = solved(hard_wave() | {"gap": 1, "time_limit": 3600})
    assert result.status == "feasible"
    assert result.ratio < result.upper_bound <= 2 * result.ratio


def test_stopping_keeps_the_best_wave_that_was_reported():
    seen = []

    def on_progress(progress):
        if progress.orders:
            seen.append(progress)
            monitor.stop.set()

    monitor = Monitor(on_progress)
    result = solved(hard_wave() | {"time_limit": 3600}, monitor)
    assert seen[0].best <= result.ratio <= seen[0].upper_bound
    ratios = [step.ratio for step in result.improvements]
    assert ratios == sorted(ratios) and ratios[-1] == result.ratio


def test_a_killed_cbc_costs_one_step_and_none_is_left_behind():
    monitor = Monitor()

    def kill_one_then_stop():
        try:
            first = eventually(cbc_processes)[0]
            time.sleep(0.2)
            first.kill()
            eventually(lambda: [other for other in cbc_processes() if other != first])
        finally:
            monitor.stop.set()

    threading.Thread(target=kill_one_then_stop).start()
    result = solved(hard_wave() | {"method": "dinkelbach", "time_limit": 3600}, monitor)
    assert result.status == "feasible"
    assert "crashed" in [step.outcome for step in result.steps[:-1]]
    assert not cbc_processes()
