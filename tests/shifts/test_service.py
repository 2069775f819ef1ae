"""Shifts in the real service: many pickers at once, kills, the line, and the command line."""

import json
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from itertools import count

import pytest

from pickline import BadInput, Client, Conflict, NotFound, WaitTimeout
from pickline.service.embedded import free_port
from tests.support.data import ROOT
from tests.support.shift_floor import Floor, at, busy_day
from tests.support.small_shift import RULES, alerts_of, cups, lacking, lines, taken
from tests.support.waiting import eventually

WORKER = "worker", "-Q", "plan,conveyor"
_numbers = count()


def started(stack, orders, rules=RULES, **options):
    shift = stack.client.shift(f"shift-{next(_numbers)}")
    shift.open(rules, **options)
    shift.update({"orders": orders, "stock": cups(999)})
    shift.wait(120)
    return shift


def on_stream(stack, shift):
    return [fields for _, fields in stack.redis.xrange(f"pickline:shift:{shift.name}:events")]


def test_a_small_shift_goes_on_after_its_worker_and_its_redis_are_killed(parts):
    day = busy_day(70, hours=0.5, pickers=3, export_every=300, cut_short_at=600)
    day.pallet = {order: f"route {number % 7}" for number, order in enumerate(day.arrival)}
    day.rules |= {"max_orders": 5, "moves": 500, "threads": 1, "time_limit": 60}
    workers = [parts.start(*WORKER)]
    line, shift = parts.client.line("dock"), parts.client.shift("monday")
    line.open(capacity=8, places=4)
    shift.open(day.rules, line="dock", at=at(0))

    def kill_once(floor):
        if len(floor.numbers) >= 5 and len(workers) == 1:
            shift.update(floor.export())
            parts.kill(workers[0])
            parts.redis.flushall()
            parts.kill_redis()
            parts.redis_server.keep_running()
            workers.append(parts.spawn(*WORKER))

    def scan(bins):
        line.feed([{"bin": name} for name in bins], confirm=True, timeout=120)

    floor = Floor(day, shift, scan).run(kill_once).check()
    status = shift.close()
    line.close(60)
    decisions = list(line.decisions())
    assert sorted(one.bin for one in decisions if one.action == "stack") == sorted(floor.scanned)
    assert not [one for one in decisions if one.action in ("blocked", "rejected") or one.reason]
    seqs = list(range(1, status.events + 1))
    assert len(workers) == 2 and [event.seq for event in shift.events()] == seqs
    assert [int(entry["seq"]) for entry in on_stream(parts, shift)] == seqs
    assert parts.sql("SELECT sum(found) FROM shift_picks") == [(floor.picked.total(),)]
    assert len(parts.client.jobs(kind="plan")) <= 4


def test_many_pickers_who_ask_at_once_get_each_order_once(service):
    names = [f"o{number}" for number in range(60)]
    shift = started(service, lines(**dict.fromkeys(names, 2)))

    def work(picker):
        urls = {
            "database_url": service.settings.database(),
            "redis_url": service.settings.redis_url,
        }
        with Client(home=service.home, **urls) as client:
            own, orders = client.shift(shift.name), []
            while cart := own.next_cart(picker):
                own.update({"orders": lines(**dict.fromkeys(names, 2))})
                own.finish(cart.number)
                orders += cart.orders
            return orders

    with ThreadPoolExecutor(6) as pool:
        orders = [order for some in pool.map(work, "pqrstu") for order in some]
    assert sorted(orders) == sorted(names)
    assert [one.cart.number for one in shift.carts()] == list(range(1, 61))


def test_with_no_worker_and_no_redis_pickers_get_what_is_planned(parts):
    worker = parts.start(*WORKER)
    shift = started(parts, lines(a=1, b=2))
    parts.kill(worker)
    parts.kill_redis()
    shift.add({"orders": lines(c=3)})
    with pytest.raises(WaitTimeout, match="pickline status"):
        shift.wait(0.3)
    assert {shift.next_cart(picker).units for picker in "pq"} == {1, 2}
    assert shift.next_cart("r") is None and shift.status().is_planning

    parts.redis_server.keep_running()
    parts.start(*WORKER)
    assert taken(eventually(lambda: shift.next_cart("r"), 120)) == [("c", "near", 3)]


def test_a_burst_makes_one_plan_and_a_failed_one_leaves_the_last_in_force(parts):
    worker = parts.start(*WORKER)
    shift = started(parts, lines(a=1))
    parts.kill(worker)
    for order in "bcde":
        shift.add({"orders": lines(**{order: 1})})
    with pytest.raises(WaitTimeout):
        shift.wait(0.1)
    (job,) = parts.client.jobs(status="queued")
    assert len(parts.client.request(job).orders) == 5

    parts.client.cancel(job)
    parts.start("worker", "-Q", "route")
    eventually(lambda: "plan_failed" in alerts_of(shift.status()))
    eventually(lambda: "cannot plan" in " ".join(parts.client.health().warnings))
    assert shift.next_cart("p").orders == ["a"]
    parts.start(*WORKER)
    shift.wait(120)
    assert not shift.status().alerts and shift.next_cart("q")


