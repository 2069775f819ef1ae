"""Two folders, as a WMS that can only drop and collect files uses them."""

import csv
import json
import os
import shutil
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest

from pickline import BadInput
from pickline.formats.inbox import Inbox
from pickline.formats.outbox import Outbox
from pickline.shifts.client import Shift
from tests.support.data import ROOT
from tests.support.stack import Stack
from tests.support.waiting import eventually

FLOOR = {"layout": {"aisles": [0, 3], "cross_aisles": [0, 20]}, "depot": {"aisle": 0, "y": 0}}
ORDERS = "order,sku,quantity\na,cup,3\nb,cup,25\n"
STOCK = "sku,aisle,y,location,quantity\ncup,1,8,B-08,400\n"
PATTERNS = {"orders": "*order*", "stock": "*stock*"}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("home")) as stack:
        stack.start("up", "-Q", "plan")
        yield stack


@pytest.fixture
def shift(stack, tmp_path):
    shift = stack.client.shift(f"sync-{len(stack.client.shifts())}")
    shift.open(FLOOR | {"max_orders": 1, "time_limit": 0.1})
    for name in ("in", "out"):
        (tmp_path / name).mkdir()
    return shift


def pick_one(shift):
    shift.wait(60)
    shift.finish(shift.next_cart("Ann").number)


def collect(folder):
    """Take the files away as a WMS does, and return their rows' `seq`."""
    seqs = []
    for path in sorted(folder.glob("*.csv")):
        with path.open(encoding="utf-8-sig") as file:
            seqs += [int(row["seq"]) for row in csv.DictReader(file)]
        path.unlink()
    return seqs


def alerts(shift):
    return {alert.id: alert.text for alert in shift.latest().status().alerts}


def exports(shift):
    return [event.text for event in shift.events() if event.type == "updated"]


def wanted(shift):
    return {order.order: order.lines[0].shown for order in shift.latest().orders()}


def test_the_units_command_serves_both_folders_across_a_kill_and_a_hand_over(
    stack, shift, tmp_path
):
    unit = (ROOT / "deploy/systemd/pickline-sync@.service").read_text()
    command = (
        unit.partition("ExecStart=")[2].splitlines()[0].replace("/srv/pickline/%i", str(tmp_path))
    )
    command = [*command.replace("%i", shift.name).split()[1:], "--quiet", 0.2]
    inbox, outbox = tmp_path / "inbox", tmp_path / "outbox"
    process = stack.spawn(*command)
    eventually(lambda: "watching" in process.log.read_text())
    assert "Another `pickline shift sync`" in stack.cli(*command, code=None).stderr
    (inbox / os.fsdecode(b"Stock K\xf6ln.csv")).write_text(STOCK)
    (inbox / "Orders.csv").write_text(ORDERS)
    eventually(lambda: len(list(inbox.glob("done/*"))) == 2)
    pick_one(shift)
    assert eventually(lambda: collect(outbox)) == [1]

    stack.kill(process)
    later = stack.client.shift(f"{shift.name}-later")
    later.open(after=shift.name)
    pick_one(later)
    (inbox / "orders-through-2.csv").write_text("order,sku,quantity\na,cup,3\n")
    stack.cli(*command, "--once")
    assert collect(outbox) == [2]
    assert later.order("a").lines[0].left == 3 and alerts(later) == {}

    process = stack.spawn(*command, "--alert-after", 0.001)
    eventually(lambda: "exports_stopped" in alerts(later))
    process.terminate()
    assert process.wait(60) == 0 and collect(outbox) == []
    stack.cli(*command, "--once", "--alert-after", 0)
    assert alerts(later) == {}


def test_a_file_is_not_read_while_it_is_open_changes_or_has_a_temporary_name(shift, tmp_path):
    inbox = Inbox(tmp_path / "in", shift, PATTERNS, quiet=0)
    (tmp_path / "in/stock.csv").write_text(STOCK)
    (tmp_path / "in/orders.csv.part").write_text("order,sku,quantity\nhalf,cup,1\n")
    (tmp_path / "in/orders.ok").touch()
    (tmp_path / "in/link.csv").symlink_to("orders.csv.part")
    with (tmp_path / "in/orders.csv").open("w") as file:
        print(ORDERS[:27], end="", file=file, flush=True)
        assert inbox.take_all() and inbox.take_all() and exports(shift) == []
        file.write(ORDERS[27:])
    assert Inbox(tmp_path / "in", shift, PATTERNS, quiet=3600).take_all() and exports(shift) == []
    assert not inbox.take_all()
    assert wanted(shift) == {"a": 3, "b": 25} and len(exports(shift)) == 1
    assert not list(tmp_path.glob("in/refused/*"))


