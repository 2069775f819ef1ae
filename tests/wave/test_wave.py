import random
import threading
import time
from contextlib import closing, suppress
from functools import partial

import numpy as np
import psutil
import pytest

from pickline import wave
from pickline.checks.wave import check
from pickline.errors import BadInput
from pickline.milp.cbc import Cbc
from pickline.milp.program import Program
from pickline.solving.monitor import Clock, Monitor
from pickline.solving.threads import run_lanes
from pickline.wave.bound import Bound
from pickline.wave.branching import Tree
from pickline.wave.dinkelbach import Dinkelbach
from pickline.wave.formulation import Formulation
from pickline.wave.problem import read
from pickline.wave.record import Record
from pickline_models import WaveRequest
from tests.support.generators import hard_wave, near_tie_wave, small_wave
from tests.support.oracles import best_wave_ratio
from tests.support.waiting import eventually

TINY = {"orders": {"o1": {"s": 30}, "o2": {"s": 10}, "o3": {"t": 1}}, "aisles": {"A": {"s": 45}}}


def solved(data, monitor=None):
    request = WaveRequest(**data)
    result = wave.solve(request, monitor)
    check(request, result)
    return result


def cbc_processes():
    found = []
    for child in psutil.Process().children():
        with suppress(psutil.NoSuchProcess):  # It may end while it is looked at.
            if child.status() != "zombie" and "pickline.milp" in child.cmdline():
                found.append(child)
    return found


@pytest.mark.parametrize(
    ("family", "method", "cases"),
    [
        (small_wave, "auto", 300),
        (small_wave, "dinkelbach", 30),
        (near_tie_wave, "auto", 600),
        (near_tie_wave, "dinkelbach", 30),
    ],
)
def test_value_status_and_bound_match_brute_force(family, method, cases):
    rng, seen = random.Random(method), set()
    for _ in range(cases):
        data = family(rng)
        best = best_wave_ratio(data)
        result = solved(data | {"method": method, "time_limit": 60, "threads": rng.randint(1, 2)})
        seen.add(result.status)
        assert result.status == ("infeasible" if best is None else "optimal"), data
        assert result.ratio == result.upper_bound == (best or 0), data
    assert seen == {"optimal", "infeasible"}


def test_greedy_never_claims_more_than_is_true():
    rng = random.Random(3)
    for _ in range(300):
        data = small_wave(rng)
        best, result = best_wave_ratio(data), solved(data | {"method": "greedy"})
        assert result.ratio <= (best or 0) <= result.upper_bound, data
        assert result.status != "infeasible" or best is None


@pytest.mark.parametrize("family", [small_wave, near_tie_wave])
@pytest.mark.parametrize("most_bytes", [0, 2**20], ids=["depth first", "best first"])
def test_the_tree_alone_finds_the_optimum_with_a_valid_bound_all_along(
    family, most_bytes, monkeypatch
):
    monkeypatch.setattr("pickline.wave.branching._MOST_BYTES", most_bytes)
    rng, cbc = random.Random(4), Cbc(0)
    try:
        for _ in range(300):
            data = family(rng)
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
                Tree(bound.core, record).grow(Dinkelbach(record, cbc, 0), clock)
            assert record.ratio <= (best or 0) <= record.upper_bound(), data
            assert len(record.open_sizes()) or record.ratio == (best or 0), data
    finally:
        cbc.close()


@pytest.mark.parametrize("seed", range(6))
def test_three_threads_on_one_tree_prove_the_best_of_all_sets_of_aisles(seed):
    rng = np.random.default_rng(seed)
    demand, stock = rng.integers(1, 4, 120), rng.integers(1, 3, (15, 120))
    stock *= rng.random(stock.shape) < 0.3
    sets = (np.arange(1, 2**15)[:, None] >> np.arange(15)) & 1
    units = np.minimum(sets @ stock, demand).sum(axis=1)
    least = int(0.75 * units.max())
    request = WaveRequest(
        orders={f"{sku}-{turn}": {sku: 1} for sku in range(120) for turn in range(demand[sku])},
        aisles={
            aisle: {sku: held for sku, held in enumerate(row) if held}
            for aisle, row in enumerate(stock.tolist())
        },
        min_units=least,
        max_units=1000,
    )
    problem, clock = read(request).problem, Clock.start(60)
    record = Record(problem, clock, 0)
    tree = Tree(Formulation(problem, clock), record)
    with closing(Cbc(0)) as cbc:
        run_lanes([partial(tree.grow, Dinkelbach(record, cbc, 0))] * 3, clock)
    assert record.ratio == record.upper_bound() == (units / sets.sum(axis=1))[units >= least].max()