def test_a_refused_call_changes_nothing(service):
    shift = started(service, lines(a=2))
    shift.next_cart("p")
    before = shift.orders(), shift.carts()
    with pytest.raises(BadInput, match=r"stock\.0"):
        shift.update({"orders": lines(b=1), "stock": [cups()[0] | {"y": 99}]})
    with pytest.raises(BadInput, match=r"unpicked\.0"):
        shift.finish(1, lacking(shift.cart(1).cart, 2), lacking(shift.cart(1).cart, 1))
    assert (shift.orders(), shift.carts()) == before


def test_opening_is_refused_by_name_or_changes_nothing(service):
    client = service.client
    client.line("one-at-a-time").open(2, 2)
    shift = started(service, [], line="one-at-a-time")
    assert shift.open(RULES, line="one-at-a-time").status == "open"
    other = client.shift("never-opened")
    for call, error, named in (
        (lambda: shift.open(RULES | {"max_orders": 2}, line="one-at-a-time"), Conflict, "other"),
        (lambda: other.open(RULES, line="one-at-a-time"), Conflict, f"serves shift {shift.name}"),
        (lambda: other.open(RULES, line="nowhere"), Conflict, "Line nowhere is not open"),
        (lambda: other.open(RULES, after="nobody"), NotFound, "no shift nobody"),
        (lambda: other.open(RULES | {"orders": lines(a=1)}), BadInput, "orders: a shift's rules"),
        (lambda: client.shift("a:b"), BadInput, "shift name"),
        (other.status, NotFound, "no shift never-opened"),
    ):
        with pytest.raises(error, match=named):
            call()


def test_a_line_is_kept_in_step_over_its_reopening_and_a_change_of_shift(service):
    line = service.client.line("kept-in-step")
    line.open(4, 2)
    early = started(service, [], line=line.name)
    early.add({"orders": lines(a=1, b=1), "pallet": dict.fromkeys("ab", "P")})
    early.wait(120)
    early.next_cart("p")
    line.close(60)
    assert early.next_cart("q") is None and "line_closed" in alerts_of(early.status())
    line.open(4, 2)
    eventually(lambda: line.status().expected == 1)

    late = service.client.shift("the-late-one")
    late.open(RULES, line=line.name, after=early.name)
    line.feed([{"bin": "C1-1"}], confirm=True)
    assert line.status().waiting == {"P": 1}
    late.hand_back(late.next_cart("q").number)
    line.feed([{"bin": late.next_cart("q").picks[0].bin}], confirm=True)
    assert [(one.action, one.bin) for one in line.decisions()] == [
        ("open", None), ("stack", "C1-1"), ("stack", "C3-1"), ("close", None)
    ]  # fmt: skip
    assert early.status().followed_by == late.name


def test_the_views_hold_true_times_and_the_units_found(service):
    shift = service.client.shift("viewed")
    shift.open(RULES, at=at(0))
    text = "x'; --\"<b>=1"
    shift.update({"orders": lines(**{text: 3}), "stock": cups(3, 0), "due": {text: at(900)}})
    shift.wait(120)
    shift.finish(1, lacking(shift.next_cart(text, at=at(60)), 1), at=at(180))
    shift.wait(120)

    def rows(columns, view):
        return service.sql(f"SELECT {columns} FROM {view} WHERE shift = 'viewed'")

    ((picker, state, out, back),) = rows("picker, state, handed_out_at, back_at", "shift_carts")
    assert (picker, state, str(out)[14:19], str(back)[14:19]) == (
        text,
        "finished",
        "01:00",
        "03:00",
    )
    assert rows("cart, stop, location, quantity, found, order_id, bin", "shift_picks") == [
        (1, 1, "near", 3, 2, text, "C1-1")
    ]
    assert rows("order_id, state", "shift_orders") == [(text, "stuck")]
    assert "<b>" not in shift.report() and "planned 06:00:00" in shift.report()
    eventually(lambda: len(on_stream(service, shift)) == shift.status().events)
    (finished,) = [entry for entry in on_stream(service, shift) if entry["type"] == "finished"]
    assert json.loads(finished["facts"])["picker"] == text