def test_exports_are_taken_oldest_first_and_wait_while_no_shift_is_open(stack, shift, tmp_path):
    for age, name, units in ((30, "z.csv", 1), (20, "m.json", 2), (10, "a.csv", 3)):
        line = {"order": "a", "sku": "cup", "quantity": units}
        as_csv = f"order,sku,quantity\na,cup,{units}\n"
        path = tmp_path / "in" / name
        path.write_text(json.dumps({"orders": [line]}) if name == "m.json" else as_csv)
        os.utime(path, (time.time() - age,) * 2)
    folders = "--inbox", tmp_path / "in", "--outbox", tmp_path / "out", "--quiet", 0
    shift.close()
    process = stack.spawn("shift", "sync", shift.name, *folders)
    eventually(lambda: "closed" in process.log.read_text())
    later = stack.client.shift(f"{shift.name}-later")
    later.open(after=shift.name)
    eventually(lambda: len(exports(later)) == 3)
    stack.kill(process)
    assert wanted(later) == {"a": 3} and not list(tmp_path.glob("in/refused/*"))


def test_a_refused_file_is_put_aside_with_its_reason_until_its_table_comes_again(shift, tmp_path):
    inbox = Inbox(tmp_path / "in", shift, PATTERNS, quiet=0)
    (tmp_path / "in/orders.csv").write_text(ORDERS)
    (tmp_path / "in/stock.csv").write_text("sku,aisle,y,quantity,Mystery\ncup,1,8,4,x\n")
    inbox.take_all()
    file, reason = sorted(tmp_path.glob("in/refused/*"))
    assert file.name.endswith(" stock.csv") and "Mystery" in reason.read_text()
    assert wanted(shift) == {"a": 3, "b": 25}
    (tmp_path / "in/orders.csv").write_text(ORDERS)
    inbox.take_all()
    assert alerts(shift)["export_refused:stock"].startswith("stock.csv was refused: ")
    (tmp_path / "in/stock.csv").write_text(STOCK)
    (tmp_path / "in/orders through 9.csv").write_text(ORDERS)
    inbox.take_all()
    assert "export_refused:stock" not in alerts(shift)
    assert "the last confirmation is 0, not 9" in alerts(shift)["export_refused:orders"]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("orders.csv", b"a,b\n1,2\n", "found no sku"),
        ("orders.csv", b"order,sku,quantity\nK\xf6ln,cup,1\n", "not UTF-8"),
        ("orders.json", b'{"orders": [{"order": "K\xf6ln"}]}', "not UTF-8"),
        ("stock.csv", b"sku,aisle,y,quantity,Mystery\ncup,1,8,4,x\n", "Mystery"),
    ],
)
def test_a_refusal_names_no_option_that_sync_lacks(shift, tmp_path, name, content, cause):
    (tmp_path / "in" / name).write_bytes(content)
    Inbox(tmp_path / "in", shift, PATTERNS, quiet=0).take_all()
    reason = next(tmp_path.glob("in/refused/*.txt")).read_text()
    assert cause in reason and "--" not in reason.partition("`pickline check plan")[0]
    assert "--" not in "".join(alerts(shift).values())


def test_a_date_in_a_name_is_no_seq_and_an_old_export_is_logged(shift, tmp_path, caplog):
    inbox = Inbox(tmp_path / "in", shift, PATTERNS, quiet=0)
    (tmp_path / "in/stock.csv").write_text(STOCK)
    (tmp_path / "in/orders-through-2031-03-04.csv").write_text(ORDERS)
    inbox.take_all()
    assert wanted(shift) == {"a": 3, "b": 25}
    pick_one(shift)
    for name in ("orders-through-1-2031-03-04.csv", "orders-through-0.csv"):
        assert "passed over, as" not in caplog.text
        (tmp_path / "in" / name).write_text(ORDERS)
        inbox.take_all()
    assert "passed over, as a later booked_through" in caplog.text