def test_local_steps_on_cbc_improve_on_the_greedy_wave():
    greedy = solved(hard_wave() | {"method": "greedy"})
    monitor = Monitor(lambda progress: (progress.best or 0) > greedy.ratio and monitor.stop.set())
    result = solved(hard_wave() | {"method": "dinkelbach", "time_limit": 60}, monitor)
    assert result.ratio > greedy.ratio
    assert ("local", "improved") in [(step.kind, step.outcome) for step in result.steps]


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


def test_quantities_that_nearly_tie_do_not_hide_the_best_wave():
    sizes = [9_999_999, 9_999_999, 10_000_003, 10_000_003, 9_999_998, 10_000_002, 3, 10**7, 2, 2]
    request = {
        "orders": {number: {"s": size} for number, size in enumerate(sizes)},
        "aisles": {"A": {"s": 50_000_003}, "B": {"s": 30_000_006}},
        "min_units": 14_999_998,
        "max_units": 29_999_996,
    }
    for method in ("auto", "dinkelbach"):
        result = solved(request | {"method": method, "time_limit": 60})
        assert (result.status, result.ratio) == ("optimal", 2 * 9_999_999 + 9_999_998)


@pytest.mark.parametrize("count", [30, 200, 5000])
def test_a_wave_of_an_exact_size_is_found_among_large_orders(count):
    rng = random.Random(count)
    sizes = [rng.randint(50_000, 400_000) for _ in range(count)]
    target = sum(rng.sample(sizes, count // 4))
    orders = {number: {number % 7: size} for number, size in enumerate(sizes)}
    aisles = {"A": dict.fromkeys(range(7), 10**9)}
    bounds = {"min_units": target, "max_units": target, "time_limit": 60}
    assert solved({"orders": orders, "aisles": aisles} | bounds).units == target


def test_a_tiny_wave_is_proved_without_cbc(monkeypatch):
    monkeypatch.setattr(Cbc, "_start", lambda _: pytest.fail("CBC was started"))
    rng = random.Random(8)
    for _ in range(100):
        assert solved(small_wave(rng) | {"time_limit": 60}).status in ("optimal", "infeasible")


def test_cbc_is_not_killed_for_starting_slowly():
    with closing(Cbc(0)) as cbc:
        program = Program(costs=[-1], uppers=[3], whole=[True])
        program.require([(0, 2)], "<", 5)
        assert cbc.solve(program, Clock.start(0.01)).status == "unfinished"
        (starting,) = eventually(cbc_processes)
        assert cbc.solve(program, Clock.start(60)) == ("solved", [2])
        assert cbc_processes() == [starting]


def test_running_out_of_memory_keeps_the_wave_that_was_found(monkeypatch):
    wave.warm()

    def too_large(*_):
        raise MemoryError

    for name in ("pickline.wave.bound.Relaxation", "pickline.wave.search.empty_draft"):
        monkeypatch.setattr(name, too_large)
        result = solved(hard_wave() | {"time_limit": 1})
        assert result.status == "feasible" and result.ratio < result.upper_bound


def test_a_time_limit_too_short_to_read_the_request_is_answered_with_a_note():
    orders = {number: dict.fromkeys(range(100), 1) for number in range(3100)}
    request = {"orders": orders, "aisles": {"a": {0: 1}}, "min_units": 0, "max_units": 9}
    (note,) = wave.solve(request | {"time_limit": 0.01}).notes
    assert "310,001 entries" in note and "give it more than 2 s" in note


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
    result = solved(
        hard_wave() | {"method": "dinkelbach", "time_limit": 3600, "threads": 1}, monitor
    )
    assert result.status == "feasible"
    assert "crashed" in [step.outcome for step in result.steps[:-1]]
    assert not cbc_processes()