def test_status_metrics_and_pruning_know_shifts(parts):
    port = free_port()
    parts.env["PICKLINE_METRICS_PORT"] = str(port)
    parts.start(*WORKER)
    old, kept = started(parts, lines(a=1)), started(parts, lines(a=1, b=1))
    kept.next_cart("p")
    old.close()
    assert parts.json("status", code=None)[0]["shifts"] == {
        kept.name: {"carts_out": 1, "carts_planned": 1, "alerts": {}}
    }
    eventually(lambda: "steward" not in parts.problems("--local"))
    with urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics") as answer:
        assert f'_orders{{shift="{kept.name}",state="picking"}} 1.0' in answer.read().decode()
    assert parts.client.prune_shifts(timedelta(hours=1)) == 0
    assert parts.json("prune", "--older-than", "0s")[0]["shifts"] == 1
    assert [one.name for one in parts.client.shifts()] == [kept.name]
    assert parts.sql("SELECT count(DISTINCT books) FROM book_orders") == [(1,)]
    assert kept.next_cart("q")


def test_a_site_default_that_a_request_unsets_stays_unset(service):
    floor = {name: RULES[name] for name in ("layout", "depot")}
    service.client.add_site("small-carts", floor | {"defaults": {"capacity": 1}})
    shift = started(service, lines(a=3), {"site": "small-carts", "capacity": None, "moves": 9})
    assert shift.next_cart("p").units == 3