def test_an_outbox_that_is_replaced_or_away_for_a_time_loses_and_repeats_nothing(shift, tmp_path):
    folder = tmp_path / "out"
    shift.update({"orders": [{"order": name, "sku": "cup", "quantity": 1} for name in "ab"]})
    shift.update({"stock": [{"sku": "cup", "aisle": 1, "y": 8, "quantity": 9}]})
    pick_one(shift)
    with pytest.raises(BadInput, match="the last confirmation is 1, not 2"):
        Outbox(folder, shift, ".csv", 2)
    Outbox(folder, shift, ".csv", None).write_new()
    assert collect(folder) == [1]

    folder.rename(tmp_path / "share")
    folder.mkdir()
    outbox = Outbox(folder, shift, ".csv", None)
    pick_one(shift)
    outbox.write_new()
    assert [path.name[-14:] for path in folder.glob("*02-*")] == ["0000000002.csv"]
    shutil.rmtree(folder)
    (tmp_path / "share").rename(folder)
    outbox.write_new()
    assert collect(folder) == [2]

    (folder / ".pickline/last").write_bytes(b"\xff")
    with pytest.raises(BadInput, match="does not fit the books"):
        outbox.write_new()


def test_a_folder_that_is_away_is_an_alert_and_is_locked_when_it_is_back(stack, shift, tmp_path):
    command = "shift", "sync", shift.name, "--inbox", tmp_path / "in", "--outbox"
    assert "another folder" in stack.cli(*command, tmp_path / "in/taking", code=2).stderr
    process = stack.spawn(*command, tmp_path / "out")
    eventually(lambda: "watching" in process.log.read_text())
    for name in ("in", "out"):
        (tmp_path / name).rename(tmp_path / f"old-{name}")
    eventually(lambda: set(alerts(shift)) == {"folder_failed:inbox", "folder_failed:outbox"})
    for name in ("in", "out"):
        (tmp_path / name).mkdir()
    eventually(lambda: alerts(shift) == {})
    assert "Another `pickline" in stack.cli(*command, tmp_path / "out", "--once", code=2).stderr
    stack.kill(process)


class Killed(BaseException):
    pass


def test_a_kill_after_any_step_loses_and_repeats_nothing(shift, tmp_path, monkeypatch):
    steps_left = None

    def dying(step):
        def run(*arguments, **options):
            nonlocal steps_left
            result = step(*arguments, **options)
            if steps_left is not None and (steps_left := steps_left - 1) < 0:
                raise Killed
            return result

        return run

    on_disk = (Path, "rename"), (Path, "replace"), (os, "fsync")
    for owner, name in (*on_disk, (Shift, "take_files"), (Shift, "note_outbox")):
        monkeypatch.setattr(owner, name, dying(getattr(owner, name)))

    def sync():
        Outbox(tmp_path / "out", shift, ".csv", None).write_new()
        Inbox(tmp_path / "in", shift, PATTERNS, quiet=0).take_all()

    (tmp_path / "in/orders.csv").write_text(ORDERS)
    (tmp_path / "in/stock.csv").write_text(STOCK)
    sync()
    pick_one(shift)
    collected = []
    for turn in count():
        shift.confirm(1, 0, 1 + turn % 2, "unpicked")
        (tmp_path / "in/orders.csv").write_text(f"{ORDERS}new{turn},cup,1\n")
        steps_left = turn
        with suppress(Killed):
            sync()
        was_killed, steps_left = steps_left < 0, None
        collected += collect(tmp_path / "out")
        sync()
        collected += collect(tmp_path / "out")
        assert collected == list(range(1, turn + 3)) and len(exports(shift)) == turn + 2
        if not was_killed:
            break
    assert turn >= 9 and f"new{turn}" in wanted(shift)


def test_an_outbox_starts_after_what_is_booked_and_serves_one_set_of_books(stack, shift, tmp_path):
    folders = "--inbox", tmp_path / "in", "--outbox", tmp_path / "out", "--once"
    orders = [{"order": name, "sku": "cup", "quantity": 1} for name in "ab"]
    shift.update({"orders": orders, "stock": [{"sku": "cup", "aisle": 1, "y": 8, "quantity": 9}]})
    pick_one(shift)
    pick_one(shift)
    shift.update({"orders": [], "booked_through": 1})
    stack.cli("shift", "sync", shift.name, *folders, "--format", "json")
    (path,) = tmp_path.glob("out/*.json")
    assert [one["seq"] for one in json.loads(path.read_text())] == [2]
    stack.client.shift("other").open(FLOOR)
    assert "another outbox" in stack.cli("shift", "sync", "other", *folders, code=None).stderr