def test_the_command_line_reads_tables_and_prints_sheets(service, tmp_path):
    examples = ROOT / "examples"

    def run(command, *arguments, **options):
        return service.cli("shift", command, "typed", *arguments, **options).stdout

    def table(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    service.cli("site", "add", "typed", examples / "site.toml")
    run("open", "--site", "typed", "--time-limit", 0.5, "--at", "2031-03-04T08:00")
    stock = "--stock", examples / "stock-on-hand.csv"
    orders = table("one.csv", "order,sku,quantity\nA,TEA-100,2\n")
    service.cli("check", "plan", orders, *stock, "--site", "typed", "--save")
    run("update", orders, *stock)
    run(
        "add", table("more.csv", "order,sku,quantity,due\nB,TEA-101,1,2031-03-04 09:00\n"), "--wait"
    )
    cart = json.loads(run("next", "p", "--json", "-o", tmp_path / "sheet.html"))
    assert sorted(cart["orders"]) == ["A", "B"] and "TEA-101" in run("next", "p")
    assert "C1-2" in (tmp_path / "sheet.html").read_text()
    assert run("next", "q", "--json") == "null\n"

    (pick,) = [pick for pick in cart["picks"] if pick["order"] == "A"]
    run("finish", 1, "--unpicked", table("bad.csv", "bin,sku,quantity\nC9,x,1\n"), code=2)
    run(
        "finish", 1, "--unpicked", table("left.csv", f"bin,sku,quantity\n{pick['bin']},TEA-100,1\n")
    )
    run("wait")
    run("next", "q")
    run("hand-back", 2)
    run("leave", "q")
    run("cancel", "B")
    assert json.loads(run("close", "--json"))["not_picked"][0]["order"] == "A"
    assert "1 finished, 1 handed back" in run("watch") and "q has left" in run("events", "--follow")
    service.cli("export", "typed", "-o", tmp_path / "picks.csv")
    assert (tmp_path / "picks.csv").read_text().count("\n") == 4

    service.cli("shift", "open", "typed-on", "--after", "typed")
    service.cli("shift", "update", "typed-on", table("none.csv", "order,sku,quantity\n"), *stock)
    assert service.json("shift", "status", "typed-on")[0]["orders"]["open"] == 0
    assert "typed-on" in service.cli("shift", "list").stdout


def on_a_site(client, name):
    floor = {field: RULES[field] for field in ("layout", "depot")}
    client.add_site(name, floor | {"defaults": {"max_orders": 1, "moves": 50, "threads": 1}})
    return {"site": name}


def test_a_site_has_one_set_of_books_and_an_old_name_reaches_its_latest_shift(parts):
    parts.start(*WORKER)
    client, rules = parts.client, on_a_site(parts.client, "hall")
    early, late = started(parts, lines(a=1, b=2), rules), client.shift("late")
    early.finish(early.next_cart("p").number)
    with pytest.raises(Conflict, match=f"{early.name} is still open"):
        late.open(rules)
    trial = started(parts, lines(a=1, b=2), rules, separate=True)
    assert trial.status().orders["open"] == 2

    early.close()
    late.open(rules)
    early.update({"orders": lines(a=1, b=2)})
    early.set_rules({"capacity": 1})
    early.wait(120)
    while cart := early.next_cart("p"):
        early.finish(cart.number)
    assert early.close().followed_by == "late" and late.status().status == "open"
    assert sum(one.quantity for one in late.confirmations()) == 3 and late.rules().capacity == 1

    client.shift("night").open(after="late")
    assert client.shift("night").rules().capacity == 1 and client.prune_shifts(timedelta(0)) == 2
    early.update({"orders": lines(a=1, b=2)})
    assert early.latest().name == "night" and not early.latest().status().orders["open"]
    assert [one.seq for one in early.confirmations()] == list(
        range(1, len(parts.sql("SELECT 1 FROM confirmations")) + 1)
    )


def test_a_sites_next_shift_keeps_its_line_and_what_was_changed(service):
    client, rules = service.client, on_a_site(service.client, "goes-on")
    client.line("goes-on").open(4, 2)
    first, second, third, fourth = (client.shift(f"goes-on-{turn}") for turn in range(4))
    first.open(rules | {"max_orders": 3}, line="goes-on")
    first.set_rules({"closed_aisles": ["1"], "capacity": 7})
    first.set_rules({"crew": RULES["crew"] | {"start": at(0)}})
    first.close()
    for _ in range(2):
        assert second.open(rules | {"capacity": 9}).line == "goes-on"
        second.set_rules({"seed": 5})
    kept = second.rules()
    assert (kept.closed_aisles, kept.capacity, kept.crew.start) == (["1"], 9, None)
    assert kept.max_orders != 3
    assert third.open({"time_limit": 2}, after=second.name, line="").line is None
    assert (third.rules().capacity, third.rules().time_limit) == (9, 2)
    third.set_rules({"closed_aisles": None})
    fourth.open(rules, after=third.name)
    assert (fourth.rules().closed_aisles, fourth.rules().seed) == ([], 5)


def test_pruning_keeps_the_carts_whose_goods_are_still_to_be_put_back(parts):
    parts.start(*WORKER)
    client, rules = parts.client, on_a_site(parts.client, "hall")
    first = started(parts, lines(a=2), rules, at=at(0))
    first.finish(first.next_cart("p").number)
    first.cancel("a")
    first.update({"orders": []})
    client.shift("later").open(after=first.name, at=at(40 * 86_400))
    assert client.prune_shifts(timedelta(0)) == 1
    first.put_back("a")
    assert [one.type for one in first.confirmations(1)] == ["put_back"]


def test_pruning_keeps_a_month_of_orders_and_what_no_export_has_shown(parts):
    parts.start(*WORKER)
    client, rules = parts.client, on_a_site(parts.client, "hall")
    for month in range(3):
        shift = client.shift(f"month-{month}")
        shift.open(rules, at=at(month * 40 * 86_400))
        shift.add({"orders": lines(**{f"o{month}": 1}), "stock": cups()})
        shift.wait(120)
        shift.finish(shift.next_cart("p").number)
        shift.close()
    assert client.prune_shifts(timedelta(0)) == 3
    assert parts.sql("SELECT order_id FROM book_orders") == [("o2",)]
    assert parts.sql("SELECT cart FROM book_picks") == [(3,)]
    assert [one.order for one in shift.confirmations()] == ["o2"]
    client.shift("again").open(rules, at=at(81 * 86_400))
    assert shift.order("o2").state == "picked"


def test_an_opening_that_is_refused_leaves_no_shift(service):
    crew = RULES["crew"] | {"pickers": [{"name": "p", "start": "9998-12-31T00:00"}]}
    with pytest.raises(BadInput, match="crew"):
        service.client.shift("far-off").open(RULES | {"crew": crew})
    assert "far-off" not in [one.name for one in service.client.shifts()]


def test_the_command_line_confirms_counts_and_answers(service):
    shift = started(service, lines(a=5, b=1), RULES | {"max_orders": 2})

    def run(command, *arguments, **options):
        return service.cli("shift", command, shift.name, *arguments, **options).stdout

    position = [pick.order for pick in shift.next_cart("p").picks].index("a")
    run("confirm", 1, position, "2", "1,location=far", "--picker", "P")
    run("count", "near", "cup", 9)
    run("pass-on", 1, "q")
    run("finish", 1, "--picker", "p", code=None)
    run("finish", 1, "--picker", "q")
    rows = map(json.loads, run("confirmations", "--json").splitlines())
    assert [(one["type"], one["location"], one["quantity"]) for one in rows] == [
        ("picked", "near", 2), ("picked", "far", 1), ("short", "near", 2)
    ]  # fmt: skip
    run("set-order", "b", "--priority", 1)
    run("set-rules", "--capacity", 9)
    assert "back from bin" in run("cancel", "a") and "are put back" in run("put-back", "a")
    assert "went back" in run("order", "a") and "is open" in run("restore", "a")
    run("settle", "nothing", "--pick", code=None)
    assert (shift.order("b").priority, shift.rules().capacity) == (1, 9)
